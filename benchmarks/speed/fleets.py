"""The simulated files that are timed. Each function fills a folder; `scale` 1 is the full size."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from transforms.history.frames import DAYS_PER_YEAR
from transforms.simulation import KINDS, Batch, Design, Point, simulate

AS_OF = date(2026, 12, 1)
RECORDS = "records.csv"

_METERS = 5_000_000
_MODELS = 250
_BATCHES_PER_MODEL = 10
_MEASURABLE = [kind() for kind in KINDS.values() if kind.measurable]
_ONE_POINT = (Point("Ib"),)
_THREE_POINTS = (Point("Imax", 1.0, 0.8), Point("Ib", 1.0, 0.7), Point("0.05 Ib", 1.5))
# Ways of keeping records, which make two rows a meter on average.
_PRACTICES: tuple[tuple[tuple[Point, ...], dict[str, Any]], ...] = (
    (_ONE_POINT, {"verified_at": (8,)}),
    (_ONE_POINT, {"verified_at": (8,)}),
    (_ONE_POINT, {"verified_at": (8, 16), "primary": False}),
    (_THREE_POINTS, {"verified_at": (8,), "primary": False}),
    (_ONE_POINT, {"verified_at": (8,), "primary": False, "measured": False}),
)
# A serial that no meter of another model has.
_FLEET_SERIAL = pl.format("{}{}", pl.col("model").cast(pl.String).str.slice(3), "serial")


def national(folder: Path, scale: float) -> None:
    """One file of ten million rows: five million meters in 2,500 batches of 250 models."""
    _export(_batches(scale)).write_csv(folder / RECORDS)


def campaign(folder: Path, scale: float) -> None:
    """A hundredth as many rows again: the oldest batch of every fifth model comes back."""
    oldest = list(_batches(scale))[::_BATCHES_PER_MODEL]
    # Runs of five, so that every way of keeping records is touched.
    touched = sorted(range(len(oldest)), key=lambda model: model // len(_PRACTICES) % 5)
    parts = []
    for batch in (oldest[model] for model in touched[: len(oldest) // 5]):
        again = replace(batch, verified_at=(*batch.verified_at, batch.verified_at[-1] + 8))
        rows = simulate(again).rows().slice(simulate(batch).rows().height)
        meters = rows["serial"].unique(maintain_order=True)
        wanted = batch.meters * len(meters) // max(rows.height, 1)
        parts.append(rows.filter(pl.col("serial").is_in(meters.head(wanted).implode())))
    pl.concat(parts).sort("verified_on", maintain_order=True).write_csv(folder / "campaign.csv")


def register(folder: Path, scale: float) -> None:
    """Ten times the national fleet in 100 files, over which each model's batches are spread."""
    _in_files(list(_batches(10 * scale)), 100, folder)


def many_models(folder: Path, scale: float) -> None:
    """Twice the national fleet, twenty million rows, in twenty files."""
    _in_files(list(_batches(2 * scale)), 20, folder, serial=_FLEET_SERIAL)


def one_model(folder: Path, scale: float) -> None:
    """The rows of `many_models`, with each of its 5,000 batches a batch of one model."""
    renamed = {"model": pl.lit("EM"), "batch": pl.format("{} {}", "model", "batch")}
    _in_files(list(_batches(2 * scale)), 20, folder, serial=_FLEET_SERIAL, **renamed)


def tiny_batches(folder: Path, scale: float) -> None:
    """50,000 batches of six meters, five to a model, with verdicts only."""
    batch = _one_large_batch(6 * max(round(50_000 * scale), 1), measured=False, primary=False)
    meter = pl.int_range(pl.len())
    rows = simulate(batch).rows()
    rows = rows.with_columns(model=pl.format("T-{}", meter // 30), batch=2001 + meter // 6 % 5)
    rows.sort("verified_on", maintain_order=True).write_csv(folder / RECORDS)


def small_files(folder: Path, scale: float) -> None:
    """1,000 files of 200 rows, as benches write day by day, about twenty models."""
    files = max(round(1_000 * scale), 1)
    rows = simulate(_one_large_batch(100 * files)).rows().sort("verified_on", maintain_order=True)
    rows = rows.with_columns(model=pl.format("S-{}", pl.col("serial").rank("dense") % 20))
    for number, part in enumerate(rows.iter_slices(200)):
        part.write_csv(folder / f"bench-{number:04}.csv")


def cells(folder: Path, scale: float) -> None:
    """Counts for the national fleet's batches, had each been tested once, at ages 2 to 12."""
    age = (pl.col("verified_on") - pl.col("commissioned_on")).dt.total_days() / DAYS_PER_YEAR
    once: dict[str, Any] = {"verified_at": (12.4,), "early_years": 10.8}
    counts = [
        simulate(replace(batch, measured=False, primary=False, **once))
        .rows()
        .group_by("model", "batch", "interval_years", age_years=age.round())
        .agg(tested=pl.len(), failed=(pl.col("result") == "fail").sum())
        for batch in _batches(scale)
    ]
    table = pl.concat(counts).with_columns(previous_age_years=0.0)
    table.sort("model", "batch", "age_years").write_parquet(folder / "cells.parquet")


def _batches(scale: float) -> Iterator[Batch]:
    """A smaller scale has fewer models, down to one of each practice, and then smaller batches."""
    models = max(round(_MODELS * scale), len(_PRACTICES))
    # The extra makes up for the meters that fail and do not come back.
    meters = max(round(1.005 * _METERS * scale / models / _BATCHES_PER_MODEL), 1)
    rng = np.random.default_rng(0)
    for model in range(models):
        points, practice = _PRACTICES[model % len(_PRACTICES)]
        ageing = _MEASURABLE[model // len(_PRACTICES) % len(_MEASURABLE)]
        newest = AS_OF.year - 1 - practice["verified_at"][-1]
        true_years = rng.uniform(6, 22)
        for year in range(newest - _BATCHES_PER_MODEL + 1, newest + 1):
            yield Batch(
                model=f"EM-{model:04}",
                name=str(year),
                manufacturer=f"Maker {model % 12 + 1} (simulated)",
                design=Design(ageing, points),
                true_years=true_years * rng.uniform(0.85, 1.15),
                meters=meters,
                commissioned_on=date(year, 1, 1),
                rollout_years=0.95,
                early_years=0.4,
                **practice,
            )


def _one_large_batch(meters: int, **practice: Any) -> Batch:
    return replace(next(_batches(1)), meters=meters, rollout_years=5, **practice)


def _in_files(batches: list[Batch], files: int, folder: Path, **columns: pl.Expr) -> None:
    for number in range(min(files, len(batches))):
        rows = _export(batches[number::files]).with_columns(**columns)
        rows.write_csv(folder / f"records-{number:03}.csv")


def _export(batches: Iterable[Batch]) -> pl.DataFrame:
    """Rows in order of date, as exports are: rows grouped by meter would flatter every sort."""
    repeating = pl.selectors.string() - pl.selectors.by_name("serial")
    parts = (simulate(batch).rows().cast({repeating: pl.Categorical}) for batch in batches)
    return pl.concat(parts, rechunk=True).sort("verified_on", maintain_order=True)
