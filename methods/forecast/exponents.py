"""The exponents of age that are assumed until the data say otherwise."""

from dataclasses import dataclass

import numpy as np

from methods.forecast.arrays import Columns, Floats, Ints, ratio, total

# A bound spends its z partly on the exponent and partly on the sample: z² = (z·sin)² + (z·cos)².
_ANGLES = np.radians([-72.0, -36.0, 0.0, 36.0, 72.0])
SAMPLING_PART = np.cos(_ANGLES)
MIDDLE = 2
SILENT = 1e3  # the standard error of no information


@dataclass(frozen=True)
class Range:
    """Exponents that count as plausible when the data are silent, and the one then forecast."""

    low: float
    usual: float
    high: float

    def penalty(self, log_exponent: Floats, z: float) -> Floats:
        """Deviance: quadratic up to z² at the ends, then only linear, so that data can overrule."""
        offset = log_exponent - np.log(self.usual)
        way = offset / np.log(np.where(offset > 0, self.high, self.low) / self.usual)
        return z * z * way * np.minimum(way, 1)


SHAPES = Range(0.65, 2.5, 4.5)  # Weibull shapes, for pass/fail counts
SUDDEN_SHAPES = Range(0.65, 1.5, 3.5)  # the same, for failures that measured drift does not explain
POWERS = Range(0.45, 1.0, 1.55)  # of the change in error
UNPAIRED_POWERS = Range(0.3, 0.7, 1.1)  # of the error itself, which does not start from zero


@dataclass(frozen=True)
class Estimate(Columns):
    """An exponent of each unit, with its standard error either way."""

    value: Floats
    below: Floats
    above: Floats

    @classmethod
    def none(cls, units: int) -> "Estimate":
        """Estimates that say nothing."""
        return cls(np.zeros(units), np.full(units, SILENT), np.full(units, SILENT))

    def deviance(self, at: Floats) -> Floats:
        """At some values, as [unit, point]."""
        offset = at - self.value[:, None]
        return (offset / np.where(offset > 0, self.above[:, None], self.below[:, None])) ** 2

    def of_relatives(self, family: Ints, between: tuple[float, float]) -> "Estimate":
        """What the rest of its family predicts for each unit, as widely as the family disagrees.

        A family is the batches of one model: their pace may differ, but they age in a like manner.
        A unit whose `family` is negative has none. `between` is the least SD of the exponent among
        relatives, and its SD among unrelated batches.
        """
        group, ones = np.maximum(family, 0), np.ones(len(family))
        weight = np.where((family >= 0) & (self.below < 1), self.below**-2, 0)

        def whole(values: Floats) -> Floats:
            return total(group, weight * values, 0)[group]

        weights = whole(ones)
        scatter = ratio(whole((self.value - ratio(whole(self.value), weights)) ** 2), weights)
        others = np.where((family >= 0) & (weights - weight > 0.5), weights - weight, 0)
        value, excess = (
            ratio(whole(values) - weight * values, others)
            for values in (self.value, self.above**2 - self.below**2)
        )
        # The assumed range already says how unrelated batches scatter. A family adds only the
        # precision that it has beyond that, or a mixed one would count the same knowledge twice.
        least, unrelated = between
        scatter = scatter / np.maximum(1 - scatter / unrelated**2, SILENT**-2)
        variance = ratio(ones, others, SILENT**2) + np.maximum(scatter, least**2)
        variance = np.where(others > 0, variance, SILENT**2)
        return Estimate(value, np.sqrt(variance), np.sqrt(variance + np.maximum(excess, 0)))


def plausible(grid: Floats, deviance: Floats, z: float) -> Floats:
    """Five points of each row's even grid: the best, and where the deviance meets the angles."""
    rows, last = np.arange(len(grid)), grid.shape[1] - 1
    step = grid[:, 1] - grid[:, 0]
    best = deviance.argmin(axis=1)
    inner = np.clip(best, 1, last - 1)
    before, here, after = (deviance[rows, inner + shift] for shift in (-1, 0, 1))
    vertex = (before - after) / np.maximum(2 * (before + after - 2 * here), 1e-12)
    middle = grid[rows, best] + np.where(best == inner, np.clip(vertex, -0.5, 0.5), 0) * step
    root = np.sqrt(deviance - deviance[rows, best][:, None])

    points = np.empty((len(grid), len(_ANGLES)))
    for column, part in enumerate(np.sin(_ANGLES)):
        inside = root <= z * abs(part)
        edge = inside.argmax(axis=1) if part < 0 else last - inside[:, ::-1].argmax(axis=1)
        side = int(np.sign(part))
        beyond = np.clip(edge + side, 0, last)
        rise = np.maximum(root[rows, beyond] - root[rows, edge], 1e-12)
        reach = (z * abs(part) - root[rows, edge]) / rise * (beyond - edge)
        points[:, column] = middle + side * np.maximum(
            side * (grid[rows, edge] + reach * step - middle), 0
        )
    return points
