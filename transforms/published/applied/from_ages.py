"""`drift` and `regression`, which follow the mean and SD of the errors by age."""

from dataclasses import replace

import numpy as np

from methods import regression
from methods.drift import DriftCurve, drift_curve
from transforms.groups import scattered
from transforms.published.answers import Answers, whole
from transforms.published.errors import LEAST_SAMPLE, Series
from transforms.published.evidence import Evidence
from transforms.published.worst_point import (
    POINT_LEFT_OUT,
    TOO_LARGE,
    Fit,
    all_finite,
    in_units,
    series_lacks,
)

_PAPERS_SAMPLE, _LEAST_CARRIED_BACK = 30, 10
_TWO_AGES = (
    "Needs errors at two ages: of three or more instruments when new and later, or of ten or more "
    "at each of two later ages."
)
_THREE_AGES = "Needs the errors of three or more instruments at each of three ages."
_NO_SPREAD = "The errors at one of the two ages are all equal, so their spread cannot be followed."
_SMALL = "It rests on fewer than the paper's 30 instruments at an age."
_NOT_NEW = "No errors of new instruments were used: the curve is carried back to age 0."


def answers(evidence: Evidence) -> dict[str, Answers]:
    """`drift` and `regression`."""
    return {
        "drift": drift_fit(evidence.series).answers,
        "regression": regression_fit(evidence.series).answers,
    }


def drift_fit(series: Series) -> Fit:
    """`drift`, from each series' earliest and latest errors."""
    first, last = series.ages.earliest, series.ages.latest
    curve = drift_curve((first.mean, last.mean), (first.sd, last.sd), (first.age, last.age))
    curve = replace(curve, only=series.only)
    fewest = np.where(first.age > 0, _LEAST_CARRIED_BACK, LEAST_SAMPLE)
    enough = np.minimum(first.count, last.count) >= fewest
    usable = enough & all_finite(*vars(curve).values())
    target = series.groups.target[series.group][usable]
    fitted = DriftCurve(*(values[usable] for values in vars(curve).values()))
    upper, lower = (scattered(usable, fitted.crossing(side, target)) for side in (1, -1))
    choice = series.worst(np.fmin(upper, lower), usable)
    interval = choice.of(np.fmin(upper, lower))
    sizes = {"mean_new": curve.mean, "sd_new": curve.sd, "mean_aged": last.mean, "sd_aged": last.sd}
    flat = enough & ((first.sd == 0) | (last.sd == 0))
    found = Answers(
        interval,
        series_lacks(series, choice, {_NO_SPREAD: flat, TOO_LARGE: enough}, _TWO_AGES),
        {
            _SMALL: choice.of(np.minimum(first.count, last.count)) < _PAPERS_SAMPLE,
            _NOT_NEW: choice.of(first.age) > 0,
            POINT_LEFT_OUT: series.any_in_group(~usable),
        },
        {
            **in_units(series, choice, sizes),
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
    usable = enough & all_finite(*vars(lines).values())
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
        series_lacks(series, choice, {TOO_LARGE: enough}, _THREE_AGES),
        {**regression.cautions(interval, last_age), POINT_LEFT_OUT: series.any_in_group(~usable)},
        {
            **in_units(series, choice, sizes),
            "ages": whole(choice.of(number)),
            "last_age_years": last_age,
        },
    )
    return Fit(found, regression.Lines(*map(choice.of, vars(lines).values())), choice.missing)
