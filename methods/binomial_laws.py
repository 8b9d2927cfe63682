"""The ten reliability laws of NCSLI RP-1's method S2: their fit, their merit and their bounds.

Of n instruments tested at age t, g passed. A law R(t) is fitted by maximising
Σ g·ln R + (n − g)·ln(1 − R). Every function takes many sets of such bins at once.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import erf, expit, fdtr, ndtr, ndtri

from methods.arrays import Array, Values
from methods.fitting import most_likely
from methods.search import boundary, first_time

REJECTED_FROM = 0.95
#: Intervals are in one cluster unless a gap of over so many mean gaps parts them.
_CLUSTER_GAP = 1.5
#: R is kept this far from 0 and 1, about where 1 − R runs out of digits.
_EDGE = 1e-15
#: A fit ends at this gain in log-likelihood. From 10⁻⁶, ill-determined laws miss RP-1's table.
_TOLERANCE = 1e-8


def _walk(variance: Array) -> Array:
    """2Φ(1/σ) − 1: the share within ±1 of errors with this variance."""
    return erf((2 * variance) ** -0.5)


@dataclass(frozen=True)
class Law:
    """R(t, a, b, c) with positive parameters, and the power of time in each one's unit."""

    reliability: Callable[..., Array]
    powers: tuple[int, ...]


LAWS = {
    "exponential": Law(lambda t, a: np.exp(-a * t), (-1,)),
    "weibull": Law(lambda t, a, b: np.exp(-((a * t) ** b)), (-1, 0)),
    "mixed-exponential": Law(lambda t, a, b: np.exp(-b * np.log1p(a * t)), (-1, 0)),
    "random-walk": Law(lambda t, a, b: _walk(a + b * t), (0, -1)),
    "restricted-walk": Law(lambda t, a, b, c: _walk(a - b * np.expm1(-c * t)), (0, 0, -1)),
    "modified-gamma": Law(
        lambda t, a: np.exp(-a * t) * np.polyval([1 / 6, 1 / 2, 1, 1], a * t), (-1,)
    ),
    "mortality-drift": Law(lambda t, a, b: np.exp(-a * t - b * t**2), (-1, -2)),
    "warranty": Law(lambda t, a, b: expit(a * (b - t)), (-1, 1)),
    "drift": Law(lambda t, a, b, c: ndtr(a + c * t) - ndtr(c * t - b), (0, 0, -1)),
    "lognormal": Law(lambda t, a, b: ndtr(-np.log(a * t) / b), (-1, 0)),
}


@dataclass(frozen=True)
class Bins:
    """A row for each set of bins. A short row is filled up with bins of no tests, at any age."""

    ages: Array
    tested: Array
    failed: Array

    def take(self, which: Array) -> "Bins":
        """Some of the sets."""
        return Bins(self.ages[which], self.tested[which], self.failed[which])

    @property
    def mean_age(self) -> Array:
        """The unit of time in which laws are fitted, so that one start suits all sets."""
        return (self.ages * self.tested).sum(axis=1) / self.tested.sum(axis=1)


@dataclass(frozen=True)
class Fits:
    """A row for each law and a column for each set. A time that is never reached is NaN.

    `parameters` has for each law an array shaped (parameter, set), in the ages' unit.
    """

    parameters: list[Array]
    log_likelihood: Array
    interval: Array
    lack_of_fit: Array
    rejection: Array
    merit: Array

    @property
    def eligible(self) -> Array:
        """The laws that the test of fit lets stand, and that have a merit."""
        return (self.rejection < REJECTED_FROM) & (self.merit > 0)

    def chosen(self) -> Array:
        """The eligible law of greatest merit. With none, the best by Akaike's criterion."""
        akaike = self.log_likelihood - np.array([[len(law.powers)] for law in LAWS.values()])
        by_merit = np.where(self.eligible, self.merit, 0).argmax(axis=0)
        return np.where(self.eligible.any(axis=0), by_merit, akaike.round(6).argmax(axis=0))


def fit_laws(bins: Bins, target: Values) -> Fits:
    """Every law's fit. Its merit is A·T^¼/C.

    C is the confidence with which its lack of fit rejects it, T its time to reach 1 − target, and
    A the number of laws whose intervals cluster with its own.
    """
    parameters, *figures = zip(*(_fit(law, bins, target) for law in LAWS.values()), strict=True)
    likelihood, interval, late, lack_of_fit, rejection = map(np.array, figures)
    # Exact fits have C = 0, and would tie at infinity.
    merit = _cluster_sizes(interval) * late**0.25 / np.maximum(rejection, 1e-9)
    return Fits(list(parameters), likelihood, interval, lack_of_fit, rejection, merit)


def _fit(law: Law, bins: Bins, target: Values) -> tuple[Array, ...]:
    unit, tested, failed = bins.mean_age, bins.tested, bins.failed
    ages, passed = bins.ages / unit[:, None], tested - failed

    def log_likelihood(logs: Array, which: Array) -> Array:
        sound = np.clip(law.reliability(ages[which], *np.exp(logs)[..., None]), _EDGE, 1 - _EDGE)
        return (passed[which] * np.log(sound) + failed[which] * np.log(1 - sound)).sum(axis=-1)

    size = len(law.powers)
    logs, height = most_likely(log_likelihood, np.zeros((size, len(unit))), _TOLERANCE)
    found = np.exp(logs)
    levels = np.broadcast_to(target, unit.shape)
    levels = np.array([levels, 1 - levels])
    interval, late = unit * first_time(lambda t: law.reliability(t, *found) >= levels)

    seen, count = passed / np.maximum(tested, 1), (tested > 0).sum(axis=1)
    misfit = (tested * (seen - law.reliability(ages, *found[..., None])) ** 2).sum(axis=1)
    scatter = (tested * seen * (1 - seen)).sum(axis=1)
    between, within = count - size, tested.sum(axis=1) - count
    testable = (between > 0) & (scatter > 0)
    ratio = np.where(testable, (misfit / between) / (scatter / within), np.nan)
    parameters = found * unit ** np.array(law.powers)[:, None]
    return parameters, height, interval, late, ratio, fdtr(between, within, ratio)


def _cluster_sizes(intervals: Array) -> Array:
    """How many laws share each one's cluster of intervals; NaN for one that has no interval."""
    ordered = np.sort(intervals, axis=0)
    gaps = np.diff(ordered, axis=0)
    mean_gap = (np.fmax.reduce(ordered) - ordered[0]) / np.isfinite(gaps).sum(axis=0)
    cuts = np.where(gaps > _CLUSTER_GAP * mean_gap, ordered[:-1], np.nan)
    cluster = np.where(np.isnan(intervals), np.nan, (intervals > cuts[:, None]).sum(axis=0))
    return np.where(np.isnan(intervals), np.nan, (cluster == cluster[:, None]).sum(axis=0))


def bounds(law: Law, parameters: Array, bins: Bins, target: Values, confidence: Values) -> Array:
    """When R ∓ z·SD first falls to the target: the lower and the upper bound, each one-sided.

    Var R(t) = dᵀ(DᵀWD)⁻¹d, where d is R's gradient in the parameters at t, D has those gradients
    at the bins, and W is n/(R(1 − R)).
    """
    unit = bins.mean_age[:, None]
    found = parameters[..., None] / unit ** np.array(law.powers)[:, None, None]
    # A parameter that has gone to 0 is still uncertain, so its step does not shrink with it.
    steps = 1e-6 * np.maximum(found, 1e-3) * np.eye(len(found))[..., None, None]

    def with_gradient(times: Array) -> tuple[Array, Array]:
        """R, shaped (set, time), and its change over each step, shaped (set, time, parameter)."""
        sound = law.reliability(times, *found)
        return sound, np.stack([law.reliability(times, *(found + s)) - sound for s in steps], -1)

    sound, gradient = with_gradient(bins.ages / unit)
    weighed = gradient * np.sqrt(bins.tested / np.maximum(sound * (1 - sound), _EDGE))[..., None]
    # A direction in which the bins cannot tell R to change is left out, as rounding would rule it.
    root = np.linalg.pinv(np.nan_to_num(weighed), 1e-7)
    z, level = (np.reshape(each, (-1, 1)) for each in (ndtri(confidence), target))

    def crossing(side: int) -> Array:
        def holds(times: Array) -> Array:
            sound, gradient = with_gradient(times)
            return sound + side * z * np.linalg.norm(gradient @ root, axis=-1) >= level

        grid = np.geomspace(1e-4, 1e4, 81) * np.ones_like(unit)
        held = holds(grid)
        first = held.argmin(axis=1)
        time = boundary(holds, grid[0, first - 1, None], grid[0, first, None])[:, 0]
        return np.where(held.all(axis=1), np.nan, np.where(first > 0, time, 0))

    return np.array([crossing(-1), crossing(1)]) * unit.T
