"""The share of a batch's meters in service that is out of limits, on each curve and date."""

import numpy as np

from methods.forecast.arrays import Floats, Ints, firsts, quantile, summed, total
from methods.forecast.curves import HORIZON_YEARS, Curves, crossing
from methods.plan.fleet import Cohorts

# The dates at which a crossing is looked for: shares of the way back from the middle cohort's pass
# to the earliest, and then multiples of the time that the middle cohort should last.
_BACK = np.array([1, 0.5, 0.2])
_AHEAD = np.array([0, 0.07, 0.15, 0.25, 0.36, 0.5, 0.65, 0.82, 1, 1.25, 1.6, 2.1, 3, 5, 10, 40])


def out_of_limits(curves: Curves, fit: Ints, cohorts: Cohorts, dates: Floats) -> Floats:
    """[batch, date, curve], if nothing is done. `dates` is [batch, date]."""
    batch = cohorts.batch
    shares = curves.failing(fit[batch], cohorts.wear, dates[batch] - cohorts.sound[:, None])
    if len(batch) == len(fit):
        return shares
    part = cohorts.count / total(batch, cohorts.count, 0)[batch]
    shares *= part[:, None, None].astype(np.float32)
    return np.minimum(summed(batch, shares), 1)


def target_dates(curves: Curves, fit: Ints, cohorts: Cohorts, target: Floats) -> Floats:
    """[batch, curve]: the date on which the meters in service fall to the target."""
    batch, first = cohorts.batch, firsts(cohorts.batch)
    middle, wear = (
        quantile(batch, values, cohorts.count, len(fit), 0.5)
        for values in (cohorts.sound, cohorts.wear)
    )
    years = curves.years_to_target(fit, wear, target)
    found = middle[:, None] + years
    if (mixed := np.diff(first, append=len(batch)) > 1).any():
        earliest = np.minimum.reduceat(cohorts.sound, first)[mixed, None]
        middle, usual = middle[mixed, None], np.median(years[mixed], axis=1)[:, None]
        dates = np.hstack([middle - (middle - earliest) * _BACK, middle + (usual + 1e-3) * _AHEAD])
        shares = out_of_limits(curves, fit[mixed], cohorts.of("batch", mixed), dates)
        # Nearly straight in time on this scale, whether the share rises evenly or steeply.
        allowed = (1 - target[mixed, None]).astype(np.float32)
        rising = np.log(shares + allowed[..., None] / 3)
        goal = np.broadcast_to(np.log(allowed * 4 / 3), found[mixed].shape)
        found[mixed] = np.minimum(crossing(rising, goal, dates), middle + 10 * HORIZON_YEARS)
    return found
