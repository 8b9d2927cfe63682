"""`cost`: MI 1872-88, section 5, with state times derived from its assumptions."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from methods.arrays import HOURS_PER_YEAR, Array, Values, known
from methods.errors import InputError
from methods.inputs import Warnings, about, applying, checked
from methods.search import boundary, lowest

_SHORTEST_HOURS, _LONGEST_HOURS = 0.01, 1e9
NO_EVIDENT_FAILURES = 1e18
NEVER_PAYS = "The cost keeps falling as the interval grows: verifying does not pay."
COSTS_NOTHING = "The cost keeps falling as the interval shrinks. Check the cost of verifying."
AT_A_FLOOR = "A floor on trust or availability sets the interval, not the cost."
_MONEY = "money an hour"


@dataclass(frozen=True)
class CostResult:
    """The figures at `interval_hours`, and the best intervals."""

    cost_per_hour: Annotated[float | None, about("All costs, per hour of use.", _MONEY)]
    utilisation: Annotated[float | None, about("The share of time in use.")]
    availability: Annotated[
        float | None, about("The share of time sound and in use, verifications aside.")
    ]
    trust: Annotated[float | None, about("The share of its use for which it is sound.")]
    cheapest_hours: Annotated[
        float | None, about("The cheapest interval that holds the floors.", "hours")
    ]
    most_available_hours: Annotated[
        float | None, about("The most available interval; 0 if shorter is always better.", "hours")
    ]
    interval_years: Annotated[float | None, about("cheapest_hours, at 8,760 a year.", "years")]
    warnings: Warnings


@dataclass(frozen=True)
class Figures:
    """How instruments fare at an interval."""

    cost_per_hour: Array
    utilisation: Array
    availability: Array
    trust: Array


@dataclass(frozen=True)
class Optimum:
    """The best intervals: 0 if shorter is always better, NaN if longer is or none is `feasible`."""

    cheapest_hours: Array
    most_available_hours: Array
    feasible: Array
    at_floor: Array


@dataclass(frozen=True)
class Upkeep:
    """How instruments fail, are verified and are repaired; the fields are `cost`'s inputs."""

    hidden_mtbf_hours: Values
    evident_mtbf_hours: Values
    verification_hours: Values
    wait_hours: Values
    repair_hours: Values
    missed: Values
    false_reject: Values
    faulty_after_repair: Values
    owning_per_hour: Values
    verification_per_hour: Values
    repair_per_hour: Values
    loss_per_hour: Values

    def figures(self, hours: Values) -> Figures:
        """The mean figures over the cycle from one repair to the next."""
        evident, hidden = 1 / self.evident_mtbf_hours, 1 / self.hidden_mtbf_hours
        breaks, drifts = -np.expm1(-hours * evident), -np.expm1(-hours * hidden)
        either, whole = -np.expm1(-hours * (evident + hidden)), 1 - breaks
        begun_sound = (1 - self.faulty_after_repair) / (either + (1 - either) * self.false_reject)
        slipped = self.faulty_after_repair + begun_sound * whole * drifts * self.missed
        periods = begun_sound + slipped / (1 - whole * self.missed)
        sound = begun_sound * either / (evident + hidden)
        in_use = np.maximum(periods * breaks / evident, sound)
        verifying = periods * whole * self.verification_hours
        away = self.wait_hours + self.repair_hours
        cycle = in_use + verifying + away
        spent = (
            self.owning_per_hour * cycle
            + self.verification_per_hour * verifying
            + self.repair_per_hour * self.repair_hours
            + self.loss_per_hour * (in_use - sound)
        )
        return Figures(spent / in_use, in_use / cycle, sound / (in_use + away), sound / in_use)

    def optimum(self, min_trust: Values, min_availability: Values) -> Optimum:
        """Trust falls with the interval and availability has one peak: floors leave one range."""
        shortest, longest = np.asarray(_SHORTEST_HOURS), np.asarray(_LONGEST_HOURS)

        def trusted(hours: Array) -> Array:
            return self.figures(hours).trust >= min_trust

        def available(hours: Array) -> Array:
            return self.figures(hours).availability >= min_availability

        def price(hours: Array) -> Array:
            return self.figures(hours).cost_per_hour

        peak = lowest(lambda hours: -self.figures(hours).availability, shortest, longest)
        low = boundary(available, peak, shortest)
        high = np.minimum(boundary(available, peak, longest), boundary(trusted, shortest, longest))
        feasible = available(peak) & trusted(low)
        cheapest = lowest(price, low, np.maximum(low, high))
        endless = (high > longest / 2) & (price(longest) <= price(cheapest) * (1 + 1e-12))
        at_floor = (cheapest > high * 0.9999) | ((cheapest < low * 1.0001) & (low > 2 * shortest))
        rising = self.figures(longest).availability >= self.figures(peak).availability * (1 - 1e-12)
        return Optimum(
            np.where(feasible & ~endless, np.where(cheapest < 2 * shortest, 0, cheapest), np.nan),
            np.where(rising, np.nan, np.where(peak < 2 * shortest, 0, peak)),
            feasible,
            feasible & ~endless & at_floor,
        )


@checked
def cost(
    *,
    interval_hours: Annotated[
        float | None, about("An interval to give the figures for.", "hours", gt=0)
    ] = None,
    hidden_mtbf_hours: Annotated[
        float, about("The mean time to a failure that only verification finds.", "hours", gt=0)
    ],
    evident_mtbf_hours: Annotated[
        float | None, about("The mean time to a failure noticed at once.", "hours", gt=0)
    ] = None,
    verification_hours: Annotated[float, about("How long a verification takes.", "hours", ge=0)],
    wait_hours: Annotated[float, about("The wait for a repair.", "hours", ge=0)] = 0.0,
    repair_hours: Annotated[float, about("How long a repair takes.", "hours", ge=0)] = 0.0,
    missed: Annotated[float, about("The chance that a faulty one passes.", ge=0, lt=1)] = 0.0,
    false_reject: Annotated[float, about("The chance that a sound one fails.", ge=0, lt=1)] = 0.0,
    faulty_after_repair: Annotated[
        float, about("The chance that a repair leaves it faulty.", ge=0, lt=1)
    ] = 0.0,
    owning_per_hour: Annotated[float, about("The cost of owning it.", _MONEY, ge=0)] = 0.0,
    verification_per_hour: Annotated[float, about("The cost of verifying.", _MONEY, ge=0)],
    repair_per_hour: Annotated[float, about("The cost of repairing.", _MONEY, ge=0)] = 0.0,
    loss_per_hour: Annotated[float, about("The loss from using a faulty one.", _MONEY, ge=0)],
    min_trust: Annotated[float | None, about("A floor on trust.", ge=0, lt=1)] = None,
    min_availability: Annotated[float | None, about("A floor on availability.", ge=0, lt=1)] = None,
) -> CostResult:
    """The interval that costs least: verifications and repairs against the loss from errors."""
    upkeep = Upkeep(
        hidden_mtbf_hours,
        evident_mtbf_hours or NO_EVIDENT_FAILURES,
        verification_hours,
        wait_hours,
        repair_hours,
        missed,
        false_reject,
        faulty_after_repair,
        owning_per_hour,
        verification_per_hour,
        repair_per_hour,
        loss_per_hour,
    )
    best = upkeep.optimum(min_trust or 0, min_availability or 0)
    if not best.feasible:
        if not (min_trust or min_availability):
            raise OverflowError
        floors = {"min_trust": min_trust, "min_availability": min_availability}
        asked = " and ".join(f"{name} = {value:g}" for name, value in floors.items() if value)
        hours = np.fmin(best.most_available_hours, _LONGEST_HOURS)
        peak = upkeep.figures(np.maximum(hours, _SHORTEST_HOURS))
        raise InputError(
            f"No interval holds {asked}. At best, trust is "
            f"{upkeep.figures(_SHORTEST_HOURS).trust:.4f} and availability "
            f"{peak.availability:.4f}. Lower the floor."
        )
    here = upkeep.figures(interval_hours or math.nan)
    return CostResult(
        cost_per_hour=known(here.cost_per_hour),
        utilisation=known(here.utilisation),
        availability=known(here.availability),
        trust=known(here.trust),
        cheapest_hours=known(best.cheapest_hours),
        most_available_hours=known(best.most_available_hours),
        interval_years=known(best.cheapest_hours / HOURS_PER_YEAR),
        warnings=applying(
            {
                NEVER_PAYS: np.isnan(best.cheapest_hours),
                COSTS_NOTHING: best.cheapest_hours == 0,
                AT_A_FLOOR: best.at_floor,
            }
        ),
    )
