"""Bounds on a count of failures that has yet to be observed."""

import numpy as np
from scipy.special import ndtri

from methods.forecast.arrays import Floats


def count_bounds(
    expected: Floats, least: Floats, most: Floats, tested: Floats, confidence: float
) -> tuple[Floats, Floats]:
    """Whole numbers either side, given the expected count and the bounds of that expectation.

    On the arcsine scale a binomial count has one variance; the fit's error adds to it in squares.
    """

    def angle(count: Floats) -> Floats:
        return np.arcsin(np.sqrt(np.clip(count / tested, 0, 1)))

    middle, chance = angle(expected), ndtri(confidence) / (2 * np.sqrt(tested))
    low = np.maximum(middle - np.hypot(middle - angle(least), chance), 0)
    high = np.minimum(middle + np.hypot(angle(most) - middle, chance), np.pi / 2)
    return np.floor(tested * np.sin(low) ** 2), np.minimum(
        np.ceil(tested * np.sin(high) ** 2), tested
    )
