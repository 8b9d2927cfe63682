"""The share of each batch that is out of limits over time: `batch_outlook`, and its dates."""

import numpy as np
import polars as pl

from methods.forecast.arrays import Floats, total
from methods.forecast.curves import Curves, quantiles
from methods.plan.fleet import Stays
from methods.plan.shares import out_of_limits, target_dates
from methods.plan.work import out_during
from transforms.forecast.serving import as_dates, years_since_1970
from transforms.groups import greatest
from transforms.history.frames import DAYS_PER_YEAR
from transforms.plan.inputs import Planning, Stock
from transforms.plan.workload import YEARS_AHEAD

_POINTS, _VISITS = 17, 3


def holding_dates(planning: Planning, held: Stock) -> tuple[Floats, Floats]:
    """Until when each batch holds the target: at the confidence, and by the forecast."""
    batches, fitted = held.batches, planning.fitted

    def read(curves: Curves, rows: np.ndarray) -> Floats:
        found, fit = np.full((2, len(rows)), np.nan), batches.fit[rows]
        dates = target_dates(curves, fit, held.cohorts.of("batch", rows), batches.target[rows])
        found[:, rows] = quantiles(dates, 1 - planning.settings.confidence, 0.5)
        return found

    shown, expected = read(fitted.fit.curves, batches.fit >= 0)
    shown = np.fmin(shown, read(fitted.wary, np.append(fitted.doubted, False)[batches.fit])[0])
    due = greatest(held.cohorts.batch, held.cohorts.last_due, len(shown))
    return np.where(batches.held, np.minimum(shown, due), shown), expected


def batch_outlook(planning: Planning, held: Stock, stays: Stays, expected: Floats) -> pl.DataFrame:
    """From the last pass, or the crossing if that is earlier, to a little past the replacement."""
    today, rows, fitted = years_since_1970(planning.as_of), held.batches.fit >= 0, planning.fitted
    cohorts, fit = held.cohorts.of("batch", rows), held.batches.fit[rows]
    stays = stays.take(~stays.successor).of("batch", rows)
    start = np.minimum(
        greatest(cohorts.batch, cohorts.sound, len(fit)), np.minimum(expected[rows], today)
    )
    start = np.maximum(start, today - YEARS_AHEAD)
    gone = greatest(stays.batch, stays.until, len(fit))
    end = np.clip(np.maximum(expected[rows], gone) + 1, today + 2, today + YEARS_AHEAD)
    # The plan's line drops at each visit, so the first few have a point on either side.
    visits = pl.DataFrame(
        {"batch": stays.batch, "day": np.floor(stays.until * DAYS_PER_YEAR + 1e-4)}
    )
    visits = (
        visits.unique().sort("batch", "day").with_columns(nth=pl.int_range(pl.len()).over("batch"))
    )
    visits = visits.filter(pl.col("nth") < _VISITS)
    days = np.full((len(fit), _VISITS), np.inf)
    days[visits["batch"], visits["nth"]] = visits["day"]
    even = np.floor(np.linspace(start, end, _POINTS).T * DAYS_PER_YEAR)
    days = np.sort(np.minimum(np.hstack([even, days - 1, days + 1]), even[:, -1:]), axis=1)
    dates = days / DAYS_PER_YEAR

    def read(curves: Curves, some: np.ndarray, *levels: float) -> list[Floats]:
        shares = out_of_limits(curves, fit[some], cohorts.of("batch", some), dates[some])
        return quantiles(shares, *levels)

    confidence, doubted = planning.settings.confidence, fitted.doubted[fit]
    low, share, high = read(fitted.fit.curves, fit >= 0, 1 - confidence, 0.5, confidence)
    high[doubted] = np.maximum(high[doubted], read(fitted.wary, doubted, confidence)[0])
    meters = total(cohorts.batch, cohorts.count, len(fit))[:, None]
    planned = np.minimum(out_during(planning.central, fit, stays, dates) / meters, 1)
    names = fitted.groups.frame.select("model", "batch")
    return (
        names[np.repeat(held.number[rows], days.shape[1])]
        .with_columns(
            day=as_dates(dates.ravel()),
            out_of_limits=share.ravel(),
            low=low.ravel(),
            high=high.ravel(),
            planned=np.where(dates > gone[:, None], np.nan, planned).ravel(),
        )
        .filter((np.diff(days, axis=1, prepend=-np.inf) > 0).ravel())
    )
