"""`attribute`: Serenkov et al. 2025, equations 6 and 7. Errors are in limits throughout."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from scipy.special import ndtri

from methods.arrays import Array, Values, known
from methods.inputs import Failed, Target, Tested, Warnings, about, applying, at_most, checked
from methods.normal import coverage_factor, inside
from methods.search import first_time
from methods.shares import inner_share

SD_NEW = 1 / 3
TARGET_TOO_HIGH = (
    "The method takes only 99.73% of new instruments to be within limits, which misses this target."
)
NONE_FAILED = "None failed, so the failure share is taken as 1/(2N+2)."
ALL_FAILED = "All failed, so the share that passed is taken as 1/(2N+2)."


@dataclass(frozen=True)
class AttributeResult:
    """When each of the two models falls to the target."""

    interval_years: Annotated[float | None, about("The shorter of the two times.", "years")]
    fan_years: Annotated[float | None, about("The time if only the spread grows.", "years")]
    linear_years: Annotated[float | None, about("The time if only the mean moves.", "years")]
    observed_share: Annotated[float, about("The failure share used.")]
    warnings: Warnings


@dataclass(frozen=True)
class AttributeCurves:
    """Both models: SD^power grows by `widening` a year, or the mean moves by `slope`."""

    widening: Array
    power: Values
    slope: Array

    def fan_reliability(self, years: Values) -> Array:
        """The share within limits at a time, if only the spread grows."""
        return inside(0, (SD_NEW**self.power + self.widening * years) ** (1 / self.power))

    def linear_reliability(self, years: Values) -> Array:
        """The same if only the mean moves."""
        return inside(self.slope * years, SD_NEW)

    def crossings(self, target: Values) -> tuple[Array, Array]:
        """The fan's and the linear model's times."""
        room = coverage_factor(target) ** -self.power - SD_NEW**self.power
        levels, which = np.unique(target, return_inverse=True)
        shift = first_time(lambda mean: inside(mean, SD_NEW) > levels)[which]
        return _time(room, self.widening), _time(shift, self.slope)


def attribute_curves(share: Values, years: Values, power: Values) -> AttributeCurves:
    """The models under which `share` has failed after `years`."""
    widening = (coverage_factor(1 - share) ** -power - SD_NEW**power) / years
    slope = (1 + ndtri(share) * SD_NEW) / years
    return AttributeCurves(np.maximum(widening, 0), power, np.maximum(slope, 0))


def _time(room: Array, pace: Array) -> Array:
    return np.where(room > 0, room / np.where(pace > 0, pace, np.nan), 0.0)


@checked
def attribute(
    *,
    tested: Tested,
    failed: Failed,
    age_years: Annotated[float, about("The time in service before the test.", "years", gt=0)],
    target: Target = 0.95,
    fan_growth: Annotated[
        Literal["variance", "sd"], about("What grows linearly in the fan model.")
    ] = "variance",
) -> AttributeResult:
    """The interval from pass and fail counts alone.

    New instruments are taken to have no bias and an SD of a third of the limit. The failures are
    put down once to a growing spread and once to a moving mean; the shorter time wins.
    """
    at_most(failed=failed, tested=tested)
    share = inner_share(tested, failed)
    curves = attribute_curves(share, age_years, 2.0 if fan_growth == "variance" else 1.0)
    fan, linear = curves.crossings(target)
    interval = known(np.fmin(fan, linear))
    cautions = {
        TARGET_TOO_HIGH: interval == 0,
        NONE_FAILED: not failed,
        ALL_FAILED: failed == tested,
    }
    return AttributeResult(interval, known(fan), known(linear), float(share), applying(cautions))
