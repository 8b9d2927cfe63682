"""`regression`: the straight lines that Serenkov et al. 2025 describe as the usual practice."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from methods.arrays import Array, Values, known
from methods.drift import MISSED_WHEN_NEW
from methods.errors import InputError
from methods.inputs import (
    ERROR_UNIT,
    Limit,
    NonNegative,
    Target,
    Warnings,
    about,
    applying,
    checked,
    same_length,
)
from methods.normal import coverage_factor, inside

LEAST_AGES = 3
STRAIGHT_YEARS = 5
PAST_LAST_AGE = "The answer lies past the last age seen."
PAST_FIVE_YEARS = "The answer lies past five years, beyond which straight lines were found wrong."


@dataclass(frozen=True)
class RegressionResult:
    """When the band between straight lines meets the limits."""

    interval_years: Annotated[float | None, about("The earlier crossing.", "years")]
    upper_crossing_years: Annotated[float | None, about("When the band meets +limit.", "years")]
    lower_crossing_years: Annotated[float | None, about("When it meets −limit.", "years")]
    mean_new: Annotated[float, about("The mean's line at age 0.", ERROR_UNIT)]
    mean_per_year: Annotated[float, about("Its slope.", "the limit's unit a year")]
    sd_new: Annotated[float, about("The SD's line at age 0.", ERROR_UNIT)]
    sd_per_year: Annotated[float, about("Its slope.", "the limit's unit a year")]
    warnings: Warnings


@dataclass(frozen=True)
class Lines:
    """Errors, in limits, whose mean and SD are straight lines. The SD stops at 0.

    `only` is 1 or −1 where just the upper or the lower limit applies.
    """

    mean: Array
    mean_slope: Array
    sd: Array
    sd_slope: Array
    only: Values = 0

    def reliability(self, years: Values) -> Array:
        """The share within limits at an age."""
        mean, sd = self.mean + self.mean_slope * years, self.sd + self.sd_slope * years
        return inside(mean, sd, only=self.only)

    def crossing(self, side: int, target: Values) -> Array:
        """When the band meets the upper (+1) or lower (−1) limit."""
        k, start, slope = coverage_factor(target), side * self.mean, side * self.mean_slope
        time = np.fmin(_reach(start + k * self.sd, slope + k * self.sd_slope), _reach(start, slope))
        return np.where(self.only == -side, np.nan, time)


def _reach(start: Array, slope: Array) -> Array:
    # A level line's fitted slope is rounding error, not a crossing in 10^15 years.
    return np.where(start >= 1, 0.0, (1 - start) / np.where(slope > 1e-12, slope, np.nan))


def fit_lines(series: Array, size: int, ages: Array, means: Array, sds: Array) -> Lines:
    """Least squares for `size` series at once; `series` says whose each point is."""

    def average(values: Array) -> Array:
        return np.bincount(series, values, size) / np.bincount(series, minlength=size)

    centre = average(ages)
    offset = ages - centre[series]

    def line(values: Array) -> tuple[Array, Array]:
        slope = average(offset * values) / average(offset**2)
        return average(values) - slope * centre, slope

    return Lines(*line(means), *line(sds))


def cautions(interval: Array, last_age: Values) -> dict[str, Array]:
    """Where an answer is not to be trusted."""
    return {
        PAST_LAST_AGE: interval > last_age,
        PAST_FIVE_YEARS: interval > STRAIGHT_YEARS,
    }


@checked
def regression(
    *,
    ages_years: Annotated[list[NonNegative], about("Three or more ages.", "years")],
    means: Annotated[list[float], about("The mean error at each age.", ERROR_UNIT)],
    sds: Annotated[list[NonNegative], about("The errors' SD at each age.", ERROR_UNIT)],
    limit: Limit,
    target: Target = 0.95,
) -> RegressionResult:
    """The interval from straight lines through the mean and SD of errors at three or more ages.

    It is a baseline to compare `drift` with.
    """
    same_length(ages_years=ages_years, means=means, sds=sds)
    if len(set(ages_years)) < LEAST_AGES:
        raise InputError("ages_years needs three or more different ages. For two, use drift.")
    series = np.zeros(len(means), dtype=int)
    lines = fit_lines(
        series, 1, np.array(ages_years), np.divide(means, limit), np.divide(sds, limit)
    )
    upper, lower = lines.crossing(1, target), lines.crossing(-1, target)
    interval = np.fmin(upper, lower)
    return RegressionResult(
        interval_years=known(interval),
        upper_crossing_years=known(upper),
        lower_crossing_years=known(lower),
        mean_new=lines.mean.item() * limit,
        mean_per_year=lines.mean_slope.item() * limit,
        sd_new=lines.sd.item() * limit,
        sd_per_year=lines.sd_slope.item() * limit,
        warnings=applying({MISSED_WHEN_NEW: interval == 0, **cautions(interval, max(ages_years))}),
    )
