"""Normally distributed errors against a limit."""

import numpy as np
from scipy.special import ndtr, ndtri

from methods.arrays import Array, Values


def inside(mean: Values, sd: Values, limit: Values = 1.0, only: Values = 0) -> Array:
    """The share of errors within ±limit. Where `only` is 1 or −1, just that side has a limit."""
    size, spread = np.where(only, only * mean, np.abs(mean)), np.maximum(sd, 1e-12 * limit)
    return ndtr((limit - size) / spread) - ndtr((-limit - size) / spread) * np.equal(only, 0)


def coverage_factor(share: Values) -> Array:
    """How many SDs either side of the mean hold this share."""
    return -ndtri((1 - share) / 2)


def density(z: Values) -> Array:
    """The standard normal density."""
    return np.exp(-np.square(z) / 2) / np.sqrt(2 * np.pi)
