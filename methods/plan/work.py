"""The visits, failures and meters out of limits that a way of working brings, year by year."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from methods.forecast.arrays import Floats, Ints, total
from methods.forecast.curves import Curves
from methods.plan.fleet import Stays


@dataclass(frozen=True)
class Work:
    """[cohort, year]. The unknown is NaN.

    In the middle of each year, a meter has `waited` so long since a pass at this `wear`.
    """

    verifications: Floats
    failures: Floats
    wear: Floats
    waited: Floats

    def out_of_limits(self, curve: Curves, fit: Ints) -> Floats:
        """The chance that it is then out of limits."""
        fits = np.repeat(fit, self.wear.shape[1])
        return _failing(curve, fits, self.wear.ravel(), self.waited.reshape(-1, 1)).reshape(
            self.wear.shape
        )


def _failing(curve: Curves, fit: Ints, wear: Floats, years: Floats) -> Floats:
    """[row, time] on a single curve; NaN where `fit` is -1."""
    found, rows = np.full(years.shape, np.nan), fit >= 0
    found[rows] = curve.failing(fit[rows], wear[rows], years[rows])[..., 0]
    return found


def at_intervals(
    curve: Curves,
    fit: Ints,
    sound: Floats,
    wear: Floats,
    ageing: Floats,
    due: Floats,
    interval: Callable[[Ints, Floats], Floats],
    ends: Floats,
    middles: Floats,
) -> Work:
    """For one meter of each cohort, which is verified when `due` and then at intervals.

    `interval` gives those for some of the cohorts at their wear. The years end on the dates `ends`.
    One that fails is replaced by one on the same schedule.
    """
    visits, failures = np.zeros((2, len(due), len(ends)))
    stays = np.zeros((2, len(due), len(ends)))  # the wear at the last pass, and the years since
    sound, wear, due = sound.copy(), wear.copy(), due.copy()
    for year, (end, middle) in enumerate(zip(ends, middles, strict=True)):
        stays[:, :, year] = wear, middle - sound
        if not len(rows := np.flatnonzero(due < end)):
            continue
        first, waited = due[rows], np.maximum(due[rows] - sound[rows], 0)
        then = (wear[rows] + waited) * ageing[rows]
        step = np.nan_to_num(interval(rows, then), nan=1e6)
        count = visits[rows, year] = np.ceil((end - first) / step)
        failures[rows, year] = _failing(curve, fit[rows], wear[rows], waited[:, None])[:, 0]
        if (again := count > 1).any():
            later = _failing(curve, fit[rows[again]], then[again], step[again, None])[:, 0]
            failures[rows[again], year] += (count[again] - 1) * later
        early = first <= middle
        stays[:, rows[early], year] = then[early], ((middle - first) % step)[early]
        sound[rows] = first + (count - 1) * step
        wear[rows], due[rows] = then + (count - 1) * step * ageing[rows], sound[rows] + step
    visits[np.isnan(due)] = failures[np.isnan(due)] = np.nan
    return Work(visits, failures, *stays)


def out_during(curve: Curves, fit: Ints, stays: Stays, dates: Floats) -> Floats:
    """[batch, date]: the meters out of limits on some dates [batch, date] of their course."""
    when, count = dates[stays.batch], dates.shape[1]
    # A cohort that is visited on a date counts as it was left.
    there = (stays.sound[:, None] <= when) & (when < stays.until[:, None])
    stay, date = np.nonzero(there)
    waited = (when[stay, date] - stays.sound[stay])[:, None]
    share = _failing(curve, fit[stays.batch[stay]], stays.wear[stay], waited)[:, 0]
    out = total(stays.batch[stay] * count + date, share * stays.count[stay], dates.size)
    return np.where(fit[:, None] >= 0, out.reshape(dates.shape), np.nan)


def found_failed(curve: Curves, fit: Ints, stays: Stays) -> Floats:
    """The failures that the verification at the end of each stay finds."""
    years = np.where(stays.verified & np.isfinite(stays.until), stays.until - stays.sound, 0)
    return stays.count * _failing(curve, fit[stays.batch], stays.wear, years[:, None])[:, 0]
