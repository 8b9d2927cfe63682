"""From counts of failures to a set of cumulative hazards: first their shapes, then their levels."""

import numpy as np
from scipy.special import gammaincinv, ndtr, ndtri

from methods.forecast import tuned
from methods.forecast.arrays import Floats, summed, total
from methods.forecast.cells import Cells
from methods.forecast.curves import LOG_RANGE
from methods.forecast.shapes import Counts, rises

# A level's quantiles are computed at these normal scores, and interpolated between them.
_SCORES = np.linspace(-3, 3, 16)


def as_counts(cells: Cells, unit: Floats) -> Counts:
    """Binomial cells as Poisson counts, each trusted no better than `COUNT_FLOOR`.

    One that failed was at risk for only a part of its span. That part follows from the cell's
    share of failures, and makes the estimate of the hazard that of the binomial.
    """
    group, tested, failed = cells.group, cells.tested, cells.failed
    overall = total(group, failed, 0) / (total(group, tested, 0) + 0.5)
    hazard = -np.log1p(-np.clip((failed + overall[group]) / (tested + 1), 1e-4, 1 - 1e-12))
    at_risk = tested - failed * (1 - 1 / hazard + 1 / np.expm1(hazard))
    trust = 1 / (1 + failed * tuned.COUNT_FLOOR**2)
    start, end = cells.start / unit[group], cells.end / unit[group]
    return Counts(group, np.zeros_like(group), start, end, failed * trust, at_risk * trust)


def per_failure(shapes: Floats, counts: Counts) -> Floats:
    """log H [group, age, curve] of curves with these shapes that expect one failure in all."""
    exposed = rises(shapes, counts.group, counts.start, counts.end)
    exposed *= counts.exposure[:, None].astype(np.float32)
    return shapes - np.log(np.maximum(summed(counts.group, exposed, len(shapes)), 1e-30))[:, None]


def levelled(per_failure: Floats, failures: Floats, unseen: Floats, draws: Floats) -> Floats:
    """log H, once each curve has drawn the number of failures that it expects.

    That number is gamma distributed, given the `failures` counted and a part of `unseen` more. The
    part is none at the 10th percentile and the whole at the 95th, which gives the exact limits of
    a Poisson count at either end.
    """
    added = np.interp(_SCORES, ndtri([0.1, 0.8, 0.915]), [0, tuned.UNSEEN, 1])
    shape = np.maximum(failures[:, None] + unseen[:, None] * added, 0.02)
    # The cube root of a gamma's quantile is nearly straight in the normal score.
    roots = np.cbrt(gammaincinv(shape, ndtr(_SCORES)))
    place = np.interp(draws, _SCORES[:-1], range(len(_SCORES) - 1))
    low, high = roots[:, place.astype(np.intp)], roots[:, place.astype(np.intp) + 1]
    level = 3 * np.log(np.maximum(low + place % 1 * (high - low), 1e-4))
    return np.clip(per_failure + level[:, None].astype(np.float32), -LOG_RANGE, LOG_RANGE)
