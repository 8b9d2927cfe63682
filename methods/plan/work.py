"""The visits, failures and meters out of limits that a way of working brings, year by year."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from methods.forecast.arrays import Floats, Ints, total
from methods.forecast.curves import Curves
from methods.plan.fleet import Stays


@dataclass(frozen=True)
class Work:
    """[cohort or batch, year]. `out` is counted in the middle of each year. The unknown is NaN."""

    verifications: Floats
    failures: Floats
    out: Floats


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
    visits, failures, out = np.zeros((3, len(due), len(ends)))
    sound, wear, due = sound.copy(), wear.copy(), due.copy()
    for year, (end, middle) in enumerate(zip(ends, middles, strict=True)):
        out[:, year] = _failing(curve, fit, wear, (middle - sound)[:, None])[:, 0]
        if not len(rows := np.flatnonzero(due < end)):
            continue
        first, waited = due[rows], np.maximum(due[rows] - sound[rows], 0)
        then = (wear[rows] + waited) * ageing[rows]
        step = np.nan_to_num(interval(rows, then), nan=1e6)
        count = visits[rows, year] = np.ceil((end - first) / step)
        later = _failing(curve, fit[rows], then, np.stack([step, (middle - first) % step], axis=1))
        found = _failing(curve, fit[rows], wear[rows], waited[:, None])[:, 0]
        failures[rows, year] = found + (count - 1) * later[:, 0]
        out[rows, year] = np.where(first <= middle, later[:, 1], out[rows, year])
        sound[rows] = first + (count - 1) * step
        wear[rows], due[rows] = then + (count - 1) * step * ageing[rows], sound[rows] + step
    visits[np.isnan(due)] = failures[np.isnan(due)] = np.nan
    return Work(visits, failures, out)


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
