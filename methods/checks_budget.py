"""`checks-budget`: Chinkov and Melnichenko 2004, problem 3."""

from dataclasses import dataclass
from typing import Annotated

from methods.arrays import Values
from methods.checks import Ageing, Downtime, Rate, interval_for
from methods.errors import InputError
from methods.hazard import Hazard
from methods.inputs import about, checked


@dataclass(frozen=True)
class ChecksBudgetResult:
    """What a number of checks can hold."""

    interval_years: Annotated[float, about("The time between full verifications.", "years")]
    first_check_years: Annotated[float, about("When the first check falls.", "years")]
    reliability: Annotated[float, about("The reliability that the checks hold.")]


def first_check(interval: Values, checks: Values, shrink: Values) -> Values:
    """Equation 9, solved for the first step."""
    return interval / ((checks + 1) * (1 - checks * shrink / 2))


@checked
def checks_budget(
    *,
    rate: Rate,
    ageing: Ageing = 0.0,
    downtime_years: Downtime,
    availability: Annotated[float, about("The availability to reach.", gt=0, lt=1)],
    checks: Annotated[int, about("How many checks can be made in an interval.", ge=0)],
    shrink: Annotated[float, about("The share by which each step is shorter.", ge=0, lt=1)] = 0.0,
) -> ChecksBudgetResult:
    """The reliability that a given number of checks holds at a given availability."""
    if checks * shrink > 1:
        raise InputError(
            f"checks × shrink = {checks * shrink:g} is over 1, where the paper's sum of the steps "
            f"does not hold. Set shrink to {1 / checks:.3g} or less."
        )
    interval = float(interval_for(availability, downtime_years))
    first = float(first_check(interval, checks, shrink))
    return ChecksBudgetResult(interval, first, float(Hazard(rate, ageing).reliability(first)))
