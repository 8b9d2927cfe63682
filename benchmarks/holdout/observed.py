"""What really became of a set of units: the share of them that stayed sound, by time."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Times that differ by less than this share are one time, changed by arithmetic.
_SAME = 1e-9


@dataclass(frozen=True)
class Observed:
    """A share `sound` was left at each of `times`, the first of which is 0.

    Nothing is known past `followed`. Between the times the share stays level, unless it is
    `gradual`: where failures were only found later, it falls along straight lines.
    """

    times: NDArray
    sound: NDArray
    followed: float
    gradual: bool = False

    def sound_at(self, time: float) -> float:
        """The share still sound."""
        if self.gradual:
            return float(np.interp(time, self.times, self.sound))
        return float(self.sound[self.times <= time * (1 + _SAME)][-1])

    def falls_under(self, share: float) -> float | None:
        """When the share sound falls under this one; None if that was not seen."""
        under = self.sound < share - _SAME
        if not under.any():
            return None
        first = int(under.argmax())
        if not self.gradual:
            return float(self.times[first])
        return float(np.interp(-share, -self.sound[first - 1 :][:2], self.times[first - 1 :][:2]))

    def of_survivors(self, time: float) -> "Observed":
        """The same for the units that were sound at a time, counted from then."""
        later = self.times > time * (1 + _SAME)
        times = np.r_[0, self.times[later] - time]
        sound = np.r_[1, self.sound[later] / self.sound_at(time)]
        return Observed(times, sound, self.followed - time, self.gradual)

    def stretched(self, factor: float) -> "Observed":
        """The same in another unit of time."""
        return replace(self, times=factor * self.times, followed=factor * self.followed)


def product_limit(
    ends: ArrayLike, failed: ArrayLike, fewest: int, counts: ArrayLike = 1, entries: ArrayLike = -1
) -> Observed:
    """The Kaplan-Meier estimate from rows of `counts` units, in view from `entries` to `ends`.

    Those at risk at a time, over the share sound until then, are the size of the sample that the
    estimate still stands on. It is followed for as long as that is at least `fewest`.
    """
    ends, failed, counts, entries = np.broadcast_arrays(ends, failed, counts, entries)
    times, place = np.unique(ends, return_inverse=True)
    failures = np.bincount(place, counts * failed)
    at_risk = ((entries < times[:, None]) & (times[:, None] <= ends)) @ counts
    sound = np.cumprod(1 - failures / np.maximum(at_risk, 1))
    last = np.flatnonzero(at_risk >= fewest * np.r_[1, sound[:-1]]).max()
    drops = np.flatnonzero(failures[: last + 1])
    followed = float(times[last]) if sound[last] else np.inf
    return Observed(np.r_[0, times[drops]], np.r_[1, sound[drops]], followed)


def of_few_units(ends: ArrayLike, failed: ArrayLike) -> Observed:
    """The estimate for a laboratory's units, followed while it stands on ten, or on half."""
    return product_limit(ends, failed, fewest=min(10, np.size(ends) // 2))
