"""`primary`: MI 1872-88, section 2."""

import math
from dataclasses import dataclass
from typing import Annotated

from methods.errors import InputError
from methods.inputs import Target, about, at_most, checked, exactly_one

HOURS_PER_MONTH = 720
_USE = "hours or cycles of use"


@dataclass(frozen=True)
class PrimaryResult:
    """A first interval."""

    interval_months: Annotated[float, about("The interval.", "months")]
    interval_years: Annotated[float, about("The same.", "years")]
    rounded_years: Annotated[
        int, about("Rounded down, unless the fraction is over 0.75.", "whole years")
    ]
    rounded_months: Annotated[
        int | None, about("Rounded down, where rounded_years is 0.", "whole months")
    ]
    interval_of_use: Annotated[float, about("The interval, if it is not set by date.", _USE)]
    metrological_mtbf_hours: Annotated[
        float, about("The mean time between errors beyond the limit.", _USE)
    ]


@checked
def primary(
    *,
    mtbf_hours: Annotated[
        float | None, about("The data sheet's mean time between failures.", _USE, gt=0)
    ] = None,
    reliability: Annotated[
        float | None, about("Or its chance of no failure within at_hours.", gt=0, lt=1)
    ] = None,
    at_hours: Annotated[float | None, about("The time of that reliability.", _USE, gt=0)] = None,
    usage: Annotated[float, about("The share of time in use.", ge=0, le=1)] = 1.0,
    metrological_share: Annotated[
        float, about("The share of failures that are errors beyond the limit.", gt=0, le=1)
    ] = 1.0,
    self_checked: Annotated[
        int, about("How many characteristics the instrument checks by itself.", ge=0)
    ] = 0,
    characteristics: Annotated[
        int | None, about("How many metrological characteristics it has.", ge=1)
    ] = None,
    target: Target = 0.95,
) -> PrimaryResult:
    """A first interval from the data sheet, for a model with no history."""
    exactly_one(mtbf_hours=mtbf_hours, reliability=reliability)
    if (reliability is None) != (at_hours is None):
        raise InputError("reliability and at_hours go together. Give both, or mtbf_hours alone.")
    if self_checked and characteristics is None:
        raise InputError("self_checked needs characteristics, the number that it is a part of.")
    at_most(self_checked=self_checked, characteristics=characteristics or 1)
    if reliability and at_hours:
        rate = -math.log1p(-metrological_share * (1 - reliability)) / at_hours
    else:
        rate = metrological_share / (mtbf_hours or math.nan)
    unchecked = 1 - 0.9 * self_checked / (characteristics or 1)
    use = -math.log(target) / (rate * (usage + 0.01) * unchecked)
    months = use / HOURS_PER_MONTH
    years = math.ceil(round(months / 12 - 0.75, 9))
    whole_months = None if years else math.floor(months)
    return PrimaryResult(months, months / 12, years, whole_months, use, 1 / rate)
