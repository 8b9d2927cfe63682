"""The share of a batch's meters in service that is out of limits, on each curve and date."""

import numpy as np

from methods.forecast.arrays import Floats, Ints, firsts, quantile, summed, total
from methods.forecast.curves import HORIZON_YEARS, Curves, crossing, quantiles
from methods.plan.fleet import Cohorts

# The dates at which a crossing is looked for: shares of the way back from the middle cohort's pass
# to the earliest, and then multiples of the time that the middle cohort should last.
_BACK = np.array([1, 0.5, 0.2])
_AHEAD = np.array([0, 0.07, 0.15, 0.25, 0.36, 0.5, 0.65, 0.82, 1, 1.25, 1.6, 2.1, 3, 5, 10, 40])
# Cohorts whose dates and wear scatter by less than this share of the time ahead are read as one.
# That is several times quicker, and moves a date by about a hundredth of that time.
_ALIKE = 0.12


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
    meters = total(batch, cohorts.count, len(fit))

    def moments(values: Floats) -> tuple[Floats, Floats]:
        mean = total(batch, cohorts.count * values, len(fit)) / meters
        return mean, total(batch, cohorts.count * (values - mean[batch]) ** 2, len(fit)) / meters

    (sound, apart), (wear, unlike) = moments(cohorts.sound), moments(cohorts.wear)
    years = curves.years_to_target(fit, wear, target)
    found, (usual,) = sound[:, None] + years, quantiles(years, 0.25)
    usual = usual + 1e-3
    if (mixed := np.maximum(apart / usual**2, unlike / (wear + usual) ** 2) > _ALIKE**2).any():
        middle = quantile(batch, cohorts.sound, cohorts.count, len(fit), 0.5)
        earliest = np.minimum.reduceat(cohorts.sound, first)[mixed, None]
        middle, usual = middle[mixed, None], usual[mixed, None]
        dates = np.hstack([middle - (middle - earliest) * _BACK, middle + usual * _AHEAD])
        shares = out_of_limits(curves, fit[mixed], cohorts.of("batch", mixed), dates)
        # Nearly straight in time on this scale, whether the share rises evenly or steeply.
        allowed = (1 - target[mixed, None]).astype(np.float32)
        rising = np.log(shares + allowed[..., None] / 3)
        goal = np.broadcast_to(np.log(allowed * 4 / 3), found[mixed].shape)
        found[mixed] = np.minimum(crossing(rising, goal, dates), middle + 10 * HORIZON_YEARS)
    return found
