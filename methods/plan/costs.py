"""What a year of a meter's service is worth: the cost per year of its cheapest life.

That is the price to beat. A step that keeps meters in service pays if it costs less for each year
that it gains. What has been spent on a batch already plays no part.
"""

from dataclasses import dataclass

import numpy as np

from methods.forecast.arrays import Floats, Ints
from methods.forecast.schedule import WORTH_KEEPING, Outlook
from methods.plan import tuned

_MOST_VISITS = 16
_AGES = np.arange(0.5, tuned.LONGEST_SERVICE + 0.01, 0.5)


@dataclass(frozen=True)
class Economy:
    """A batch's prices and limits. Revenue of `loss_new + loss_slope·age` is lost each year."""

    verification: Floats
    replacement: Floats
    loss_new: Floats
    loss_slope: Floats
    ceiling: Floats
    longest: Floats


def practical_interval(assigned: Floats) -> Floats:
    """The shortest interval worth having: a quarter of the assigned one, and no more than a year.

    It is at least three months, unless the assigned interval is under twice that.
    """
    return np.clip(WORTH_KEEPING * assigned, np.minimum(0.25, assigned / 2), 1)


def cheapest_life(
    outlook: Outlook, fit: Ints, ageing: Floats, assigned: Floats, economy: Economy
) -> tuple[Floats, Floats]:
    """The least cost per year of a new meter, and the length of the life that has it.

    The meter is verified whenever the forecast says, or with no fit as assigned, and the life may
    end at any of those visits or between them.
    """
    visits, age = [], np.zeros(len(fit))
    for _ in range(_MOST_VISITS):
        years = np.where(fit < 0, assigned, outlook.at(fit, age * ageing).estimate)
        visits.append(age := age + np.clip(years, 1e-3, economy.ceiling))
    ages = np.array(visits).T
    longest = np.minimum(np.minimum(economy.longest, tuned.LONGEST_SERVICE), age)[:, None]
    lives = np.minimum(np.hstack([ages, np.tile(_AGES, (len(fit), 1))]), longest)
    verified = (ages[:, None] < lives[..., None]).sum(axis=2)
    cost = economy.replacement[:, None] + economy.verification[:, None] * verified
    rates = (cost + _lost(economy.loss_new[:, None], economy.loss_slope[:, None], lives)) / lives
    best = np.arange(len(fit)), rates.argmin(axis=1)
    return rates[best], lives[best]


def _lost(new: Floats, slope: Floats, years: Floats) -> Floats:
    """The revenue lost in so many years. While a meter registers too much, nothing is gained."""
    first, last = np.maximum(new, 0), np.maximum(new + slope * years, 0)
    level = np.abs(slope) < 1e-12
    return np.where(level, first * years, (last**2 - first**2) / np.where(level, 1, 2 * slope))


def paying_age(rate: Floats, economy: Economy) -> Floats:
    """The age from which a meter loses more revenue a year than a new one costs in all."""
    rising = economy.loss_slope > 0
    age = (rate - economy.loss_new) / np.where(rising, economy.loss_slope, 1)
    return np.where(rising, np.maximum(age, 0), np.inf)
