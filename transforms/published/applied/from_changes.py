"""The methods that need each instrument's change of error between verifications."""

import numpy as np
import polars as pl

from methods.arrays import Array
from methods.instability import Walk
from methods.stationary import Fleets
from methods.variables import MISSED_AT_ONCE, Projection
from transforms.groups import scattered
from transforms.published.answers import Answers, whole
from transforms.published.errors import LEAST_SAMPLE, Choice, Series
from transforms.published.evidence import Evidence
from transforms.published.worst_point import (
    POINT_LEFT_OUT,
    TOO_LARGE,
    Fit,
    all_finite,
    in_units,
    series_lacks,
)

_STANDARDS_PAIRS, _LEAST_PAIRS = 50, 10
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
_SPANS_ALIKE = "The spans are too alike for the degree in the settings. Lower it in metrolife.toml."


def answers(evidence: Evidence) -> dict[str, Answers]:
    """`instability`, `stationary` and `variables`."""
    walks = Walks(evidence.series)
    return {
        "instability": walks.instability().answers,
        "stationary": walks.stationary(),
        "variables": walks.variables(),
    }


class Walks:
    """Each series' errors as a walk, for `instability`, `stationary` and `variables`.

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
        self._usable = self._paired & self._begun & all_finite(*vars(self._walk).values())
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

    def variables(self) -> Answers:
        """`variables`, from the walk's starting errors and with the target as its confidence."""
        series, groups, sums = self._series, self._series.groups, self._changes.sums
        degree = groups.input("variables", "degree")[series.group]
        most = groups.input("variables", "uncertainty_target")[series.group] / series.scale
        lower, upper = (np.where(series.only == -side, np.inf, 1) * side for side in (-1, 1))
        years, scatter = np.full((2, len(series)), np.nan)
        for m in np.unique(degree[self._usable]).astype(int):
            rows = self._usable & (degree == m)
            tt = np.column_stack([sums[f"t{power}"] for power in range(2, 2 * m + 1)])
            dt = np.column_stack([sums[f"dt{power}"] for power in range(1, m + 1)])
            known = (sums["count"], tt, dt, sums["dd"], self._walk.mean, self._walk.sd)
            found = Projection.fitted(*(values[rows] for values in known))
            scatter[rows] = found.scatter
            years[rows] = found.time_to_limit(lower[rows], upper[rows], self._target[rows])
            if not np.isnan(most[rows]).all():
                by_doubt = found.time_to_uncertainty(np.nan_to_num(most[rows], nan=np.inf))
                years[rows] = np.fmin(years[rows], by_doubt)
        choice = series.worst(years, ~np.isnan(scatter))
        sizes = {
            "start_value": self._walk.mean,
            "start_uncertainty": self._walk.sd,
            "residual_sd": np.sqrt(scatter),
            "change_per_year": sums["dt1"] / sums["t2"],
        }
        return Answers(
            choice.of(years),
            {
                _SPANS_ALIKE: choice.missing & series.any_in_group(self._usable),
                **self._lacks(choice),
            },
            {
                _AS_RETURNED: choice.of(self._as_returned),
                _NOT_ADJUSTED: ~groups.always_adjusted,
                POINT_LEFT_OUT: series.any_in_group(np.isnan(scatter)),
            },
            {
                **in_units(series, choice, sizes),
                "degree": whole(choice.of(degree)),
                "pairs": whole(choice.of(self._changes.pairs)),
            },
            at_once=MISSED_AT_ONCE,
        )

    def _lacks(self, choice: Choice) -> dict[str, Array]:
        faults = {_NO_START: self._paired & ~self._begun, TOO_LARGE: self._paired}
        return series_lacks(self._series, choice, faults, _NO_PAIRS)

    def _cautions(self, choice: Choice) -> dict[str, Array]:
        return {
            _FEW_PAIRS: choice.of(self._changes.pairs) < _STANDARDS_PAIRS,
            _AS_RETURNED: choice.of(self._as_returned),
            POINT_LEFT_OUT: self._series.any_in_group(~self._usable),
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
        return {**in_units(self._series, choice, sizes), "pairs": pairs}
