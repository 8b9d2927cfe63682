"""The shape of a rising curve, from how counts fall among spans of age.

A curve C(t) has the slope exp(θ) on log-log axes, where θ is a Gaussian process in log age with
a value at each knot. A span from a to b has a Poisson count with mean s·exposure·(C(b) − C(a)).
The level s is free in each *stratum* of spans, so only the counts' proportions tell of θ. Its
posterior is taken as normal about its mode (Laplace's method).

The cumulative hazard is such a curve, and so is the clock by which errors change.
"""

from dataclasses import dataclass

import numpy as np

from methods.forecast import tuned
from methods.forecast.arrays import Columns, Floats, Ints, firsts, ratio, summed, total
from methods.forecast.curves import NEW, along
from methods.forecast.grid import BETWEEN_KNOTS, KNOTS, LOG_AGES

_STEPS = np.diff(LOG_AGES)
_AT_UNIT = int(np.abs(LOG_AGES).argmin())
# The search for the mode ends with a step under this in every θ, which it still takes.
_MOST_ROUNDS, _SETTLED = 30, 0.02


@dataclass(frozen=True)
class Counts(Columns):
    """Spans, sorted by group and stratum, with their ages in the group's unit."""

    group: Ints
    stratum: Ints
    start: Floats
    end: Floats
    count: Floats
    exposure: Floats


@dataclass(frozen=True)
class Shapes(Columns):
    """For each group, the normal posterior of θ: `mean` [group, knot, 1] and its `covariance`."""

    mean: Floats
    covariance: Floats

    def shifted(self, by: Floats | float = 0.0) -> Floats:
        """log C at θ = mean + `by`, as [group, age, curve]. It is zero at the unit age."""
        return _INTEGRAL @ _slopes(self.mean + by)

    def drawn(self, draws: Floats, skew: Floats | None = None) -> Floats:
        """The same for each of the draws, in single precision.

        What a draw has beyond one SD on the steep side is added again, `skew` times its variance.
        """
        apart = np.linalg.cholesky(self.covariance) @ draws
        if skew is not None:
            variance = np.diagonal(self.covariance, axis1=1, axis2=2)[..., None]
            apart += skew * variance * np.maximum(apart - np.sqrt(variance), 0)
        slopes = _slopes((self.mean + apart).astype(np.float32))
        # In halves, each too small for BLAS to spread over threads, which would cost more.
        halves = np.array_split(_INTEGRAL.astype(np.float32), 2)
        return np.concatenate([half @ slopes for half in halves], axis=1)


def _slopes(theta: Floats) -> Floats:
    """From θ [group, knot, curve] to the slope on each step of the grid, within reason."""
    return np.exp(np.clip(BETWEEN_KNOTS.astype(theta.dtype) @ theta, -4, 4.5))


# [age, step]: sums a slope over the steps from the unit age to each age.
_INTEGRAL = np.tri(len(LOG_AGES), len(_STEPS), -1) * _STEPS
_INTEGRAL = _INTEGRAL - _INTEGRAL[_AT_UNIT]


def rises(log_curve: Floats, group: Ints, start: Floats, end: Floats) -> Floats:
    """[span, curve]: C(end) − C(start)."""
    before, after = (along(log_curve, group, np.log(np.maximum(t, NEW))) for t in (start, end))
    gained = np.where(start[:, None] > 0, 1 - np.exp(np.minimum(before - after, -1e-6)), 1)
    return np.exp(np.clip(after, -60, 60)) * gained


def fit_shapes(counts: Counts, median: Floats, sd: float, family: Ints | None = None) -> Shapes:
    """Each group's posterior, given its prior's `median` slope and the SD of θ.

    Groups of one `family` lend to each other, unless that is -1.
    """
    covariance = sd**2 * np.exp(-np.abs(KNOTS[:, None] - KNOTS) / tuned.MEMORY)
    groups, usual = len(median), np.log(median)[:, None, None]
    # What the counts say of θ − usual, as the precision and the shift of a normal likelihood.
    precision, shift = np.zeros((groups, *covariance.shape)), np.zeros((groups, len(KNOTS), 1))
    stratum = _strata(counts)
    telling = (total(stratum, counts.exposure > 0, 0) > 1) & (total(stratum, counts.count, 0) > 0)
    counts = counts.take(telling[stratum] & (counts.exposure > 0))
    informed = np.bincount(counts.group, minlength=groups) > 0
    if informed.any():
        precision[informed], shift[informed] = _at_the_mode(
            counts.of("group", informed),
            usual[informed],
            np.linalg.inv(covariance),
        )

    mean, spread = np.zeros_like(shift), np.tile(covariance, (groups, 1, 1))
    if family is not None:
        lenders = total(family + 1, informed, 0)[family + 1] - informed
        if (kin := (family >= 0) & (total(family + 1, lenders > 0, 0)[family + 1] > 0)).any():
            mean[kin], spread[kin] = _lent(precision[kin], shift[kin], family[kin], covariance)
    gain = np.linalg.inv(np.eye(len(KNOTS)) + spread[informed] @ precision[informed])
    mean[informed] = gain @ (mean[informed] + spread[informed] @ shift[informed])
    spread[informed] = gain @ spread[informed]
    return Shapes(usual + mean, spread)


def _lent(precision: Floats, shift: Floats, family: Ints, prior: Floats) -> tuple[Floats, Floats]:
    """Each group's prior once the others of its family are seen.

    θ is the sum of a part that the family shares and a part of the group's own. The shared part is
    `KINSHIP` of the variance, or less where the family's slopes are seen to scatter more than that
    allows. Once they scatter as unrelated ones would, nothing is lent.
    """
    _, family = np.unique(family, return_inverse=True)
    told = precision.sum(axis=(1, 2))
    slope, weight = ratio(shift.sum(axis=(1, 2)), told), told / (1 + told * prior[0, 0])
    whole = total(family, weight, 0)
    apart = slope - ratio(total(family, weight * slope, 0), whole)[family]
    others = 1 - ratio(weight, whole[family])
    # The moment estimate of the variance between groups (DerSimonian and Laird).
    excess = total(family, weight * apart**2 - others * ratio(weight, told), 0)
    between = ratio(excess, total(family, weight * others, 0))
    kinship = np.clip(1 - between / prior[0, 0], 1e-3, tuned.KINSHIP)[family, None, None]
    own = (1 - kinship) * prior
    blur = np.linalg.inv(np.eye(len(KNOTS)) + precision @ own)
    order = np.argsort(family, kind="stable")
    told, pull = (
        summed(family[order], m[order])[family] - m for m in (blur @ precision, blur @ shift)
    )
    covariance = np.linalg.inv(np.linalg.inv(prior) / kinship + told)
    return covariance @ pull, covariance + own


def _at_the_mode(counts: Counts, usual: Floats, prior: Floats) -> tuple[Floats, Floats]:
    """The likelihood's precision and shift at the posterior's mode, found by Fisher's scoring.

    `prior` is the precision of θ. A step that does not raise the posterior is halved, and each
    group stops when it has settled.
    """
    groups = len(usual)
    best, trial = np.zeros((2, groups, len(KNOTS), 1))
    height, moving = np.full(groups, -np.inf), np.ones(groups, dtype=bool)
    precision = np.zeros((groups, *prior.shape))
    for _ in range(_MOST_ROUNDS):
        rows = np.flatnonzero(moving)
        at = trial[rows]
        fit, score, information = _likelihood(counts.of("group", moving), usual[rows] + at)
        fit -= (at * (prior @ at)).sum(axis=(1, 2)) / 2
        better = fit >= height[rows]
        kept, at, information = rows[better], at[better], information[better]
        best[kept], height[kept], precision[kept] = at, fit[better], information
        step = np.linalg.solve(prior + information, score[better] - prior @ at)
        trial[rows] = (trial[rows] + best[rows]) / 2
        trial[kept] = at + step / np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
        moving[rows] = np.abs(trial[rows] - best[rows]).max(axis=(1, 2)) > _SETTLED
        if not moving.any():
            break
    return precision, (prior + precision) @ np.where(moving[:, None, None], best, trial)


def _likelihood(counts: Counts, theta: Floats) -> tuple[Floats, Floats, Floats]:
    """The log-likelihood with the levels profiled out, its gradient and its Fisher information."""
    slopes = _slopes(theta)
    # log C, and beside it its derivative by each knot's θ.
    curve = _INTEGRAL @ np.concatenate([slopes, slopes * BETWEEN_KNOTS], axis=2)
    before, after = (
        along(curve, counts.group, np.log(np.maximum(t, NEW))) for t in (counts.start, counts.end)
    )
    left = np.exp(np.minimum(before[:, :1] - after[:, :1], -1e-9)) * (counts.start[:, None] > 0)
    gradient = (after[:, 1:] - left * before[:, 1:]) / (1 - left)
    log_mean = after[:, 0] + np.log((1 - left[:, 0]) * counts.exposure)

    stratum = _strata(counts)
    log_mean -= np.maximum.reduceat(log_mean, firsts(stratum))[stratum]
    log_mean -= np.log(total(stratum, np.exp(log_mean), 0))[stratum]
    share = np.exp(log_mean)[:, None]
    gradient -= summed(stratum, share * gradient)[stratum]
    weighted = np.sqrt(share * total(stratum, counts.count, 0)[stratum, None]) * gradient
    pieces = np.split(weighted, firsts(counts.group)[1:])
    return (
        total(counts.group, counts.count * log_mean, 0),
        summed(counts.group, counts.count[:, None] * gradient)[..., None],
        np.array([piece.T @ piece for piece in pieces]),
    )


def _strata(counts: Counts) -> Ints:
    """The strata numbered from 0 across all the groups."""
    begins = (np.diff(counts.group, prepend=-1) != 0) | (np.diff(counts.stratum, prepend=-1) != 0)
    return np.cumsum(begins) - 1
