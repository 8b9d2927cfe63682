"""The exponents of age that are assumed until the data say otherwise."""

from dataclasses import dataclass

import numpy as np

from methods.forecast.arrays import Floats

# A bound spends its z partly on the exponent and partly on the sample: z² = (z·sin)² + (z·cos)².
_ANGLES = np.radians([-72.0, -36.0, 0.0, 36.0, 72.0])
SAMPLING_PART = np.cos(_ANGLES)
MIDDLE = 2


@dataclass(frozen=True)
class Range:
    """Exponents that count as plausible when the data are silent, and the one then forecast."""

    low: float
    usual: float
    high: float

    def penalty(self, log_exponent: Floats, z: float) -> Floats:
        """Deviance: almost none in the middle, z² at the ends, and little more past them."""
        offset = log_exponent - np.log(self.usual)
        way = offset / np.log(np.where(offset > 0, self.high, self.low) / self.usual)
        squared = way * way
        return z * z * np.where(way < 1, squared * (0.2 + 0.8 * squared), way)


SHAPES = Range(0.75, 2.5, 5.0)  # Weibull shapes, for pass/fail counts
SUDDEN_SHAPES = Range(0.75, 1.5, 4.0)  # the same, for failures that measured drift does not explain
POWERS = Range(0.48, 1.0, 1.55)  # of the change in error
UNPAIRED_POWERS = Range(0.3, 0.75, 1.15)  # of the error itself, which does not start from zero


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
