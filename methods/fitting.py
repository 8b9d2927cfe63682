"""Maximum likelihood for laws of a few parameters, shared by `survival` and `binomial`.

Many problems are solved at once, and each stops by itself, so none depends on those beside it.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from methods.arrays import Array

#: Takes parameters shaped (parameter, trial, problem) and those problems' numbers, and gives the
#: log-likelihoods shaped (trial, problem).
LogLikelihood = Callable[[Array, Array], Array]

#: The step of the finite differences: their bias and their rounding are then both near 10⁻⁷.
_PROBE = 1e-3
#: No step is longer than this in any direction, lest it land where the likelihood is flat.
_LONGEST_STEP = 1.5
#: Each step is tried at these lengths. The long one speeds a parameter that tends to a limit.
_LENGTHS = np.array([1, 2.5, 0.25, 0.02])
_MOST_STEPS = 100


def most_likely(
    log_likelihood: LogLikelihood, start: Array, tolerance: float
) -> tuple[Array, Array]:
    """The peak above `start`, which is shaped (parameter, problem), and the log-likelihood there.

    This is Newton's method, with each curvature taken by its size so that every step leads uphill.
    A change of 1 in a parameter should be a large one: pass the logarithm of a rate or a shape.
    A problem ends when a step gains no more than `tolerance`.
    """
    best, open_ = start.astype(float), np.arange(start.shape[1])
    height = log_likelihood(best[:, None], open_)[0]
    for _ in range(_MOST_STEPS):
        if not len(open_):
            break
        here, level = best[:, open_], height[open_]
        step = _newton_step(log_likelihood, here, level, open_)
        trials = here[:, None] + _LENGTHS[:, None] * step[:, None]
        reached = np.fmax(log_likelihood(trials, open_), -np.inf)
        winner, gain = reached.argmax(axis=0), reached.max(axis=0) - level
        rose = np.flatnonzero(gain > 0)
        best[:, open_[rose]] = trials[:, winner[rose], rose]
        height[open_[rose]] = reached[winner[rose], rose]
        open_ = open_[gain > tolerance]
    return best, height


def _newton_step(log_likelihood: LogLikelihood, here: Array, level: Array, which: Array) -> Array:
    size = len(here)
    axes, pairs = np.eye(size), list(combinations(range(size), 2))
    probes = _PROBE * np.array([*axes, *(axes[i] + axes[j] for i, j in pairs)]).T
    rises = log_likelihood(here[:, None] + np.hstack([probes, -probes])[..., None], which) - level
    ahead, behind = np.where(np.isfinite(rises), rises, 0).reshape(2, -1, len(which))
    slope, bend = (ahead - behind)[:size] / (2 * _PROBE), (ahead + behind) / _PROBE**2
    hessian = bend[:size].T[..., None] * axes
    for place, (i, j) in enumerate(pairs, size):
        hessian[:, i, j] = hessian[:, j, i] = (bend[place] - bend[i] - bend[j]) / 2
    curvature, directions = np.linalg.eigh(hessian)
    along = (directions * slope.T[..., None]).sum(axis=1)
    along /= np.abs(curvature) + 1e-9 * np.abs(level)[:, None] + 1e-300
    return (directions * np.clip(along, -_LONGEST_STEP, _LONGEST_STEP)[:, None]).sum(axis=2).T
