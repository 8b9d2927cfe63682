"""The methods that need measured errors. Each runs per test point, and the shortest wins."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from methods import regression
from methods.arrays import Array
from methods.drift import DriftCurve, drift_curve
from methods.instability import Walk
from methods.stationary import Fleets
from transforms.groups import scattered
from transforms.published.answers import Answers, whole
from transforms.published.errors import LEAST_SAMPLE, Choice, Series
from transforms.published.evidence import Evidence

NO_ERRORS = "Needs measured errors with their limits; there are none."

_PAPERS_SAMPLE, _LEAST_CARRIED_BACK = 30, 10
_STANDARDS_PAIRS, _LEAST_PAIRS = 50, 10
_TWO_AGES = (
    "Needs errors at two ages: of three or more instruments when new and later, or of ten or more "
    "at each of two later ages."
)
_THREE_AGES = "Needs the errors of three or more instruments at each of three ages."
_NO_SPREAD = "The errors at one of the two ages are all equal, so their spread cannot be followed."
_TOO_LARGE = "Some errors are too large to compute with. Check their unit."
_SMALL = "It rests on fewer than the paper's 30 instruments at an age."
_NOT_NEW = "No errors of new instruments were used: the curve is carried back to age 0."
_POINT_LEFT_OUT = "A test point with too few errors is left out."
_NO_PAIRS = "Needs ten or more pairs of errors, each from two verifications of one instrument."
_NO_START = (
    "Needs the errors after adjustment: record them as as_left, or set test_ratio under "
    "[models.NAME.test_error] in metrolife.toml."
)
_FEW_PAIRS = "It rests on fewer than the standard's 50 pairs."
_AS_RETURNED = "No new or adjusted instruments were measured; those that passed stand for them."
_NOT_ADJUSTED = "These instruments are not adjusted each time, so it holds for the first interval."
_ADJUSTED = (
    "It is for instruments left as they are; these are adjusted each time (see instability)."
)
_ONE_SIDED = "Needs a lower and an upper limit, between which the errors settle; there is only one."
_ONE_SIDED_LEFT_OUT = "A test point with only one limit is left out."
_UNDER_A_STEP = "Not even three months, the method's least step, holds the target."


@dataclass(frozen=True)
class Fit:
    """A method's answers, and for each group the curve of the test point that set them."""

    answers: Answers
    curve: DriftCurve | regression.Lines | Walk
    missing: Array


def answers(evidence: Evidence) -> dict[str, Answers]:
    """`drift`, `regression`, `instability` and `stationary`."""
    walks = Walks(evidence.series)
    return {
        "drift": drift_fit(evidence.series).answers,
        "regression": regression_fit(evidence.series).answers,
        "instability": walks.instability().answers,
        "stationary": walks.stationary(),
    }


def drift_fit(series: Series) -> Fit:
    """`drift`, from each series' earliest and latest errors."""
    first, last = series.ages.earliest, series.ages.latest
    curve = drift_curve((first.mean, last.mean), (first.sd, last.sd), (first.age, last.age))
    curve = replace(curve, only=series.only)
    fewest = np.where(first.age > 0, _LEAST_CARRIED_BACK, LEAST_SAMPLE)
    enough = np.minimum(first.count, last.count) >= fewest
    usable = enough & _finite(*vars(curve).values())
    target = series.groups.target[series.group][usable]
    fitted = DriftCurve(*(values[usable] for values in vars(curve).values()))
    upper, lower = (scattered(usable, fitted.crossing(side, target)) for side in (1, -1))
    choice = series.worst(np.fmin(upper, lower), usable)
    interval = choice.of(np.fmin(upper, lower))
    sizes = {"mean_new": curve.mean, "sd_new": curve.sd, "mean_aged": last.mean, "sd_aged": last.sd}
    flat = enough & ((first.sd == 0) | (last.sd == 0))
    found = Answers(
        interval,
        _lacks(series, choice, {_NO_SPREAD: flat, _TOO_LARGE: enough}, _TWO_AGES),
        {
            _SMALL: choice.of(np.minimum(first.count, last.count)) < _PAPERS_SAMPLE,
            _NOT_NEW: choice.of(first.age) > 0,
            _POINT_LEFT_OUT: series.any_in_group(~usable),
        },
        {
            **_in_units(series, choice, sizes),
            "age_years": choice.of(last.age),
            "earliest_age_years": choice.of(first.age),
            "earliest_count": whole(choice.of(first.count)),
            "latest_count": whole(choice.of(last.count)),
            "upper_crossing_years": choice.of(upper),
            "lower_crossing_years": choice.of(lower),
        },
    )
    return Fit(found, DriftCurve(*map(choice.of, vars(curve).values())), choice.missing)


def regression_fit(series: Series) -> Fit:
    """`regression`, through the start and every step of wear with a fair sample."""
    (owner, cells), start, ages = series.aged, series.start, series.ages
    begun, kept = start.count >= ages.least_cell, cells.count >= ages.least_cell[owner]
    whose = np.concatenate([np.flatnonzero(begun), owner[kept]])
    points = (
        np.concatenate([getattr(start, name)[begun], getattr(cells, name)[kept]])
        for name in ("age", "mean", "sd")
    )
    lines = replace(regression.fit_lines(whose, len(series), *points), only=series.only)
    number = np.bincount(whose, minlength=len(series))
    enough = np.minimum(ages.distinct, number) >= regression.LEAST_AGES
    usable = enough & _finite(*vars(lines).values())
    target = series.groups.target[series.group]
    years = np.fmin(lines.crossing(1, target), lines.crossing(-1, target))
    choice = series.worst(years, usable)
    interval, last_age = choice.of(years), choice.of(ages.latest.age)
    sizes = {
        "mean_new": lines.mean,
        "mean_per_year": lines.mean_slope,
        "sd_new": lines.sd,
        "sd_per_year": lines.sd_slope,
    }
    found = Answers(
        interval,
        _lacks(series, choice, {_TOO_LARGE: enough}, _THREE_AGES),
        {**regression.cautions(interval, last_age), _POINT_LEFT_OUT: series.any_in_group(~usable)},
        {
            **_in_units(series, choice, sizes),
            "ages": whole(choice.of(number)),
            "last_age_years": last_age,
        },
    )
    return Fit(found, regression.Lines(*map(choice.of, vars(lines).values())), choice.missing)


class Walks:
    """Each series' errors as a walk, for `instability` and `stationary`.

    It starts from the errors of new or adjusted instruments; failing those, from a third of the
    bench's limit; failing that, from the errors with which instruments went back into service.
    """

    def __init__(self, series: Series) -> None:
        self._series, self._changes = series, series.changes
        bench = series.groups.bench_ratio[series.group] / 3
        measured = series.start.count >= LEAST_SAMPLE
        by_bench = ~measured & ~np.isnan(bench)
        start = series.start.where(measured, self._changes.start)
        self._as_returned = ~measured & ~by_bench
        self._walk = Walk(
            np.where(by_bench, -series.centre / series.scale, start.mean),
            np.where(by_bench, bench, start.sd),
            self._changes.drift,
            self._changes.variance,
            series.only,
        )
        self._paired = self._changes.pairs >= _LEAST_PAIRS
        self._begun = by_bench | (start.count >= LEAST_SAMPLE)
        self._usable = self._paired & self._begun & _finite(*vars(self._walk).values())
        self._target = series.groups.target[series.group]

    def instability(self) -> Fit:
        """`instability`."""
        usable, series = self._usable, self._series
        years = scattered(usable, self._walk.take(usable).crossing(self._target[usable]))
        choice = series.worst(years, usable)
        interval = choice.of(years)
        cautions = {_NOT_ADJUSTED: ~series.groups.always_adjusted}
        found = Answers(
            interval, self._lacks(choice), cautions | self._cautions(choice), self._details(choice)
        )
        return Fit(found, Walk(*map(choice.of, vars(self._walk).values())), choice.missing)

    def stationary(self) -> Answers:
        """`stationary`; its `reliability` is that at the assigned interval."""
        series, groups = self._series, self._series.groups
        mtbf = groups.setting("stationary", "evident_mtbf_years", np.inf)[series.group]
        cut = groups.setting("stationary", "change_limit", np.inf)[series.group] / series.scale
        fleets = Fleets(self._walk, mtbf, cut)
        usable = self._usable & ~groups.always_adjusted[series.group] & (series.only == 0)
        one_sided = series.any_in_group(series.only != 0)
        years = scattered(usable, fleets.take(usable).longest(self._target[usable]))
        choice = series.worst(years, usable)
        judged = ~choice.missing & ~np.isnan(groups.assigned)
        held = fleets.take(choice.series[judged]).reliability(groups.assigned[judged])
        interval = choice.of(years)
        return Answers(
            interval,
            {
                _ADJUSTED: groups.always_adjusted,
                _ONE_SIDED: one_sided & choice.missing,
                **self._lacks(choice),
            },
            self._cautions(choice) | {_ONE_SIDED_LEFT_OUT: one_sided},
            self._details(choice)
            | {"interval_years": groups.assigned, "reliability": scattered(judged, held)},
            at_once=_UNDER_A_STEP,
        )

    def _lacks(self, choice: Choice) -> dict[str, Array]:
        faults = {_NO_START: self._paired & ~self._begun, _TOO_LARGE: self._paired}
        return _lacks(self._series, choice, faults, _NO_PAIRS)

    def _cautions(self, choice: Choice) -> dict[str, Array]:
        return {
            _FEW_PAIRS: choice.of(self._changes.pairs) < _STANDARDS_PAIRS,
            _AS_RETURNED: choice.of(self._as_returned),
            _POINT_LEFT_OUT: self._series.any_in_group(~self._usable),
        }

    def _details(self, choice: Choice) -> dict[str, Array | pl.Series]:
        walk = self._walk
        sizes = {
            "mean_new": walk.mean,
            "sd_new": walk.sd,
            "drift_per_year": walk.drift,
            "variance_per_year": walk.variance * self._series.scale,
        }
        pairs = whole(choice.of(self._changes.pairs))
        return {**_in_units(self._series, choice, sizes), "pairs": pairs}


def _finite(*values: Array) -> Array:
    return np.all(np.abs(values) < 1e30, axis=0)


def _lacks(series: Series, choice: Choice, faults: dict[str, Array], rest: str) -> dict[str, Array]:
    """Why a group has no usable series: no errors, a fault of one of its series, or else `rest`."""
    return {
        NO_ERRORS: ~series.any_in_group(np.ones(len(series), dtype=bool)),
        **{text: choice.missing & series.any_in_group(holds) for text, holds in faults.items()},
        rest: choice.missing,
    }


def _in_units(
    series: Series, choice: Choice, sizes: Mapping[str, Array | float]
) -> dict[str, Array | pl.Series]:
    """The chosen test point, its tightest limits, and figures in limits turned into their unit."""
    figures = {name: values * series.scale for name, values in sizes.items()}
    for name in figures.keys() & {"mean_new", "mean_aged"}:
        figures[name] = figures[name] + series.centre
    return {
        "test_point": choice.text(series.test_point),
        "limit": choice.of(np.minimum(np.abs(series.lower), np.abs(series.upper))),
        "lower_limit": choice.of(series.lower),
        "upper_limit": choice.of(series.upper),
        **{name: choice.of(values) for name, values in figures.items()},
    }
