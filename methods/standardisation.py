"""Observed over expected failures at equal ages and spans: indirect standardisation.

Tests are counted in *cells*. Cells that may be compared, such as those of one band of age and
span, form a *stratum*. A cell of n tests at age a, each covering a span s, is expected to fail

    n (1 - exp(-rate (a^k - (a - s)^k)))

times, as Weibull lives of shape k would, with the one rate that gives its stratum's failures.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from methods.arrays import Array, Values

# Within a band the older still fail more. The ratio allows for that by the first of these Weibull
# shapes, and its bounds by whichever is the least favourable to them.
_SHAPES = (2.0, 0.8, 4.0)
_SHORTEST_YEARS = 1e-4
_MOST_STEPS = 60


@dataclass(frozen=True)
class Cells:
    """Counts with their stratum (from 0), mean age and mean span; a time is NaN if unknown."""

    stratum: Array
    tested: Array
    failed: Array
    age_years: Array
    span_years: Array


@dataclass(frozen=True)
class Ratios:
    """Each group's expected failures, and observed over expected; NaN where none are expected."""

    expected: Array
    ratio: Array
    low: Array
    high: Array


def standardised_ratios(cells: Cells, group: Array, confidence: Values) -> Ratios:
    """The ratio of each group of cells (numbered from 0), with one-sided bounds.

    The bounds are a little wide, since each group is part of its own yardstick.
    """
    totals = np.array([np.bincount(group, _expected(cells, shape)) for shape in _SHAPES])
    failed = np.bincount(group, cells.failed)
    low, high = poisson_bounds(failed, confidence)
    known = np.where(totals > 0, totals, np.nan)
    return Ratios(totals[0], failed / known[0], low / known.max(axis=0), high / known.min(axis=0))


def poisson_bounds(count: Array, confidence: Values) -> tuple[Array, Array]:
    """Exact one-sided bounds on the mean of a Poisson count."""
    low = np.where(count > 0, gammaincinv(np.maximum(count, 1), 1 - confidence), 0)
    return low, gammaincinv(count + 1, confidence)


def _expected(cells: Cells, shape: float) -> Array:
    """Each stratum's failures, shared among its cells as if all aged alike."""
    stratum, tested, failed = cells.stratum, cells.tested, cells.failed
    span = np.maximum(np.nan_to_num(cells.span_years, nan=1), _SHORTEST_YEARS)
    age = np.fmax(cells.age_years, span)
    risk = age**shape - (age - span) ** shape
    total = np.bincount(stratum, failed)
    # Newton's steps on a concave sum rise steadily to the rate that gives the stratum's total.
    rate, expected = np.zeros(len(total)), np.zeros(len(tested))
    moving = np.flatnonzero(np.bincount(stratum)[stratum] > 1)
    for _ in range(_MOST_STEPS):
        of, n, x = stratum[moving], tested[moving], risk[moving]
        expected[moving] = now = -n * np.expm1(-rate[of] * x)
        slope = np.bincount(of, (n - now) * x, len(total))
        short = total - np.bincount(of, now, len(total))
        unsettled = (short > 1e-13 * total) & (slope > 0)
        rate += np.divide(short, slope, out=np.zeros_like(rate), where=unsettled)
        if not len(moving := moving[unsettled[of]]):
            break
    return np.where(np.bincount(stratum)[stratum] == 1, failed, expected)
