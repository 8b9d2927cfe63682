"""`margin`: Konopelko, Fatina and Efremov, fragment 2."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy.special import ndtr

from methods.arrays import Array, Values
from methods.errors import InputError
from methods.inputs import ERROR_UNIT, Limit, about, checked

LONGEST_LIFE = 2
_FIT_FROM = 1 - 1e-4  # the paper's fifth instrument stands at exactly 1
_EQUAL = 1e-7


@dataclass(frozen=True)
class MarginResult:
    """One instrument's margin and the life that it leaves."""

    margin_adjusted: Annotated[
        float, about("The limit over the SD: the margin with no bias.", "SDs")
    ]
    margin: Annotated[float, about("The room between the mean error and the limit.", "SDs")]
    probability: Annotated[float, about("The chance of a reading within the limit.")]
    wear_per_year: Annotated[float, about("How fast the margin shrinks.", "SDs a year")]
    relative_life: Annotated[float, about("The life left, from 0 to 2.", "assigned intervals")]
    life_years: Annotated[float, about("The same.", "years")]
    fit: Annotated[bool, about("It lasts another interval.")]
    within_limits: Annotated[bool, about("Every reading was within the limit as found.")]
    mean: Annotated[float, about("The mean error.", ERROR_UNIT)]
    sd: Annotated[float, about("The SD used.", ERROR_UNIT)]


@dataclass(frozen=True)
class Margins:
    """The margins of many instruments."""

    sd: Array
    margin_adjusted: Array
    margin: Array

    @property
    def probability(self) -> Array:
        """The chance of a reading within the nearer limit."""
        return ndtr(self.margin)

    def wear(self, elapsed: Values) -> Array:
        """The margin lost each year."""
        return (self.margin_adjusted - self.margin) / elapsed

    def life(self, elapsed: Values, interval: Values, adjusted: Values, floor: Values) -> Array:
        """The time until the margin is down to the floor, in intervals; NaN if unknown."""
        room = np.where(adjusted, self.margin_adjusted, self.margin) - floor
        return np.clip(room / (np.maximum(self.wear(elapsed), 1e-100) * interval), 0, LONGEST_LIFE)


def margins(mean: Values, sd: Values, limit: Values, upper: Values, assume_sd: Values) -> Margins:
    """The margins, with the SD that the upper margin implies where the readings show none."""
    used = np.where(np.logical_or(assume_sd, sd <= _EQUAL * limit), limit / (2 * upper), sd)
    return Margins(used, limit / used, (limit - np.abs(mean)) / used)


def is_fit(relative_life: Array) -> Array:
    """Whether a life covers the next interval."""
    return relative_life >= _FIT_FROM


@checked
def margin(
    *,
    errors: Annotated[list[float], about("Repeated as-found errors.", ERROR_UNIT, min_length=1)],
    limit: Limit,
    elapsed_years: Annotated[float, about("The time since the last adjustment.", "years", gt=0)],
    interval_years: Annotated[float, about("The assigned interval.", "years", gt=0)],
    adjusted: Annotated[bool, about("It is adjusted before it returns to service.")] = True,
    floor_margin: Annotated[float, about("The least margin allowed.", "SDs", ge=0)] = 2.0,
    upper_margin: Annotated[
        float, about("Where readings are all equal, the SD is limit/(2 × this).", "SDs", gt=0)
    ] = 6.0,
    assume_sd: Annotated[bool, about("Use that SD whatever the readings' own.")] = False,
) -> MarginResult:
    """One instrument's margin of reliability and its remaining life, from repeated readings."""
    if len(errors) < 2 and not assume_sd:
        raise InputError("errors needs two or more readings to give an SD. Or set assume_sd.")
    mean, sd = float(np.mean(errors)), float(np.std(errors, ddof=1)) if len(errors) > 1 else 0.0
    found = margins(mean, sd, limit, upper_margin, assume_sd)
    life = found.life(elapsed_years, interval_years, adjusted, floor_margin)
    return MarginResult(
        margin_adjusted=float(found.margin_adjusted),
        margin=float(found.margin),
        probability=float(found.probability),
        wear_per_year=float(found.wear(elapsed_years)),
        relative_life=float(life),
        life_years=float(life * interval_years),
        fit=bool(is_fit(life)),
        within_limits=max(map(abs, errors)) <= limit * (1 + 1e-9),
        mean=mean,
        sd=float(found.sd),
    )
