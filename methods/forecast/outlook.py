"""A fit read off on a grid of ages, so that millions of instruments cost a look-up each."""

from dataclasses import dataclass

import numpy as np

from methods.forecast.arrays import Flags, Floats, Ints, ratio
from methods.forecast.curves import CENTRAL, HIGH, HORIZON_YEARS, UNSEEN, Curves

_UPPER_WEIGHT = 4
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


def mean_hazard(fit: Curves, ages: Floats) -> Floats:
    """The hazard up to ages [unit, point], averaged over the curves that the data allow.

    Upper curves count for more, since a wear-out can start unseen and a recovery cannot.
    """
    hazard, members = np.empty(ages.shape), fit.members(slice(UNSEEN))
    weights = np.ones(UNSEEN)
    weights[HIGH] = _UPPER_WEIGHT
    for unit in _blocks(len(ages)):
        weighted = members.hazard(unit, ages[unit]) * weights[:, None]
        hazard[unit] = weighted.sum(axis=1) / weights.sum()
    return hazard


@dataclass(frozen=True)
class Chances:
    """One instrument's prospects under a hazard.

    `years` is how long one that passes at each age then holds the target.
    """

    grid: AgeGrid
    hazard: Floats
    years: Floats

    @classmethod
    def of(cls, hazard: Floats, grid: AgeGrid, target: Floats) -> "Chances":
        """From the hazard up to each age of the grid."""
        ages = grid.ages
        line = Curves(np.log(ages[:, None, 1:]), np.log(np.maximum(hazard[:, None, 1:], 1e-200)))
        years = line.durations(np.arange(len(ages)), ages, target)[:, 0]
        return cls(grid, np.log(hazard + 1e-5), np.minimum(years, 2 * HORIZON_YEARS))

    def holds_for(self, unit: Ints, age: Floats) -> Floats:
        """Years until the chance of one that passes at `age` falls to the target."""
        return read(self.years, self.grid.locate(unit, age))

    def at(self, unit: Ints, age: Floats) -> Floats:
        """The hazard up to an age, plus a constant."""
        return np.exp(read(self.hazard, self.grid.locate(unit, age)))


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
        return cls(grid, ageing, forecast, lower, np.log(hazard + 1e-5))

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
