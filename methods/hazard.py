"""Reliability exp(−rate·t − ageing·t²), and its fit to pass and fail results."""

from dataclasses import dataclass

import numpy as np

from methods.arrays import Array, Values
from methods.shares import inner_share

_SIGNIFICANT = 2.706 / 2  # the gain in log-likelihood that chance gives 5% of the time


@dataclass(frozen=True)
class Hazard:
    """A failure rate of `rate + 2·ageing·t` a year."""

    rate: Values
    ageing: Values

    def built_up(self, years: Values) -> Values:
        """The cumulative hazard."""
        return (self.rate + self.ageing * years) * years

    def reliability(self, years: Values) -> Array:
        """The share still sound."""
        return np.exp(-self.built_up(years))

    def time_of(self, hazard: Values) -> Array:
        """When the cumulative hazard reaches a value."""
        return 2 * hazard / (self.rate + np.sqrt(np.square(self.rate) + 4 * self.ageing * hazard))


@dataclass(frozen=True)
class Exposure:
    """Spans of many groups. A span from t₀ to t₁ has `years` t₁ − t₀ and `squares` t₁² − t₀².

    The first four are totals for each group; the rest list the spans that ended in a failure.
    """

    tested: Array
    failed: Array
    years: Array
    squares: Array
    failure_group: Array
    failure_count: Array
    failure_years: Array
    failure_squares: Array

    def constant_rate(self) -> Array:
        """The most likely rate without ageing. With none or all failed, from `inner_share`."""
        level = _Profile(self).level(np.zeros(len(self.tested)))
        plain = -np.log1p(-inner_share(self.tested, self.failed)) * self.tested
        return np.where(self._mixed, level, plain) / self.years

    def hazard(self) -> Hazard:
        """The most likely rate and ageing; ageing is 0 unless it is significant at 5%.

        Spans that all cover the same ages cannot tell the two apart, and chance would decide.
        """
        profile, none = _Profile(self), np.zeros(len(self.tested))
        low, high, level = none, none + 1, profile.level(none)
        plain = profile.likelihood(none, level)
        for _ in range(20):
            mix = (low + high) / 2
            level = profile.level(mix, level, steps=2)
            rises = profile.slope(mix, level) > 0
            low, high = np.where(rises, mix, low), np.where(rises, high, mix)
        mix = np.where(high == 1, 1, mix)
        ages = self._mixed & (profile.likelihood(mix, level) - plain > _SIGNIFICANT)
        return Hazard(
            np.where(ages, level * (1 - mix) / self.years, self.constant_rate()),
            np.where(ages, level * mix / self.squares, 0),
        )

    @property
    def _mixed(self) -> Array:
        return (self.failed > 0) & (self.failed < self.tested)


class _Profile:
    """The likelihood if a group's spans hold `level` of hazard, the share `mix` from ageing."""

    def __init__(self, spans: Exposure) -> None:
        self.group, self.count, self.failed = spans.failure_group, spans.failure_count, spans.failed
        self.flat = spans.failure_years / spans.years[self.group]
        self.tilt = spans.failure_squares / spans.squares[self.group] - self.flat

    def total(self, values: Array) -> Array:
        return np.bincount(self.group, self.count * values, len(self.failed))

    def parts(self, mix: Array) -> Array:
        return self.flat + mix[self.group] * self.tilt

    def level(self, mix: Array, start: Array | None = None, steps: int = 8) -> Array:
        """Newton's method on level = Σ h/(1 − exp(−h)), over the failures' hazards h."""
        parts, level = self.parts(mix), self.failed * 1.0 if start is None else start
        for _ in range(steps):
            hazard = level[self.group] * parts
            fails = -np.expm1(-hazard)
            gain = self.total(parts * (fails - hazard * (1 - fails)) / fails**2)
            level = level + (self.total(hazard / fails) - level) / np.maximum(1 - gain, 1e-9)
        return level

    def slope(self, mix: Array, level: Array) -> Array:
        return self.total(self.tilt / -np.expm1(-level[self.group] * self.parts(mix)))

    def likelihood(self, mix: Array, level: Array) -> Array:
        hazard = level[self.group] * self.parts(mix)
        return self.total(np.log(-np.expm1(-hazard)) + hazard) - level
