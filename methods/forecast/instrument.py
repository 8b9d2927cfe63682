"""One instrument's prospects, from its own errors and trend.

Time is on the unit's own clock, τ = years^power, on which errors move steadily. Each test point's
future error is normal. Its mean follows the instrument's own rate, drawn towards the unit's as far
as that rate is noise or has not persisted; its variance is what such forecasts have missed by.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from methods.forecast.arrays import Columns, Floats, Ints, ratio, total
from methods.forecast.outlook import Chances

# Until instruments are measured twice: the part of a trend that persists, and the part of the
# unit's growing variance that comes afresh to each instrument. Both count as this many pairs.
_PERSISTENCE, _WANDERING, _PRIOR_PAIRS = 1.0, 0.25, 10
_LEAST_WANDERING = 0.01
_LEAST_NOISE = 0.015**2


@dataclass(frozen=True)
class Steps(Columns):
    """A row for each measured span and test point; `group` numbers the units' test points.

    `change` came about from `since` to `end` years, and `earlier_change` from `since` to
    `earlier_end` (both NaN if there was none). It is part of `change` when `start` is above 0.
    """

    group: Ints
    since: Floats
    start: Floats
    end: Floats
    change: Floats
    earlier_end: Floats
    earlier_change: Floats


@dataclass(frozen=True)
class Drift(Columns):
    """How the errors of each group move."""

    power: Floats
    rate: Floats
    variance: Floats
    persistence: Floats
    wandering: Floats
    noise: Floats


@dataclass(frozen=True)
class Latest(Columns):
    """The last error of each instrument and test point, in limits, sorted by `instrument`.

    It moved by `change` from `since` to `end` years (all 0 if no trend is known).
    """

    instrument: Ints
    group: Ints
    error: Floats
    change: Floats
    since: Floats
    end: Floats


@dataclass(frozen=True)
class Prospects:
    """Years from the last pass until the chance falls to the target, and the chance now."""

    years: Floats
    reliability: Floats


def fit_drift(steps: Steps, power: Floats, noise: Floats) -> Drift:
    """Estimate each group's drift, given its unit's power and bench variance."""
    group, groups = steps.group, len(power)
    clock = _on_clock(steps.since, steps.end, power.astype(np.float32)[group])
    squares = total(group, clock * clock, groups)
    rate = ratio(total(group, steps.change * clock, groups), squares)
    variance = ratio(total(group, steps.change**2, groups), squares) - rate**2
    variance = np.maximum(variance, 1e-12)

    pairs = steps.take(steps.earlier_end > 1.001 * steps.since)
    group = pairs.group
    begun, ended = (time ** power[group] for time in (pairs.start, pairs.end))
    earlier = _on_clock(pairs.since, pairs.earlier_end, power[group])
    expected = (pairs.earlier_change / earlier - rate[group]) * (ended - begun)
    found = pairs.change - pairs.earlier_change * (begun > 0) - rate[group] * (ended - begun)
    xx, xy, yy = (total(group, v, groups) for v in (expected**2, expected * found, found**2))
    count = np.bincount(group, minlength=groups)
    trust = count / (count + _PRIOR_PAIRS)
    persistence = trust * np.clip(ratio(xy, xx), 0, 1.5) + (1 - trust) * _PERSISTENCE
    missed = yy - 2 * persistence * xy + persistence**2 * xx
    wandering = ratio(missed, variance * total(group, ended**2 - begun**2, groups))
    wandering = np.maximum(trust * wandering + (1 - trust) * _WANDERING, _LEAST_WANDERING)
    return Drift(power, rate, variance, persistence, wandering, np.maximum(noise, _LEAST_NOISE))


def as_its_batch(chances: Chances, unit: Ints, age: Floats, elapsed: Floats) -> Prospects:
    """For instruments known only to have passed at wear `age`, `elapsed` years ago."""
    years, hazard = chances.since_pass(unit, age)
    return Prospects(years, np.exp(-hazard(elapsed)))


def from_own_errors(
    latest: Latest,
    drift: Drift,
    surprises: Chances,
    unit: Ints,
    age: Floats,
    elapsed: Floats,
    target: Floats,
) -> Prospects:
    """The same for measured instruments; `latest.instrument` is a position in the last four."""
    path = _Path.of(latest, drift, age)
    firsts = np.flatnonzero(np.diff(latest.instrument, prepend=-1))
    single = len(firsts) == len(latest.instrument)
    unsurprised, surprise = surprises.since_pass(unit, age)

    def hazard(years: Floats) -> Floats:
        out = path.chance_out(years.astype(np.float32)[latest.instrument])
        own = -np.log1p(-np.minimum(out, 1 - 1e-7))
        own = own if single else np.add.reduceat(own, firsts)
        return np.maximum(own + surprise(years), 1e-12)

    # No cause alone may pass the target. From the first that would, one secant step on logarithms
    # finds when all together do.
    alone = path.years_to(ndtri(target).astype(np.float32)[unit][latest.instrument])
    alone = alone if single else np.minimum.reduceat(alone, firsts)
    alone = np.minimum(alone, unsurprised)
    there, sooner = np.log(hazard(alone)), np.log(hazard(0.75 * alone))
    back = (there - np.log(-np.log(target))[unit]) / np.maximum(there - sooner, 1e-3)
    return Prospects(alone * 0.75 ** np.clip(back, 0, 6), np.exp(-hazard(elapsed)))


@dataclass(frozen=True)
class _Path:
    """After a further Δτ an error has mean error + rate·Δτ and variance a·Δτ² + b·Δτ + c."""

    age: Floats
    clock: Floats
    power: Floats
    error: Floats
    rate: Floats
    a: Floats
    b: Floats
    c: Floats

    @classmethod
    def of(cls, latest: Latest, drift: Drift, age: Floats) -> "_Path":
        def each(values: Floats) -> Floats:
            return values.astype(np.float32)[latest.group]

        power, variance, noise = each(drift.power), each(drift.variance), each(drift.noise)
        age = age.astype(np.float32)[latest.instrument]
        clock, usual = age**power, each(drift.rate)
        seen = _on_clock(latest.since, latest.end, power)
        signal = variance * seen * seen
        trust = signal / (signal + 2 * noise)
        own = latest.change / np.maximum(seen, 1e-9) - usual
        fresh = variance * trust * each(drift.wandering)
        rate = usual + trust * each(drift.persistence) * own
        a = variance * (1 - trust) + fresh
        return cls(age, clock, power, latest.error, rate, a, 2 * fresh * clock, noise)

    def chance_out(self, years: Floats) -> Floats:
        step = np.maximum((self.age + years) ** self.power - self.clock, 0)
        mean = np.abs(self.error + self.rate * step)
        spread = np.sqrt((self.a * step + self.b) * step + self.c)
        return _upper_tail((1 - mean) / spread) + _upper_tail((1 + mean) / spread)

    def years_to(self, z: Floats) -> Floats:
        """When the chance of being past either limit first reaches that of the normal tail at z."""
        step = np.full(len(z), 1e12, dtype=np.float32)
        z2 = z * z
        for side in (1, -1):
            margin, rate = np.maximum(1 - side * self.error, 0), side * self.rate
            half, rest = margin * rate + z2 * self.b / 2, margin * margin - z2 * self.c
            root = half * half - (rate * rate - z2 * self.a) * rest
            divisor = (half + np.sqrt(np.maximum(root, 0))) * (root >= -1e-6 * half * half)
            step = np.minimum(step, np.maximum(rest, 0) / np.maximum(divisor, 1e-12))
        log_years = np.log(np.maximum(self.clock + step, 1e-30)) / self.power
        return np.maximum(np.exp(np.minimum(log_years, 10)) - self.age, 0)


def _on_clock(since: Floats, end: Floats, power: Floats) -> Floats:
    return end**power - since**power if since.any() else end**power


def _upper_tail(z: Floats) -> Floats:
    """The normal tail to 0.3% (Börjesson and Sundberg), at a tenth of the exact function's cost."""
    far = np.minimum(np.abs(z), 9)
    tail = np.exp(-0.5 * far * far) / (1.6569 * far + 0.8497 * np.sqrt(far * far + 5.51))
    return np.where(z < 0, 1 - tail, tail)
