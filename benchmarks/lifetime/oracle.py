"""The course of a utility that knows a batch's true curve."""

from functools import cache

import numpy as np

from benchmarks.lifetime.cases import LAST_AGE, VERIFICATION, Case
from transforms.simulation.meters import make_meters, time_at_share

# Among so many further meters of the design, a share of 5% is counted to 0.1 points.
_CENSUS = 50_000
# With a tenth of a batch left, a later replacement can no longer change its cost by much.
_FEWEST = _CENSUS // 10


@cache
def oracle_ages(case: Case) -> tuple[float, ...]:
    """The ages at which it verifies all, and last the age at which it replaces them.

    It verifies just as the allowed share of those in service is out of limits. It replaces at
    whichever of those ages, or the last age of all, makes the cost of a meter-year least.
    """
    batch = case.batch
    meters = make_meters(batch.design, np.random.default_rng(3), _CENSUS)
    ages, costs = [0.0], [np.inf]
    serving, served, paid = _CENSUS, 0.0, case.replacement * _CENSUS
    wait = batch.true_years
    while ages[-1] < LAST_AGE and serving > _FEWEST:
        age = min(ages[-1] + wait, LAST_AGE)
        served += serving * (age - ages[-1])
        ages.append(age)
        costs.append(paid / served)
        paid += VERIFICATION * serving
        sound = ~meters.out_of_limits(np.full(serving, batch.pace * age))
        meters, serving = meters.only(sound), int(sound.sum())
        wait = time_at_share(meters, 1 - batch.target, batch.pace * age) / batch.pace
    return tuple(ages[1 : np.argmin(costs) + 1])
