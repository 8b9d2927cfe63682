"""Cases from laboratory units that were measured as they aged."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from benchmarks.holdout.case import CAMPAIGNS, CUT_YEARS, Case, day_at, is_telling
from benchmarks.holdout.observed import of_few_units
from benchmarks.holdout.sources import Paths

_TARGET = 0.95
# With fewer units left at the cut-off, the share of them that later fails means nothing.
_FEWEST_LEFT = 10


@dataclass(frozen=True)
class Unit:
    """One unit's readings, from age 0. Ages are in years."""

    serial: str
    ages: NDArray
    errors: NDArray

    def shown(self, campaigns: int, limit: float) -> list[int]:
        """The readings that stand for its verifications, up to the first that fails.

        Each is the real reading nearest to a campaign's age, and none is past the cut-off.
        """
        early = np.flatnonzero((self.ages > 0) & (self.ages <= CUT_YEARS * 1.0001))
        wanted = CUT_YEARS * np.arange(1, campaigns + 1) / campaigns
        distances = np.abs(self.ages[early] - wanted[:, None]).round(9)
        readings = [0, *np.unique(early[distances.argmin(axis=1)])]
        beyond = np.abs(self.errors[readings]) > limit
        return readings[: beyond.argmax() + 1] if beyond.any() else readings

    def fate(self, reading: int, limit: float) -> tuple[float, bool]:
        """How long after a reading it crossed its limit, or else was last seen; and which."""
        ages, errors = self.ages[reading:] - self.ages[reading], self.errors[reading:]
        beyond = np.abs(errors) > limit
        if not beyond.any():
            return float(ages[-1]), False
        pair = slice(beyond.argmax() - 1, beyond.argmax() + 1)
        outward = errors[pair] * np.sign(errors[pair][-1])
        return float(np.interp(limit, outward, ages[pair])), True


def path_cases(source: Paths, folder: Path) -> Iterator[Case]:
    """A case for each cut-off, number of campaigns, limit and kind of record."""
    frame = pl.read_csv(folder / f"{source.file}.csv", infer_schema_length=None)
    if source.celsius is not None:
        frame = frame.filter(celsius=source.celsius)
    frame = frame.select("unit", time=pl.col(source.time).cast(pl.Float64), error=source.change)
    for cut, campaigns, limit in product(source.cuts, CAMPAIGNS, source.limits):
        label = f"limit {limit:g}, cut {cut:g}, {campaigns} campaigns"
        yield from _cases(source.name, label, _units(frame, cut), campaigns, limit)


def _units(frame: pl.DataFrame, cut: float) -> list[Unit]:
    units = []
    for (name,), rows in frame.sort("unit", "time").group_by("unit", maintain_order=True):
        ages, errors = rows["time"].to_numpy() * CUT_YEARS / cut, rows["error"].to_numpy()
        if ages[0] > 0:  # a change since new was 0 when new
            ages, errors = np.r_[0, ages], np.r_[0, errors]
        units.append(Unit(f"U{name}", ages, errors))
    return units


def _cases(name: str, label: str, units: list[Unit], campaigns: int, limit: float) -> list[Case]:
    tests, fates = [], {}
    for unit in units:
        shown = unit.shown(campaigns, limit)
        tests += [(unit.serial, day_at(unit.ages[n]), float(unit.errors[n])) for n in shown]
        if abs(unit.errors[shown[-1]]) <= limit:
            fates[unit.serial] = unit.fate(shown[-1], limit)
    ends, failed = zip(*(unit.fate(0, limit) for unit in units), strict=True)
    truth = of_few_units(ends, failed).falls_under(_TARGET)
    if truth is None or len(fates) < _FEWEST_LEFT or not is_telling(truth, len(tests) - len(units)):
        return []
    later = of_few_units(*zip(*fates.values(), strict=True))
    rows = pl.DataFrame(tests, ["serial", "verified_on", "error"], orient="row").with_columns(
        commissioned_on=day_at(0),
        kind=pl.when(verified_on=day_at(0)).then(pl.lit("primary")).otherwise(pl.lit("periodic")),
        result=pl.when(pl.col("error").abs() > limit)
        .then(pl.lit("fail"))
        .otherwise(pl.lit("pass")),
        limit=float(limit),
    )
    forms = (
        ("measured", "errors, with primary", rows),
        ("measured", "errors, no primary", rows.filter(kind="periodic")),
        ("few verdicts", "pass or fail", rows.drop("error", "limit")),
    )
    return [
        Case(name, family, records, label, _TARGET, seen, truth, later, fates)
        for family, records, seen in forms
    ]
