"""The log-likelihood of censored, left-truncated lives, in logs throughout.

Each law is a standard one in z = slope·ln(time) − offset: the smallest extreme value for Weibull
lives (slope 1 is the exponential) and the normal for lognormal ones.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from methods.arrays import Array, Values


@dataclass(frozen=True)
class Lives:
    """Cells in log time. `by` is infinite for survivors, and equals `after` for an exact time."""

    entered: Array
    after: Array
    by: Array
    weight: Array

    def log_likelihood(self, lognormal: bool, slope: Values, offset: Values) -> Array:
        """The weighted sum over the cells, with densities taken in log time."""
        slope, offset = np.expand_dims(slope, -1), np.expand_dims(offset, -1)
        entered, after, by = (slope * x - offset for x in (self.entered, self.after, self.by))
        exact = self.after == self.by
        terms = (_normal if lognormal else _extreme)(entered, after, by, exact)
        return (terms + exact * np.log(slope)) @ self.weight


def _extreme(entered: Array, after: Array, by: Array, exact: Array) -> Array:
    survived = _log_difference(after, entered)
    # Past e^200 the hazard grows on in a straight line, so that a search never meets an infinity.
    hazard = np.exp(np.minimum(survived, 200)) * np.maximum(survived - 199, 1)
    within = _log_difference(by, after)
    failed = np.where(within < -36, within, np.log(-np.expm1(-np.exp(within))))
    return np.where(exact, after, failed) - hazard


def _normal(entered: Array, after: Array, by: Array, exact: Array) -> Array:
    # By symmetry, take the tail in which the two chances are small and so keep their digits.
    near, far = np.where(after + by > 0, (-after, -by), (by, after))
    between = _log_difference(log_ndtr(near), log_ndtr(far))
    density = -(after**2 + np.log(2 * np.pi)) / 2
    return np.where(exact, density, between) - log_ndtr(-entered)


def _log_difference(larger: Array, smaller: Array) -> Array:
    """ln(e^larger − e^smaller)."""
    return np.where(larger > smaller, larger + np.log(-np.expm1(smaller - larger)), -np.inf)
