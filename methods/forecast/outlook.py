"""A fit read off on a grid of ages, so that millions of instruments cost a look-up each."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from methods.forecast.arrays import Flags, Floats, Ints, ratio
from methods.forecast.curves import CENTRAL, HIGH, HORIZON_YEARS, UNSEEN, Curves
from methods.forecast.exponents import MIDDLE

_UPPER_WEIGHT = 4
_FLOOR = 1e-5  # hazards are tabulated in logarithms, and start from zero
_POINTS = 56
_OLDEST_YEARS = 130.0
_BLOCK = 128  # units at a time, to stay in the processor's cache


@dataclass(frozen=True)
class AgeGrid:
    """For each unit, ages from 0 that are evenly spaced in log(1 + age / scale)."""

    scale: Floats
    step: Floats

    @classmethod
    def around(cls, typical_years: Floats) -> "AgeGrid":
        """A grid that is fine near each unit's typical age."""
        scale = np.clip(typical_years, 0.01, 50) / 8
        return cls(scale, np.log1p(_OLDEST_YEARS / scale) / (_POINTS - 1))

    @property
    def ages(self) -> Floats:
        """As [unit, point]."""
        return self.scale[:, None] * np.expm1(self.step[:, None] * np.arange(_POINTS))

    def locate(self, unit: Ints, age: Floats) -> tuple[Ints, Floats]:
        """Where ages fall in any table on this grid, for `read`."""
        place = np.log1p(age / self.scale[unit]) / self.step[unit]
        place = np.minimum(place, _POINTS - 1)
        left = np.minimum(place.astype(np.intp), _POINTS - 2)
        return left + unit * _POINTS, place - left


def read(table: Floats, where: tuple[Ints, Floats]) -> Floats:
    """Interpolate a table [unit, point]."""
    flat, (left, part) = table.reshape(-1), where
    value = flat.take(left)
    return value + part * (flat[1:].take(left) - value)


def mean_hazards(fit: Curves, ages: Floats) -> Floats:
    """The cautious and the likely hazard up to ages [unit, point], as [2, unit, point].

    The first averages all the curves that the data allow, the upper ones more heavily, since a
    wear-out can start unseen. The second keeps to the best exponent, and is never quite zero.
    """
    hazards, members = np.empty((2, *ages.shape)), fit.members(slice(UNSEEN))
    weights = np.ones(UNSEEN)
    weights[HIGH] = _UPPER_WEIGHT
    for unit in _blocks(len(ages)):
        each = members.hazard(unit, ages[unit])
        hazards[0, unit] = (each * weights[:, None]).sum(axis=1) / weights.sum()
        hazards[1, unit] = 0.75 * each[:, CENTRAL] + 0.25 * each[:, HIGH.start + MIDDLE]
    return hazards


@dataclass(frozen=True)
class Chances:
    """One instrument's prospects. `years` is how long a pass at each age holds the target.

    Up to then the cautious hazard counts. Past it the likely one takes over, or the steepest curve
    would soon write off every overdue instrument.
    """

    grid: AgeGrid
    cautious: Floats
    likely: Floats
    years: Floats

    @classmethod
    def of(cls, hazards: Floats, grid: AgeGrid, target: Floats) -> "Chances":
        """From `mean_hazards` at the ages of the grid."""
        ages, cautious = grid.ages, np.maximum(hazards[0, :, None, 1:], 1e-200)
        line = Curves(np.log(ages[:, None, 1:]), np.log(cautious))
        years = line.durations(np.arange(len(ages)), ages, target)[:, 0]
        cautious, likely = np.log(hazards + _FLOOR)
        return cls(grid, cautious, likely, np.minimum(years, 2 * HORIZON_YEARS))

    def since_pass(self, unit: Ints, age: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        """How long a pass at each age holds the target, and its hazard so many years later."""
        where = self.grid.locate(unit, age)
        holds, before = read(self.years, where), np.exp(read(self.cautious, where))

        def at(table: Floats, rows: Ints | slice, years: Floats) -> Floats:
            return np.exp(read(table, self.grid.locate(unit[rows], age[rows] + years)))

        def hazard(years: Floats) -> Floats:
            result = at(self.cautious, slice(None), np.minimum(years, holds)) - before
            late = np.flatnonzero(years > holds)
            result[late] += at(self.likely, late, years[late]) - at(self.likely, late, holds[late])
            return np.maximum(result, 0)

        return holds, hazard


@dataclass(frozen=True)
class Outlook:
    """By age at a pass: the forecast, its lower bound, and the central hazard up to that age.

    A unit that is not `ageing` counts from the last verification, so every pass is at age 0.
    """

    grid: AgeGrid
    ageing: Flags
    forecast: Floats
    lower: Floats
    hazard: Floats

    @classmethod
    def of(cls, fit: Curves, grid: AgeGrid, ageing: Flags, target: Floats) -> "Outlook":
        """Tabulate a fit."""
        ages = grid.ages
        forecast, lower = np.empty(ages.shape), np.empty(ages.shape)
        for unit in _blocks(len(ages)):
            bounds = fit.interval(unit, ages[unit] * ageing[unit, None], target[unit])
            forecast[unit], lower[unit] = bounds.estimate, bounds.lower
        hazard = fit.members(slice(CENTRAL, CENTRAL + 1)).hazard(np.arange(len(ages)), ages)[:, 0]
        longest = 2 * HORIZON_YEARS
        forecast, lower = np.minimum(forecast, longest), np.minimum(lower, longest)
        return cls(grid, ageing, forecast, lower, np.log(hazard + _FLOOR))

    def interval(self, unit: Ints, age: Floats) -> tuple[Floats, Floats]:
        """The forecast and its lower bound for a pass at an age."""
        where = self.grid.locate(unit, age)
        return read(self.forecast, where), read(self.lower, where)

    def failing(self, unit: Ints, age: Floats, years: Floats) -> Floats:
        """The share of those that pass at an age that fail `years` later."""
        age = age * self.ageing[unit]
        before, after = (read(self.hazard, self.grid.locate(unit, a)) for a in (age, age + years))
        return -np.expm1(np.minimum(np.exp(before) - np.exp(after), 0))

    def last_age(self, unit: Ints, age: Floats, years: Floats, table: Floats) -> Floats:
        """The age at which the interval in `table` falls under `years`; NaN past the horizon.

        It may dip and recover, as a bad sub-lot dies out. So this is the first fall after the
        present `age`, or the last before it if the interval is already too short.
        """
        holds_now = read(table, self.grid.locate(unit, age)) >= years
        ages, table, rows = self.grid.ages[unit], table[unit], np.arange(len(unit))
        holds = table >= years[:, None]
        falls = holds[:, :-1] & ~holds[:, 1:]
        falls &= np.where(
            holds_now[:, None], ages[:, 1:] > age[:, None], ages[:, :-1] <= age[:, None]
        )
        left = np.where(
            holds_now, falls.argmax(axis=1), _POINTS - 2 - falls[:, ::-1].argmax(axis=1)
        )
        before, after = table[rows, left], table[rows, left + 1]
        part = ratio(before - years, before - after)
        found = ages[rows, left] + part * (ages[rows, left + 1] - ages[rows, left])
        found = np.where(falls.any(axis=1), found, np.where(holds_now, np.inf, 0))
        return np.where((found <= HORIZON_YEARS) & self.ageing[unit], found, np.nan)


def _blocks(units: int) -> list[Ints]:
    return [np.arange(first, min(first + _BLOCK, units)) for first in range(0, units, _BLOCK)]
