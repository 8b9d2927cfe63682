"""The ages at which curves are held, and the fixed draws that stand in for random ones.

These set the resolution of the arithmetic, and are no part of the model. Ages are in a unit of
each model's own, about the oldest age at which it was tested, where the grid is finest.
"""

import numpy as np
from scipy.special import ndtri

from methods.forecast.arrays import Floats, Ints

#: The curves in a set.
CURVES = 192

_SCALE, _STEP, _FIRST, _AGES = 0.6, 0.125, -2.625, 41
#: The logarithms of the ages: 0.075 apart about the unit, and from 1/60 to 25 units.
LOG_AGES = _SCALE * np.sinh(_FIRST + _STEP * np.arange(_AGES))

#: The log ages at which a curve's slope is a parameter. Between them it is interpolated.
KNOTS = np.array([-3.2, -2.0, -1.3, -0.85, -0.5, -0.22, 0.0, 0.25, 0.55, 0.95, 1.5, 2.4])
_MIDDLES = (LOG_AGES[1:] + LOG_AGES[:-1]) / 2
#: [step of the grid, knot]: the weights of that interpolation.
BETWEEN_KNOTS = np.stack([np.interp(_MIDDLES, KNOTS, one) for one in np.eye(len(KNOTS))], axis=1)


def locate(log_age: Floats) -> tuple[Ints, Floats]:
    """The step of the grid that holds each log age, and how far along that step it lies.

    Outside the grid it is the nearest step, so that a curve continues in a straight line.
    """
    # This is arcsinh, which NumPy computes several times more slowly.
    size = np.abs(log_age, dtype=np.float32) / np.float32(_SCALE)
    place = np.copysign(np.log(size + np.sqrt(size * size + 1)), log_age, dtype=np.float32)
    step = np.clip(place / _STEP - _FIRST / _STEP, 0, _AGES - 2).astype(np.intp)
    edges = LOG_AGES.astype(log_age.dtype)
    return step, (log_age - edges.take(step)) / np.diff(edges).take(step)


def _even_normal_draws(columns: int) -> Floats:
    """[column, curve]: standard normal scores that fill their space evenly, with no correlation.

    They come from a Kronecker sequence, so they need no random generator and never change.
    """
    primes = [n for n in range(2, 200) if all(n % d for d in range(2, n))][:columns]
    draws: Floats = np.outer(np.sqrt(primes), np.arange(1.0, CURVES + 1)) % 1
    for _ in range(20):
        scores = ndtri((draws.argsort(axis=1).argsort(axis=1) + 0.5) / CURVES)
        draws = np.linalg.solve(np.linalg.cholesky(np.cov(scores, bias=True)), scores)
    return draws


_DRAWS = _even_normal_draws(3 * len(KNOTS) + 4)
#: [knot, curve]: for the shapes of the verdicts' curves, of the implied lives, and of the clocks.
LIFE_DRAWS, IMPLIED_DRAWS, CLOCK_DRAWS = np.split(_DRAWS[4:], 3)
#: [curve]: the order of the levels of the first two, and the bench's offset.
LIFE_LEVELS, IMPLIED_LEVELS, OFFSET_DRAWS, HIDDEN_DRAWS = _DRAWS[:4]
