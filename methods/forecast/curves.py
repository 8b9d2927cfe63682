"""A set of reliability curves for each group, and the figures that are read from it."""

from dataclasses import dataclass

import numpy as np

from methods.forecast import tuned
from methods.forecast.arrays import Columns, Flags, Floats, Ints
from methods.forecast.grid import LOG_AGES, locate

#: A time beyond this is reported as unknown.
HORIZON_YEARS = 100.0
#: Log hazards are held within this either way, which single precision can carry.
LOG_RANGE = 30.0
#: Stands for age zero where a logarithm is taken.
NEW = 1e-30


@dataclass(frozen=True)
class Curves(Columns):
    """Reliability is exp(-H), with H the cumulative hazard, straight on log-log axes between ages.

    `log_hazard` is [group, age, curve], at the ages `unit * exp(LOG_AGES)`. The curves are draws
    from the posterior, and so weigh the same until the plan imagines a further test.
    """

    unit: Floats
    log_hazard: Floats

    def hazard(self, group: Ints, age: Floats) -> Floats:
        """H at some ages in years, with a last axis for the curves. `group` broadcasts to `age`."""
        logs = along(self.log_hazard, group, np.log(np.maximum(age, NEW) / self.unit[group]))
        hazard = np.exp(np.clip(logs, -LOG_RANGE, LOG_RANGE, out=logs), out=logs)
        hazard[age <= 0] = 0
        return hazard

    def failing(self, group: Ints, start: Floats, years: Floats) -> Floats:
        """[row, time, curve]: the chance of being out of limits `years` [row, time] after a pass.

        The pass is at the age `start` [row].
        """
        before = self.hazard(group, start)[:, None]
        after = self.hazard(group[:, None], start[:, None] + np.maximum(years, 0))
        # A curve that has run off the top of the range leaves no survivor.
        after[after > 1e12] = np.inf
        after -= before
        after[years <= 0] = 0
        return 1 - np.exp(-np.maximum(after, 0, out=after))

    def years_to_target(self, group: Ints, start: Floats, target: Floats) -> Floats:
        """[row, curve]: how long those that pass at the age `start` hold the target."""
        goal = np.log(self.hazard(group, start) - np.log(target, dtype=np.float32)[:, None])
        age = self.unit[group, None] * np.exp(crossing(self.log_hazard[group], goal, LOG_AGES))
        return np.clip(age - start[:, None], 0, 10 * HORIZON_YEARS)

    def averaged(self) -> "Curves":
        """One curve for each group: the chance for a single instrument, over all that may be."""
        hazard = np.exp(self.log_hazard)
        # A small H stands for 1 − exp(−H), which single precision would round to nothing.
        lost = np.minimum(hazard, 1.0000002 - np.exp(-hazard)).mean(axis=2, keepdims=True)
        return Curves(self.unit, np.log(-np.log1p(-np.clip(lost, 1e-12, 1 - 1e-6))))

    def central(self) -> "Curves":
        """One curve for each group: the median at every age."""
        return Curves(self.unit, quantiles(self.log_hazard, 0.5)[0][..., None])

    def mixed(self, other: "Curves", groups: Flags) -> "Curves":
        """These curves, with most of some groups' replaced by those of another set.

        A bound then rests on the worse set, while a sample can still speak for the better.
        """
        theirs = groups[:, None, None] & (
            np.arange(self.log_hazard.shape[2]) < tuned.SUSPICION * self.log_hazard.shape[2]
        )
        return Curves(self.unit, np.where(theirs, other.log_hazard, self.log_hazard))


def along(values: Floats, group: Ints, log_age: Floats) -> Floats:
    """`values` [group, age, any] interpolated at log ages, keeping the last axis."""
    step, part = locate(log_age)
    rows, place = values.reshape(-1, values.shape[2]), group * values.shape[1] + step
    low, high = rows.take(place, axis=0), rows.take(place + 1, axis=0)
    high -= low
    high *= part[..., None].astype(values.dtype)
    high += low
    return high


def crossing(rising: Floats, goal: Floats, axis: Floats) -> Floats:
    """[row, curve]: where on `axis` [point] or [row, point] each curve reaches its goal.

    `rising` is [row, point, curve]. Past either end a curve continues in a straight line, but by
    no more than ten steps.
    """
    rows, points, curves = rising.shape
    step = (rising < goal[:, None]).sum(axis=1, dtype=np.uint8).clip(1, points - 1) - 1
    row = np.arange(rows)[:, None]
    place = (row * points + step) * curves + np.arange(curves)
    low, high = np.take(rising, place), np.take(rising, place + curves)
    part = np.clip((goal - low) / np.maximum(high - low, 1e-6), -10, 10)
    place = step + row * points * (axis.ndim > 1)
    return axis.take(place) + part * (axis.take(place + 1) - axis.take(place))


def quantiles(values: Floats, *levels: float) -> list[Floats]:
    """Over the curves, which are the last axis."""
    ordered, last = np.sort(values, axis=-1), values.shape[-1] - 1
    found = []
    for level in levels:
        place = min(max(level * (last + 1) - 0.5, 0), last)
        low, high = ordered[..., int(place)], ordered[..., min(int(place) + 1, last)]
        found.append(low + (place % 1) * (high - low))
    return found
