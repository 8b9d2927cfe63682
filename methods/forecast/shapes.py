"""The shape of a rising curve, from how counts fall among spans of age.

A curve C(t) has a slope on log-log axes that follows θ, a Gaussian process in log age with
a value at each knot. A span from a to b has a Poisson count with mean s·exposure·(C(b) − C(a)).
The level s is free in each *stratum* of spans, so only the counts' proportions tell of θ. Its
posterior is taken as normal about its mode (Laplace's method).

The cumulative hazard is such a curve, and so is the clock by which errors change.
"""

from dataclasses import dataclass, replace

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
class Prior:
    """The slope is `median`·exp(θ + `skew`·max(θ − `spread`, 0)), and θ has the SD `spread`.

    `median` has a value for each group. A skew stretches the steep tail and leaves the rest alone.
    """

    median: Floats
    spread: float
    skew: float = 0.0

    def of(self, groups: Ints) -> "Prior":
        """That of some groups."""
        return replace(self, median=self.median[groups])

    def slopes(self, theta: Floats) -> tuple[Floats, Floats]:
        """From θ [group, knot, curve]: the slope on each step of the grid, and d log slope / dθ."""
        logs = BETWEEN_KNOTS.astype(theta.dtype) @ theta
        steep = np.maximum(logs - self.spread, 0)
        logs += self.skew * steep + np.log(self.median).astype(theta.dtype)[:, None, None]
        return np.exp(np.clip(logs, -4, 4.5)), 1 + self.skew * np.sign(steep)


@dataclass(frozen=True)
class Shapes:
    """For each group, the normal posterior of θ: `mean` [group, knot, 1] and its `covariance`."""

    prior: Prior
    mean: Floats
    covariance: Floats

    def of(self, groups: Ints) -> "Shapes":
        """Those of some groups."""
        return Shapes(self.prior.of(groups), self.mean[groups], self.covariance[groups])

    def shifted(self, by: Floats | float = 0.0) -> Floats:
        """log C at θ = mean + `by`, as [group, age, curve]. It is zero at the unit age."""
        return _INTEGRAL @ self.prior.slopes(self.mean + by)[0]

    def drawn(self, draws: Floats) -> Floats:
        """The same for each of the draws, in single precision."""
        theta = (self.mean + np.linalg.cholesky(self.covariance) @ draws).astype(np.float32)
        return _INTEGRAL.astype(np.float32) @ self.prior.slopes(theta)[0]


# [age, step]: sums a slope over the steps from the unit age to each age.
_INTEGRAL = np.tri(len(LOG_AGES), len(_STEPS), -1) * _STEPS
_INTEGRAL = _INTEGRAL - _INTEGRAL[_AT_UNIT]


def rises(log_curve: Floats, group: Ints, start: Floats, end: Floats) -> Floats:
    """[span, curve]: C(end) − C(start)."""
    before, after = (along(log_curve, group, np.log(np.maximum(t, NEW))) for t in (start, end))
    gained = np.where(start[:, None] > 0, -np.expm1(np.minimum(before - after, -1e-6)), 1)
    return np.exp(np.clip(after, -60, 60)) * gained


def fit_shapes(counts: Counts, prior: Prior, family: Ints | None = None) -> Shapes:
    """Each group's posterior. Those of one `family` lend to each other, unless that is -1."""
    covariance = prior.spread**2 * np.exp(-np.abs(KNOTS[:, None] - KNOTS) / tuned.MEMORY)
    groups = len(prior.median)
    # What the counts say of θ, as the precision and the shift of a normal likelihood.
    precision, shift = np.zeros((groups, *covariance.shape)), np.zeros((groups, len(KNOTS), 1))
    stratum = _strata(counts)
    telling = (total(stratum, counts.exposure > 0, 0) > 1) & (total(stratum, counts.count, 0) > 0)
    counts = counts.take(telling[stratum] & (counts.exposure > 0))
    informed = np.bincount(counts.group, minlength=groups) > 0
    if informed.any():
        precision[informed], shift[informed] = _at_the_mode(
            counts.of("group", informed),
            prior.of(np.flatnonzero(informed)),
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
    return Shapes(prior, mean, spread)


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


def _at_the_mode(counts: Counts, law: Prior, prior: Floats) -> tuple[Floats, Floats]:
    """The likelihood's precision and shift at the posterior's mode, found by Fisher's scoring.

    `prior` is the precision of θ. A step that does not raise the posterior is halved, and each
    group stops when it has settled.
    """
    groups = len(law.median)
    best, trial = np.zeros((2, groups, len(KNOTS), 1))
    height, moving = np.full(groups, -np.inf), np.ones(groups, dtype=bool)
    precision = np.zeros((groups, *prior.shape))
    for _ in range(_MOST_ROUNDS):
        rows = np.flatnonzero(moving)
        at = trial[rows]
        fit, score, information = _likelihood(counts.of("group", moving), law.of(rows), at)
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


def _likelihood(counts: Counts, law: Prior, theta: Floats) -> tuple[Floats, Floats, Floats]:
    """The log-likelihood with the levels profiled out, its gradient and its Fisher information."""
    slopes, stretch = law.slopes(theta)
    # log C, and beside it its derivative by each knot's θ.
    curve = _INTEGRAL @ np.concatenate([slopes, slopes * stretch * BETWEEN_KNOTS], axis=2)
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
