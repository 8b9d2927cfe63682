"""`replacement-age`: the age at which replacing a meter that under-registers costs least.

In its year y a meter loses L(y) = revenue·(loss_new + loss_per_year·(y − ½)). Replacing it at the
price K every T years costs (K + ΣL(y)·v^y)/Σv^y a year, over y = 1…T, with v = 1/(1 + discount).
That is the present value of the endless chain of replacements, times the discount rate.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from methods.arrays import Array, Values, known
from methods.inputs import Warnings, about, applying, checked

AGES = np.arange(1.0, 101)
#: The minimum is flat, so every age that costs at most this share more is reported too.
_NEARLY = 0.02
NEVER_PAYS = "The cost keeps falling with age for 100 years: lost revenue pays for no replacement."
AT_LIFE = "The longest life allowed sets the age, not the cost."


@dataclass(frozen=True)
class ReplacementAgeResult:
    """The cheapest age, and those that cost nearly as little."""

    age_years: Annotated[int | None, about("The cheapest age to replace at.", "years")]
    earliest_years: Annotated[int, about("The least age within 2% of its cost.", "years")]
    latest_years: Annotated[int | None, about("The greatest such age.", "years")]
    cost_per_year: Annotated[
        float, about("Replacements and lost revenue at the cheapest age.", "money a year")
    ]
    warnings: Warnings


@dataclass(frozen=True)
class Cheapest:
    """The same for many kinds of meter. An age of 100 years or more is NaN."""

    age: Array
    earliest: Array
    latest: Array
    cost: Array
    cautions: dict[str, Array]


def yearly_costs(
    revenue: Values, replacement: Values, loss_new: Values, loss_per_year: Values, discount: Values
) -> Array:
    """A row for each of `AGES`, and a column for each kind of meter. The loss stops at 100%."""
    ages = AGES[:, None]
    worth = (1 + discount) ** -ages
    lost = revenue * np.minimum(loss_new + loss_per_year * (ages - 0.5), 1)
    return (replacement + np.cumsum(lost * worth, axis=0)) / np.cumsum(worth, axis=0)


def cheapest(costs: Array, life: Values) -> Cheapest:
    """The least of `yearly_costs` within a life, which is infinite if there is no bound to it."""
    last = np.maximum(np.floor(life), 1)
    allowed = np.where(AGES[:, None] <= last, costs, np.inf)
    least = allowed.min(axis=0)
    near = allowed <= least + _NEARLY * np.abs(least)
    age, latest = AGES[allowed.argmin(axis=0)], AGES[::-1][near[::-1].argmax(axis=0)]
    age, latest = (
        np.where((each < AGES[-1]) | (each == last), each, np.nan) for each in (age, latest)
    )
    cautions = {NEVER_PAYS: np.isnan(age), AT_LIFE: (age == last) & (costs.min(axis=0) < least)}
    return Cheapest(age, AGES[near.argmax(axis=0)], latest, least, cautions)


@checked
def replacement_age(
    *,
    revenue_per_year: Annotated[
        float, about("What a meter with no error would bill.", "money a year", gt=0)
    ],
    replacement: Annotated[float, about("The price of a meter, installed.", "money", gt=0)],
    loss_new: Annotated[
        float, about("The share that a new meter fails to register: 0.01 is 1%.", gt=-1, lt=1)
    ] = 0.0,
    loss_per_year: Annotated[float, about("How much that share grows each year.", gt=-1, lt=1)],
    discount: Annotated[float, about("The yearly rate of discount: 0.04 is 4%.", ge=0, lt=1)] = 0.0,
    max_life_years: Annotated[float | None, about("A legal life.", "years", ge=1)] = None,
) -> ReplacementAgeResult:
    """The whole number of years after which replacing a meter costs least, against lost revenue."""
    costs = yearly_costs(revenue_per_year, replacement, loss_new, loss_per_year, discount)
    if not np.isfinite(costs).all():
        raise OverflowError
    found = cheapest(costs, max_life_years or np.inf)
    age, latest = (int(years) if years else None for years in map(known, (found.age, found.latest)))
    return ReplacementAgeResult(
        age, int(found.earliest.item()), latest, found.cost.item(), applying(found.cautions)
    )
