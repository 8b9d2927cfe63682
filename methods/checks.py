"""`checks`: Chinkov and Melnichenko 2004, problems 1 and 2."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice, takewhile
from typing import Annotated, Literal

import numpy as np

from methods.arrays import Array, Values, known
from methods.errors import InputError
from methods.hazard import Hazard
from methods.inputs import Target, Warnings, about, applying, checked, exactly_one

MOST_CHECKS = 10_000
SHRINKS_TOO_FAST = (
    "With this shrink the steps never add up to the interval (it must be under the first step "
    "over the interval), so there is no geometric estimate."
)

Rate = Annotated[float, about("The failure rate when new.", "1/year", ge=0)]
Ageing = Annotated[float, about("Reliability is exp(−rate·t − ageing·t²).", "1/year²", ge=0)]
Downtime = Annotated[float, about("The time lost to verification and repair.", "years", gt=0)]


@dataclass(frozen=True)
class ChecksResult:
    """An interval and the checks within it."""

    interval_years: Annotated[float, about("The time between full verifications.", "years")]
    checks: Annotated[int, about("How many checks fall within it.")]
    check_years: Annotated[tuple[float, ...], about("When they fall.", "years")]
    availability: Annotated[float, about("The interval over the interval plus the downtime.")]
    checks_geometric: Annotated[float | None, about("The paper's estimate of `checks`.")]
    warnings: Warnings


def allowances(target: Values) -> tuple[Array, Array]:
    """The hazard that may build up before the first check, and between two later ones."""
    return -np.log(target), np.log(2 - target)  # (1 − (1 − P)²)/P = 2 − P


def time_due(hazard: Hazard, target: Values, earlier_checks: Values) -> Array:
    """When reliability next falls to the target after so many checks."""
    first, later = allowances(target)
    return hazard.time_of(first + earlier_checks * later)


def checks_before(hazard: Hazard, target: Values, years: Values) -> Array:
    """How many checks fall before a time."""
    first, later = allowances(target)
    return np.maximum(np.ceil((hazard.built_up(years) - first) / later - 1e-9), 0)


def interval_for(availability: Values, downtime_years: Values) -> Values:
    """The interval that gives this availability (equation 7)."""
    return downtime_years * availability / (1 - availability)


def geometric_checks(interval: Values, first: Values, shrink: Values) -> Array:
    """Equation 10; NaN where inequality 11 fails."""
    u = np.maximum(interval / first - 1, 0)
    estimate = (1 + shrink / 2) * u + shrink / 2 * (1 + 1.5 * shrink) * u**2
    return np.where(shrink < first / interval, estimate, np.nan)


def _second_order_times(rate: float, ageing: float, target: float) -> Iterator[float]:
    time, (allowed, later) = 0.0, map(float, allowances(target))
    while True:
        pace = rate + 2 * ageing * time
        bend = ageing * allowed / pace**2 if pace else math.inf
        if bend > 0.25:
            raise InputError(
                f'solver = "second-order" does not hold here: ageing·L/r² is {bend:.3g}, over '
                '0.25. Use solver = "exact".'
            )
        time, allowed = time + allowed / pace * (1 - bend), later
        yield time


@checked
def checks(
    *,
    rate: Rate,
    ageing: Ageing = 0.0,
    downtime_years: Downtime,
    target: Target = 0.95,
    checks: Annotated[
        int | None, about("How many checks to make in an interval.", ge=0, le=MOST_CHECKS)
    ] = None,
    availability: Annotated[
        float | None, about("Or the availability to reach.", gt=0, lt=1)
    ] = None,
    solver: Annotated[
        Literal["exact", "second-order"], about("Exact steps, or the paper's approximation.")
    ] = "exact",
    shrink: Annotated[
        float | None,
        about("For the geometric estimate: the share by which each step is shorter.", ge=0, lt=1),
    ] = None,
) -> ChecksResult:
    """The interval, and when to check instruments within it so that they hold the target.

    A check is due whenever reliability falls to the target, and lifts it to 1 − (1 − target)².
    """
    exactly_one(checks=checks, availability=availability)
    if not rate and not ageing:
        raise InputError("rate and ageing are both 0, so no check is ever due. Give one above 0.")
    times: Iterator[float] = (float(time_due(Hazard(rate, ageing), target, n)) for n in count())
    if solver == "second-order":
        times = _second_order_times(rate, ageing, target)
    first = next(times)
    if availability is None:
        *due, interval = first, *islice(times, checks)
    else:
        interval = float(interval_for(availability, downtime_years))
        candidates = (first, *islice(takewhile(lambda t: t < interval, times), MOST_CHECKS))
        due = [time for time in candidates if time < interval * (1 - 1e-9)]
        if len(due) > MOST_CHECKS:
            raise InputError(
                f"availability = {availability} needs an interval of {interval:.4g} years and "
                f"over {MOST_CHECKS:,} checks. Lower it, or check downtime_years."
            )
    estimate = None if shrink is None else known(geometric_checks(interval, first, shrink))
    return ChecksResult(
        interval_years=interval,
        checks=len(due),
        check_years=tuple(due),
        availability=interval / (interval + downtime_years),
        checks_geometric=estimate,
        warnings=applying({SHRINKS_TOO_FAST: shrink is not None and estimate is None}),
    )
