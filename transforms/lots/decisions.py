"""The tables of lots under a scheme, and the terms that the plan must obey."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import polars as pl

from methods.lot_schemes import chosen_weights, find_scheme
from transforms.history import History
from transforms.lots.cautions import lot_warnings
from transforms.lots.evidence import Evidence, Regime, gather_evidence
from transforms.lots.ledger import Ledger
from transforms.lots.samples import PAUSE_DAYS, Day, Point, Run
from transforms.lots.terms import LotTerms
from transforms.settings import ModelSettings, Settings
from transforms.tables.inputs import WARNINGS
from transforms.tables.lots import LOT_CHANGES, LOT_DECISIONS, LOT_TESTS, LOTS

#: The day on which some meters joined a lot, the day on which they left, and how many they are.
Stay = tuple[date | None, date | None, int]


@dataclass(frozen=True)
class Lots:
    """The tables to publish, with "warnings", and the terms of each lot by its `batch_id`."""

    tables: dict[str, pl.DataFrame]
    terms: dict[int, LotTerms]


def lot_terms(parts: Sequence[History], settings: Settings, as_of: date) -> Lots:
    """Judge the samples of every batch whose model has a `scheme`."""
    governed = {}
    if any(model.scheme for model in settings.models.values()):
        names = parts[0].batches.select("batch_id", "model", "batch")
        models = {name: settings.model(name) for name in names["model"].unique()}
        governed = {n: models[name] for n, name, _ in names.iter_rows() if models[name].scheme}
    if not governed:
        return Lots({table.name: table.empty() for table in (*LOTS, WARNINGS)}, {})

    evidence = gather_evidence(parts, _regimes(governed, settings))
    stays = _listed(evidence.stays, "batch_id", "joined_on", "left_on", "meters")
    runs = _runs(evidence, as_of)
    terms, rows = {}, []
    for batch in governed:
        born_on = min((joined for joined, *_ in stays[batch] if joined), default=None)
        new = LotTerms.when_new(settings, names["model"][batch], born_on)
        ledger = Ledger(new, partial(_size_on, stays[batch]))
        for run in runs[batch]:
            ledger.take(run)
        terms[batch] = ledger.terms
        rows += [{"batch_id": batch, **row} for row in ledger.rows]

    schema = {"batch_id": pl.UInt32(), **LOT_DECISIONS.schema}
    decisions = pl.DataFrame(rows, schema=schema).drop("model", "batch")
    tests = evidence.tests.join_asof(
        decisions.select("batch_id", "started_on", "number"),
        left_on="verified_on",
        right_on="started_on",
        by="batch_id",
        check_sortedness=False,
    ).drop_nulls("instrument")
    frames = {
        LOT_DECISIONS: decisions,
        LOT_TESTS: tests,
        LOT_CHANGES: evidence.changes.sort("batch_id", "serial", "variant", "joined_on", "left_on"),
        WARNINGS: lot_warnings(terms, decisions, tests, evidence),
    }
    tables = {
        table.name: table.conform(frame.join(names, on="batch_id", maintain_order="left"))
        for table, frame in frames.items()
    }
    return Lots(tables, terms)


def _regimes(governed: dict[int, ModelSettings], settings: Settings) -> list[Regime]:
    """The batches whose meters are judged alike, so that each such set takes one pass."""
    alike = defaultdict(list)
    for batch, model in governed.items():
        alike[model.scheme or "", model.scheme_options.average].append(batch)
    return [
        (scheme, None if average is None else chosen_weights(name, scheme, average), batches)
        for (name, average), batches in alike.items()
        for scheme in [find_scheme(name, settings.schemes)]
    ]


def _runs(evidence: Evidence, as_of: date) -> dict[int, list[Run]]:
    counts = ("tested", "failed", "failed_wide")
    by_day = evidence.tests.group_by("batch_id", "run", "verified_on", maintain_order=True)
    days = by_day.agg(pl.sum(*counts))
    # Sorted, so that the sums do not depend on how the meters were split into parts.
    error = pl.col("error").sort()
    figures = {
        "measured": pl.len(),
        "mean": error.mean(),
        "sd": error.std().fill_null(0),
        "lower": pl.max("lower_limit"),
        "upper": pl.min("upper_limit"),
    }
    by_point = evidence.values.group_by("run", "point").agg(**figures).sort("point")
    points = _listed(by_point, "run", "point", *figures)
    tested = _listed(days, "run", "verified_on", *counts)
    runs = defaultdict(list)
    for batch, run in days.select("batch_id", "run").unique(maintain_order=True).iter_rows():
        its_days = [Day(*day) for day in tested[run]]
        is_open = (as_of - its_days[-1].on).days < PAUSE_DAYS
        runs[batch].append(Run(its_days, is_open, [Point(*point) for point in points[run]]))
    return runs


def _listed(frame: pl.DataFrame, key: str, *columns: str) -> dict[int, list[Any]]:
    """The rows under each value of a key; none under any other."""
    return defaultdict(list, frame.select(key, *columns).rows_by_key(key))


def _size_on(stays: Sequence[Stay], day: date) -> int:
    return sum(meters for joined, left, meters in stays if (joined or day) <= day <= (left or day))
