"""What a sample would show: how far each of its results would move a batch's date.

A result reweighs the curves by its binomial likelihood. The date that is shown afterwards is then
a quantile of the same crossing dates under the new weights.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, gammaincinv, ndtri

from methods.forecast import tuned as forecast
from methods.forecast.arrays import Columns, Floats
from methods.forecast.grid import OFFSET_DRAWS
from methods.plan import tuned

# The results over which a sample's gain is averaged, as quantiles of what it may find.
_RESULTS = (np.arange(5) + 0.5) / 5
# The shape by which a batch with no tests is taken to age: the prior's 90th percentile.
_STEEP = forecast.LIFE.median * np.exp((1.3 + 0.3 * forecast.LIFE_SKEW) * forecast.LIFE.spread)


def weighted_quantiles(values: Floats, weight: Floats, *levels: float) -> list[Floats]:
    """Over the last axis, for values in rising order. They broadcast to `weight`, in any scale."""
    curves = weight.shape[-1]
    middles = np.cumsum(weight, axis=-1)
    goals = middles[..., -1:] * np.array(levels, dtype=weight.dtype)
    middles -= weight / 2
    above = (middles[..., None, :] < goals[..., None]).sum(axis=-1, dtype=np.uint8)
    above = above.clip(1, curves - 1).astype(np.intp)
    at, of = (
        np.arange(0, a.size, curves).reshape(*a.shape[:-1], 1) + above for a in (middles, values)
    )
    before, low = middles.take(at - 1), values.take(of - 1)
    part = np.clip((goals - before) / (middles.take(at) - before + np.float32(1e-30)), 0, 1)
    found = low + part * (values.take(of) - low)
    return [found[..., level] for level in range(len(levels))]


@dataclass(frozen=True)
class Beliefs(Columns):
    """[batch, curve], in order of `dates`: when each curve falls to the target, its `weight`, and
    the `share` out of limits that it expects on the day of a test."""

    dates: Floats
    weight: Floats
    share: Floats

    def after(self, tested: Floats, failed: Floats) -> Floats:
        """The weights [batch, ..., curve] once `failed` of `tested` [batch, ...] are found."""
        shape = (len(self.share), *[1] * (failed.ndim - 1), -1)
        share = np.clip(self.share, 1e-6, 1 - 1e-6).astype(np.float32).reshape(shape)
        trust = 1 / (1 + failed * forecast.COUNT_FLOOR**2)
        lost, kept = ((n * trust).astype(np.float32)[..., None] for n in (failed, tested - failed))
        logs = lost * np.log(share)
        logs += kept * np.log(1 - share)
        logs += np.log(self.weight.astype(np.float32) + np.float32(1e-30)).reshape(shape)
        logs -= logs.max(axis=-1, keepdims=True)
        return np.exp(np.clip(logs, -40, 0, out=logs), out=logs)

    def shown(self, tested: Floats, failed: Floats, confidence: float) -> Floats:
        """The date that is shown after such a result."""
        dates = self.dates.reshape(len(self.dates), *[1] * (failed.ndim - 1), -1)
        return weighted_quantiles(dates, self.after(tested, failed), 1 - confidence)[0]

    def shares(self, *levels: float) -> list[Floats]:
        """Quantiles of the share out of limits."""
        order = self.share.argsort(axis=1)
        share, weight = (np.take_along_axis(a, order, axis=1) for a in (self.share, self.weight))
        return weighted_quantiles(share, weight, *levels)

    def results(self, tested: Floats, levels: Floats) -> Floats:
        """[batch, size, level]: quantiles of the failures among `tested` [batch, size].

        On the arcsine scale a count's own chance is normal with one variance, and adds in squares.
        """
        angles = np.arcsin(np.sqrt(self.shares(0.5, *levels)))
        middle, score = angles[0][:, None, None], ndtri(levels)
        unsure = angles[1:].T[:, None] - middle
        angle = middle + np.sign(score) * np.hypot(unsure, score / (2 * np.sqrt(tested[..., None])))
        return tested[..., None] * np.sin(np.clip(angle, 0, np.pi / 2)) ** 2

    def gains(self, tested: Floats, since: Floats, until: Floats, confidence: float) -> Floats:
        """[batch, size, result]: the years between two dates that samples would win, best first."""
        shown = self.shown(tested[..., None], self.results(tested, _RESULTS), confidence)
        return np.clip(shown - since[:, None, None], 0, (until - since)[:, None, None])

    def accept(self, tested: Floats, beyond: Floats, target: Floats, confidence: float) -> Floats:
        """The most failures that still show a date beyond this one; 0 if none does."""
        most, too_many = np.zeros(len(tested)), np.ceil(1.5 * (1 - target) * tested) + 1
        while (open_ := too_many - most > 1).any():
            trial = np.floor((most + too_many) / 2)
            passes = self.shown(tested, trial, confidence) >= beyond
            most = np.where(open_ & passes, trial, most)
            too_many = np.where(open_ & ~passes, trial, too_many)
        return most

    def chance(self, tested: Floats, accept: Floats) -> Floats:
        """That no more than `accept` fail."""
        passes = bdtr(accept[:, None], tested[:, None].astype(np.int64), self.share)
        return np.clip((passes * self.weight).sum(axis=1) / self.weight.sum(axis=1), 0, 1)


def unknown_shares(target: Floats, age: Floats) -> Floats:
    """[batch, curve]: the prior's shares out of limits at an `age` in assigned intervals."""
    life = np.log(tuned.USUAL_LIFE) + tuned.USUAL_LIFE_SPREAD * OFFSET_DRAWS
    hazard = np.exp(_STEEP * (np.log(np.maximum(age, 1e-3))[:, None] - life))
    return 1 - target[:, None] ** hazard


def first_accept(tested: Floats, target: Floats, early: Floats, confidence: float) -> Floats:
    """The most failures with which a first sample shows the target at a later age; -1 if none.

    It is taken at the share `early` of that age, and must allow for steep ageing in between.
    """
    allowed = -np.log(target) * tested * early**_STEEP
    limits = gammaincinv(np.arange(1, 400), confidence)
    return np.searchsorted(limits, allowed, side="right") - 1.0


def sizes_for(meters: Floats) -> Floats:
    """[batch, size]: the sample sizes on offer; NaN for those too large for the batch."""
    return np.where(tuned.MOST_SAMPLED * meters[:, None] >= tuned.SIZES, tuned.SIZES, np.nan)
