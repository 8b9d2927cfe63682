"""From counts of failures to a set of cumulative hazards: first their shapes, then their levels."""

import numpy as np
from scipy.special import gammaincinv, ndtr, ndtri

from methods.forecast import tuned
from methods.forecast.arrays import Floats, ratio, summed, total
from methods.forecast.cells import Cells
from methods.forecast.curves import LOG_RANGE, crossing
from methods.forecast.grid import LOG_AGES
from methods.forecast.shapes import Counts, rises

_SCORES = np.linspace(-3.2, 3.2, 21)
# The part of a failure that is added at each quantile of the level. At the 90th percentile and
# beyond it is a whole one, and at the 10th none, which gives the exact limits of a Poisson count.
_ADDED = np.clip(0.5 + _SCORES / (2 * ndtri(0.9)), 0, 1)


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
    ages = (age / unit[group] for age in (cells.start, cells.end))
    return Counts(group, np.zeros_like(group), *ages, failed * trust, at_risk * trust)


def per_failure(shapes: Floats, counts: Counts) -> Floats:
    """log H [group, age, curve] of curves with these shapes that expect one failure in all."""
    exposed = rises(shapes, counts.group, counts.start, counts.end)
    exposed *= counts.exposure[:, None].astype(np.float32)
    return shapes - np.log(np.maximum(summed(counts.group, exposed, len(shapes)), 1e-30))[:, None]


def levelled(
    per_failure: Floats, failures: Floats, unseen: Floats, weight: Floats, order: Floats
) -> Floats:
    """log H, once each curve has drawn the number of failures that it expects.

    That number is gamma distributed, given the `failures` counted and up to `unseen` more. The
    curves take its quantiles in a fixed `order`, each a slice as wide as its weight, so that the
    weighted set has exactly that distribution.
    """
    rank = order.argsort()
    score = np.empty_like(weight)
    score[:, rank] = ndtri(np.cumsum(weight[:, rank], axis=1) - weight[:, rank] / 2 * (1 + 1e-9))
    shape = np.maximum(failures[:, None] + unseen[:, None] * _ADDED, 0.02)
    # The cube root of a gamma's quantile is nearly straight in the normal score.
    roots = np.cbrt(gammaincinv(shape, ndtr(_SCORES)))
    place = np.clip((score - _SCORES[0]) / (_SCORES[1] - _SCORES[0]), 0, len(_SCORES) - 1 - 1e-9)
    low, high = (np.take_along_axis(roots, place.astype(np.intp) + n, axis=1) for n in (0, 1))
    level = 3 * np.log(np.maximum(low + place % 1 * (high - low), 1e-4))
    return np.clip(per_failure + level[:, None].astype(np.float32), -LOG_RANGE, LOG_RANGE)


def plausibility(per_failure: Floats, failures: Floats, target: Floats, usual: Floats) -> Floats:
    """[group, curve]: weights that add up to 1, by how usual a life each shape implies.

    `usual` is the assigned interval in the group's unit. The life's prior is Student's t with four
    degrees in its logarithm, whose heavy tails let an odd assigned interval do little harm.
    """
    goal = np.log(-np.log(target) / (failures + 0.5))[:, None] + np.zeros(per_failure.shape[2])
    life = crossing(per_failure, goal.astype(np.float32), LOG_AGES)
    distance = (life - np.log(tuned.USUAL_LIFE * usual)[:, None]) / tuned.USUAL_LIFE_SPREAD
    weight = (1 + distance**2 / 4) ** -2.5
    return ratio(weight, weight.sum(axis=1, keepdims=True))
