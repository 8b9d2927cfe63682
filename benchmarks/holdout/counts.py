"""Cases from fleets and surveys, of which only failures are known. They become rows of counts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl
from scipy.optimize import isotonic_regression

from benchmarks.holdout.case import CAMPAIGNS, CUT_YEARS, Case, day_at, is_telling
from benchmarks.holdout.observed import Observed, product_limit
from benchmarks.holdout.sources import Fleet, Survey

# A fleet's curve is followed for as long as it stands on this many units.
_FEWEST_AT_RISK = 15

#: The time of the pass before, the time of the test, and how many were tested and failed.
Cell = tuple[float, float, int, int]


def fleet_cases(source: Fleet, folder: Path) -> Iterator[Case]:
    """A case for each cut-off, number of campaigns and target."""
    units = pl.read_csv(folder / f"{source.name}.csv", infer_schema_length=None)
    ends, failed, counts, entries = (units[name] for name in ("time", "failed", "count", "entry"))
    observed = product_limit(ends, failed, _FEWEST_AT_RISK, counts, entries)
    observed = replace(observed, gradual=bool(source.inspections))
    for cut in source.cuts:
        for times in dict.fromkeys(_campaign_times(source, cut, n) for n in CAMPAIGNS):
            cells = [_cell(units, observed, *span) for span in pairwise((0, *times))]
            yield from _cases(source, "fleet", observed, cut, cells)


def survey_cases(source: Survey, folder: Path) -> Iterator[Case]:
    """A case for each cut-off and target. The truth is the best rising fit to all the ages."""
    seen = pl.read_csv(folder / f"{source.name}.csv").select("age", "tested", "failed").sort("age")
    ages, tested, failed = seen.to_numpy().T
    out = isotonic_regression(failed / tested, weights=tested).x
    observed = Observed(np.r_[0, ages], np.r_[1, 1 - out], ages[-1], gradual=True)
    for cut in source.cuts:
        cells = [(0, age, tests, failures) for age, tests, failures in seen.rows() if age <= cut]
        yield from _cases(source, "few verdicts", observed, cut, cells)


def _campaign_times(source: Fleet, cut: float, campaigns: int) -> tuple[float, ...]:
    if source.inspections:
        return tuple(time for time in source.inspections if time <= cut)[-campaigns:]
    return tuple(cut * number / campaigns for number in range(1, campaigns + 1))


def _cell(units: pl.DataFrame, observed: Observed, start: float, end: float) -> Cell:
    """A campaign with the span's real failures, and as many tests as give their real share.

    Units come into view and leave it within a span, so they cannot simply be counted. With no
    failure, the tests are the mean number in view.
    """
    time, count = pl.col("time"), pl.col("count")
    in_view = (time.clip(start, end) - pl.col("entry").clip(start, end)) / (end - start)
    failed, tested = units.select(
        failed=(count * pl.col("failed")).filter(time.is_between(start, end, "right")).sum(),
        tested=(count * in_view).sum(),
    ).row(0)
    if failed:
        tested = failed / (1 - observed.sound_at(end) / observed.sound_at(start))
    return start, end, round(tested), failed


def _cases(
    source: Fleet | Survey, family: str, observed: Observed, cut: float, cells: Sequence[Cell]
) -> Iterator[Case]:
    years = CUT_YEARS / cut
    rows = pl.DataFrame(
        [(years * a, years * b, day_at(years * b), n, failed) for a, b, n, failed in cells if n],
        ["previous_age_years", "age_years", "verified_on", "tested", "failed"],
        orient="row",
    )
    observed = observed.stretched(years)
    for target in source.targets:
        truth = observed.falls_under(target)
        if truth is not None and is_telling(truth, int(rows["tested"].sum())):
            label = f"target {target:g}, cut {cut:g}, {len(cells)} campaigns"
            later = observed.of_survivors(CUT_YEARS)
            yield Case(source.name, family, "counts", label, target, rows, truth, later)
