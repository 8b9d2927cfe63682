"""`drift`: Serenkov et al. 2025, equations 3 to 5."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from methods.arrays import Array, Values, known
from methods.inputs import ERROR_UNIT, Limit, Target, Warnings, about, checked
from methods.normal import coverage_factor, inside
from methods.search import first_time

MISSED_WHEN_NEW = "The errors miss the target from the start, so no interval holds it."


@dataclass(frozen=True)
class DriftResult:
    """When the band of errors meets the limits."""

    interval_years: Annotated[float | None, about("The earlier crossing.", "years")]
    upper_crossing_years: Annotated[float | None, about("When the band meets +limit.", "years")]
    lower_crossing_years: Annotated[float | None, about("When it meets −limit.", "years")]
    warnings: Warnings


@dataclass(frozen=True)
class DriftCurve:
    """Errors, in limits, with mean `mean + slope·t` and SD `sd·exp(growth·t)`.

    `only` is 1 or −1 where just the upper or the lower limit applies.
    """

    mean: Values
    slope: Values
    sd: Values
    growth: Values
    only: Values = 0

    def spread(self, years: Values) -> Array:
        """The SD at an age."""
        return self.sd * np.exp(np.minimum(self.growth * years, 200))

    def reliability(self, years: Values) -> Array:
        """The share within limits at an age."""
        return inside(self.mean + self.slope * years, self.spread(years), only=self.only)

    def crossing(self, side: int, target: Values) -> Array:
        """When the band meets the upper (+1) or lower (−1) limit. Its edge is convex in time."""
        k = coverage_factor(target)
        time = first_time(lambda t: side * (self.mean + self.slope * t) + k * self.spread(t) < 1)
        return np.where(self.only == -side, np.nan, time)


def drift_curve(
    means: tuple[Values, Values], sds: tuple[Values, Values], ages: tuple[Values, Values]
) -> DriftCurve:
    """The curve through the errors, in limits, at two ages."""
    elapsed = ages[1] - ages[0]
    slope, growth = (means[1] - means[0]) / elapsed, np.log(sds[1] / sds[0]) / elapsed
    return DriftCurve(means[0] - slope * ages[0], slope, sds[0] * np.exp(-growth * ages[0]), growth)


@checked
def drift(
    *,
    mean_new: Annotated[float, about("The mean error when new.", ERROR_UNIT)],
    sd_new: Annotated[float, about("The errors' SD when new.", ERROR_UNIT, gt=0)],
    mean_aged: Annotated[float, about("The mean error at age_years.", ERROR_UNIT)],
    sd_aged: Annotated[float, about("The errors' SD at age_years.", ERROR_UNIT, gt=0)],
    age_years: Annotated[float, about("The age at the second verification.", "years", gt=0)],
    limit: Limit,
    target: Target = 0.95,
) -> DriftResult:
    """The interval from errors measured when new and at one later age.

    The mean moves linearly and the SD exponentially. The interval ends when mean ± k·SD meets a
    limit, where ±k SDs hold the target share.
    """
    curve = drift_curve(
        (mean_new / limit, mean_aged / limit), (sd_new / limit, sd_aged / limit), (0, age_years)
    )
    upper, lower = curve.crossing(1, target), curve.crossing(-1, target)
    interval = known(np.fmin(upper, lower))
    return DriftResult(
        interval, known(upper), known(lower), (MISSED_WHEN_NEW,) if interval == 0 else ()
    )
