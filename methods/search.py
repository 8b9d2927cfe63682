"""Searches over a positive quantity, for many problems at once.

Each takes a fixed number of steps, so no answer depends on the problems solved beside it.
"""

from collections.abc import Callable

import numpy as np

from methods.arrays import Array, Values

AT_ONCE, NEVER = 1e-9, 1e6
_GOLDEN = (np.sqrt(5) - 1) / 2


def boundary(holds: Callable[[Array], Array], good: Values, bad: Values) -> Array:
    """The last point that holds on the way from `good`, where it does, to `bad`."""
    near, far = np.asarray(good, dtype=float), np.asarray(bad, dtype=float)
    for _ in range(44):
        middle = np.sqrt(near * far)
        held = holds(middle)
        near, far = np.where(held, middle, near), np.where(held, far, middle)
    return near


def first_time(holds: Callable[[Array], Array], until: Values = NEVER) -> Array:
    """When a condition stops holding, if it does so once: 0 if at the start, NaN if never."""
    time = np.where(holds(np.asarray(until)), np.nan, boundary(holds, AT_ONCE, until))
    return np.where(holds(np.asarray(AT_ONCE)), time, 0.0)


def lowest(value: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Where a function is least between two positive ends: a coarse scan, then golden sections."""
    start, step = np.log(low), np.log(high / low) / 40
    best, least = start, value(low)
    for place in range(1, 41):
        here = value(np.exp(start + place * step))
        best, least = np.where(here < least, start + place * step, best), np.fmin(here, least)
    left, right = np.maximum(best - step, start), np.minimum(best + step, np.log(high))
    for _ in range(32):
        reach = _GOLDEN * (right - left)
        falls = value(np.exp(left + reach)) < value(np.exp(right - reach))
        left, right = np.where(falls, right - reach, left), np.where(falls, right, left + reach)
    return np.exp((left + right) / 2)
