"""What a fit gives: for each unit, the curves of cumulative hazard that its data allow.

Reliability is exp(-hazard). Any figure is computed on every member of the set; the central member
gives the forecast, and the extremes give its bounds.
"""

from dataclasses import dataclass

import numpy as np

from methods.forecast.arrays import Columns, Floats, Ints

KNOTS = 40
CENTRAL = 0
HIGH = slice(1, 6)  # the upper bound of the hazard at five exponents, from flat to steep
LOW = slice(6, 11)  # its lower bound at the same five
UNSEEN = 11  # a kind of failure too rare to have shown in the sample
COUNTED = slice(12, 14)  # the counts' steep upper curves, where errors gave no warning
WANDERING = 14  # errors that wander, so that a pass near the limit is soon lost; aged units only
MEMBERS = 15
NEVER = -300.0  # the logarithm of no hazard
HORIZON_YEARS = 100.0
_FAR = 8  # how much faster a lower bound lets age run, in logarithms, past the trusted years


@dataclass(frozen=True)
class Bounds(Columns):
    """An estimate between its one-sided bounds."""

    estimate: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Curves(Columns):
    """Rising knots, as [unit, member, knot], joined and extended by straight lines."""

    log_time: Floats
    log_hazard: Floats

    @classmethod
    def blank(cls, units: int) -> "Curves":
        """Room for fits; until it is filled, nothing ever fails."""
        line = np.linspace(-4, 4, KNOTS, dtype=np.float32)
        log_time = np.tile(line, (units, MEMBERS, 1))
        return cls(log_time, log_time + np.float32(NEVER))

    def members(self, which: slice) -> "Curves":
        """Some members of every unit."""
        return Curves(self.log_time[:, which].copy(), self.log_hazard[:, which].copy())

    def log_hazard_at(self, unit: Ints, log_time: Floats) -> Floats:
        """Both in logarithms, as [row, member, point]; `unit` is each row's."""
        return _along(self.log_time, self.log_hazard, unit, log_time)

    def log_time_at(self, unit: Ints, log_hazard: Floats) -> Floats:
        """The inverse of `log_hazard_at`."""
        return _along(self.log_hazard, self.log_time, unit, log_hazard)

    def hazard(self, unit: Ints, years: Floats) -> Floats:
        """The hazard at times [row, point], as [row, member, point]."""
        log_time = np.log(np.maximum(years, 1e-12))[:, None, :]
        hazard = np.exp(np.clip(self.log_hazard_at(unit, log_time), NEVER, 25))
        return np.where(years[:, None, :] > 0, hazard, 0.0)

    def durations(self, unit: Ints, age: Floats, target: Floats) -> Floats:
        """How long those that pass at ages [row, point] hold each row's target, by member."""
        reached = self.hazard(unit, age) - np.log(target)[:, None, None]
        log_time = np.minimum(self.log_time_at(unit, np.log(reached)), 30)
        return np.maximum(np.exp(log_time) - age[:, None, :], 0)

    def interval(self, unit: Ints, age: Floats, target: Floats) -> Bounds:
        """The same with its bounds, as [row, point]."""
        years = self.durations(unit, age, target)
        lower = years[:, :WANDERING].min(axis=1)
        lower = np.where(age > 0, np.minimum(lower, years[:, WANDERING]), lower)
        return Bounds(years[:, CENTRAL], lower, years[:, :UNSEEN].max(axis=1))

    def reliability(self, unit: Ints, age: Floats, years: Floats, trusted: Floats) -> Bounds:
        """Of those that pass at each row's age, the share within limits at times [row, point].

        Its lower bound agrees with `interval` and `guarded`.
        """
        before = self.hazard(unit, age[:, None])
        hazard = np.maximum(self.hazard(unit, age[:, None] + years) - before, 0)
        row, point = np.nonzero(years > trusted[:, None])
        far = age[row] + trusted[row] * (years[row, point] / trusted[row]) ** _FAR
        most = hazard.copy()
        most[row, :, point] = (self.hazard(unit[row], far[:, None]) - before[row])[..., 0].clip(0)
        worst = np.maximum(most[:, :WANDERING].max(axis=1), most[:, WANDERING] * (age > 0)[:, None])
        least = hazard[:, :UNSEEN].min(axis=1)
        return Bounds(np.exp(-hazard[:, CENTRAL]), np.exp(-worst), np.exp(-least))


def guarded(lower: Floats, trusted: Floats) -> Floats:
    """A lower bound, drawn in where it lies past the trusted years.

    No record tells of a wear-out that has yet to begin, however well the curve fits so far.
    """
    return np.minimum(lower, trusted * (lower / trusted) ** (1 / _FAR))


def _along(known: Floats, wanted: Floats, unit: Ints, at: Floats) -> Floats:
    _, members, knots = known.shape
    first = ((unit.astype(np.intp)[:, None] * members + np.arange(members)) * knots)[:, :, None]
    known, wanted = known.reshape(-1), wanted.reshape(-1)
    left = np.broadcast_to(first, (len(unit), members, at.shape[-1])).copy()
    width = knots - 1
    while width > 1:
        half = width // 2
        left += (known[half:].take(left) <= at) * half
        width -= half
    x, y = known.take(left).astype(np.float64), wanted.take(left).astype(np.float64)
    return y + (at - x) * (wanted[1:].take(left) - y) / np.maximum(known[1:].take(left) - x, 1e-9)
