"""The share of instruments that failed, as every method that starts from counts takes it."""

import numpy as np

from methods.arrays import Array, Values


def observed_share(tested: Values, failed: Values) -> Array:
    """The share that failed; a clean group still counts as 1/(2N+2) (MI 1872-88, eq. 3.3, 3.4)."""
    return np.maximum(np.divide(failed, tested), 1 / (2 * tested + 2))


def inner_share(tested: Values, failed: Values) -> Array:
    """`observed_share`, kept as far from 1 as from 0, for formulas that have no value at 1."""
    return np.minimum(observed_share(tested, failed), 1 - 1 / (2 * tested + 2))
