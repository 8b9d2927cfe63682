"""The intervals to come, as a batch grows older."""

from dataclasses import dataclass

import numpy as np

from methods.forecast.arrays import Columns, Flags, Floats, Ints
from methods.forecast.curves import HORIZON_YEARS, Curves
from methods.forecast.decision import Bounds, Rules, bounds, decide

#: A batch that cannot hold this share of its assigned interval is worn out.
WORTH_KEEPING = 0.25
_YEARS_AHEAD = 30
_LEAST_STEPS, _MOST_STEPS = 4, 24
# The ages, in each fit's unit, at which its intervals are computed and then interpolated.
_AGES = np.array([0, 0.2, 0.45, 0.7, 1, 1.3, 1.7, 2.3, 3.3, 6, 14])


@dataclass(frozen=True)
class Outlook:
    """The next interval against the age at a pass: logarithms of `Bounds`, as [bound, fit, age]."""

    unit: Floats
    logs: Floats

    @classmethod
    def of(
        cls, curves: Curves, wary: Curves, doubted: Flags, target: Floats, confidence: float
    ) -> "Outlook":
        """Tabulate every fit. The lower bound of a `doubted` one heeds its `wary` curves too."""

        def table(curves: Curves, fits: Ints) -> Floats:
            found = [bounds(curves, fits, age * curves.unit, target, confidence) for age in _AGES]
            return np.array([list(vars(each).values()) for each in found]).transpose(1, 2, 0)

        years = table(curves, fits := np.arange(len(target)))
        years[0] = np.fmin(years[0], table(wary, np.where(doubted, fits, -1))[0])
        return cls(curves.unit, np.log(np.maximum(years, 1e-4)))

    def at(self, fit: Ints, age: Floats) -> Bounds:
        """The interval of those that pass at an age. It is NaN where `fit` is -1."""
        found, rows = np.full((4, len(fit)), np.nan), np.flatnonzero(fit >= 0)
        fit = fit[rows]
        place = np.interp(np.log1p(age[rows] / self.unit[fit]), np.log1p(_AGES), range(len(_AGES)))
        step = np.minimum(place, len(_AGES) - 2).astype(np.intp)
        low, high = self.logs[:, fit, step], self.logs[:, fit, step + 1]
        found[:, rows] = np.exp(low + (place - step) * (high - low))
        return Bounds(*found)

    def interval(self, fit: Ints, age: Floats, rules: Rules) -> Floats:
        """The interval that the rules give to those that pass at an age."""
        found = self.at(fit, age)
        return decide(found.probable, found.lower, rules).years

    def last_age(self, fit: Ints, least: Floats, bound: str) -> Floats:
        """The age past which a bound of the interval stays under `least`; NaN past the horizon."""
        logs = getattr(Bounds(*self.logs), bound)[fit] - np.log(least)[:, None]
        after = len(_AGES) - np.argmax(logs[:, ::-1] >= 0, axis=1)
        step, rows = np.minimum(after, len(_AGES) - 1) - 1, np.arange(len(fit))
        high, low = logs[rows, step], logs[rows, step + 1]
        place = step + high / np.maximum(high - low, 1e-9)
        age = self.unit[fit] * np.expm1(np.interp(place, range(len(_AGES)), np.log1p(_AGES)))
        age = np.where((after < len(_AGES)) & (age <= HORIZON_YEARS), age, np.nan)
        return np.where((logs < 0).all(axis=1), 0, age)


@dataclass(frozen=True)
class Schedule(Columns):
    """A row for each verification to come; `elapsed` is the years from the first pass to it."""

    batch: Ints
    number: Ints
    elapsed: Floats
    years: Floats


def schedule(
    outlook: Outlook, fit: Ints, age: Floats, ageing: Floats, first: Floats, rules: Rules
) -> Schedule:
    """Intervals that start with `first` at `age` and never grow, until the batch is worn out.

    `ageing` is 1 where wear adds up from span to span, and else 0.
    """
    least = WORTH_KEEPING * np.where(np.isnan(rules.assigned), first, rules.assigned)
    batch = np.flatnonzero(np.isfinite(first))
    years = elapsed = first[batch]
    steps = []
    for number in range(1, _MOST_STEPS + 1):
        steps.append(Schedule(batch, np.full(len(batch), number), elapsed, years))
        if not len(batch):
            break
        then = (age[batch] + elapsed) * ageing[batch]
        years = np.minimum(years, outlook.interval(fit[batch], then, rules.take(batch)))
        going = (years >= least[batch]) & (elapsed < _YEARS_AHEAD) | (number < _LEAST_STEPS)
        going &= rules.enough[batch]
        batch, years, elapsed = batch[going], years[going], (elapsed + years)[going]
    rows = Schedule.joined(steps)
    return rows.take(np.lexsort((rows.number, rows.batch)))
