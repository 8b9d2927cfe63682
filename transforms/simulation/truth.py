"""What a forecast should find, by counting among many more meters of the same batch."""

import numpy as np
from numpy.typing import ArrayLike

from transforms.simulation.ageing import Floats
from transforms.simulation.batch import Batch
from transforms.simulation.meters import CENSUS, make_meters, time_at_share

_SURVIVORS = 20_000


def true_reliability(batch: Batch, years: ArrayLike) -> Floats:
    """The share within limits at each age, when the meters are left alone from new."""
    meters = make_meters(batch.design, np.random.default_rng(1), CENSUS)
    return np.array([1 - meters.share_out(batch.pace * age) for age in np.atleast_1d(years)])


def true_next_years(batch: Batch, age_years: float) -> float:
    """The true interval of meters that are sound at this age and were at each verification before.

    It is infinite when those that remain never fall to the target.
    """
    if batch.renewal == "adjust":
        return batch.true_years
    meters = make_meters(batch.design, np.random.default_rng(2), _SURVIVORS)
    sound = np.ones(_SURVIVORS, dtype=bool)
    for age in (*(age for age in batch.verified_at if age < age_years), age_years):
        sound &= ~meters.out_of_limits(np.full(_SURVIVORS, batch.pace * age))
    if not sound.any():
        return 0.0
    left = meters.only(sound)
    return time_at_share(left, 1 - batch.target, batch.pace * age_years) / batch.pace
