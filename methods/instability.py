"""`instability`: MI 1872-88, section 4.5."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from methods.arrays import Array, Values, known
from methods.drift import MISSED_WHEN_NEW
from methods.inputs import (
    ERROR_UNIT,
    Limit,
    Target,
    Warnings,
    about,
    applying,
    checked,
    exactly_one,
)
from methods.normal import inside
from methods.search import NEVER, first_time

DRIFT = about("The mean change of an instrument's error.", "the limit's unit a year")
VARIANCE = about("The variance of that change.", "the limit's unit² a year", ge=0)
MeanNew = Annotated[float, about("The mean error when new or adjusted.", ERROR_UNIT)]
SdNew = Annotated[float | None, about("The errors' SD when new or adjusted.", ERROR_UNIT, ge=0)]
VerificationLimit = Annotated[
    float | None,
    about("In place of sd_new: the verification's own error limit, 3 SDs.", ERROR_UNIT, gt=0),
]


@dataclass(frozen=True)
class InstabilityResult:
    """When reliability falls to the target."""

    interval_years: Annotated[float | None, about("The interval.", "years")]
    warnings: Warnings


@dataclass(frozen=True)
class Walk:
    """Errors, in limits, that start normal and gain `drift` in mean and `variance` each year.

    `only` is 1 or −1 where just the upper or the lower limit applies.
    """

    mean: Array
    sd: Array
    drift: Array
    variance: Array
    only: Values = 0

    @classmethod
    def of(cls, mean: float, sd: float, drift: float, variance: float, limit: float) -> "Walk":
        """One walk, from figures in the limit's unit."""
        return cls(*np.array([[mean], [sd], [drift], [variance / limit]]) / limit)

    def take(self, which: Array) -> "Walk":
        """Some of the walks."""
        return Walk(*(values[which] for values in np.broadcast_arrays(*vars(self).values())))

    def reliability(self, years: Values) -> Array:
        """The share within limits after a time (equation 4.3)."""
        sd = np.sqrt(self.sd**2 + self.variance * years)
        return inside(self.mean + self.drift * years, sd, only=self.only)

    def crossing(self, target: Values) -> Array:
        """The first time at which reliability falls to the target."""
        # While the mean drifts towards zero, reliability can dip and recover: look there first.
        centred = np.where(self.mean * self.drift < 0, -self.mean / self.drift, 0)
        # So it can while the mean leaves a lone limit, and then the dip's time is known.
        dip = (self.mean - self.only) / self.drift - 2 * self.sd**2 / self.variance
        centred = np.where(self.only * self.drift < 0, np.fmax(dip, 0), centred)
        until = np.full(centred.shape, NEVER)
        for part in np.linspace(1, 0, 32, endpoint=False) ** 2:
            time = np.minimum(part * centred, NEVER)
            until = np.where((time > 0) & (self.reliability(time) < target), time, until)
        return first_time(lambda years: self.reliability(years) >= target, until)


def starting_sd(sd_new: float | None, verification_limit: float | None) -> float:
    """The SD measured, or else a third of the verification's error limit (4.3.2)."""
    exactly_one(sd_new=sd_new, verification_limit=verification_limit)
    return sd_new or (verification_limit or 0) / 3


@checked
def instability(
    *,
    drift_per_year: Annotated[float, DRIFT],
    variance_per_year: Annotated[float, VARIANCE],
    limit: Limit,
    sd_new: SdNew = None,
    verification_limit: VerificationLimit = None,
    mean_new: MeanNew = 0.0,
    target: Target = 0.95,
) -> InstabilityResult:
    """The interval of instruments that are adjusted at every verification."""
    sd = starting_sd(sd_new, verification_limit)
    walk = Walk.of(mean_new, sd, drift_per_year, variance_per_year, limit)
    interval = known(walk.crossing(target))
    return InstabilityResult(interval, applying({MISSED_WHEN_NEW: interval == 0}))
