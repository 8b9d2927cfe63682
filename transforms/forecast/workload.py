"""`workload`: the verifications and failures of the coming years."""

from datetime import date

import numpy as np
import polars as pl

from methods.forecast.arrays import Floats, total
from methods.forecast.outlook import Outlook
from methods.forecast.schedule import Cohorts, interval_at, work
from methods.forecast.series import DAY
from transforms.forecast.figures import Figures
from transforms.forecast.serving import Serving
from transforms.forecast.units import EPOCH, column, numbers
from transforms.history.frames import DAYS_PER_YEAR, History

YEARS_AHEAD = 20


def workload(
    history: History, figures: Figures, serving: Serving, outlook: Outlook, as_of: date
) -> pl.DataFrame:
    """Follow the instruments in service. One that fails is replaced by one on the same schedule."""
    years = range(as_of.year, min(as_of.year + YEARS_AHEAD, date.max.year) + 1)
    today = (as_of - EPOCH).days
    ends = np.array([(date(year, 12, 31) - as_of).days + 0.5 for year in years]) / DAYS_PER_YEAR
    groups = _cohorts(history, serving)
    batch, count = numbers(groups, "batch"), column(groups, "count")
    since, due = ((column(groups, name) - today) / DAYS_PER_YEAR for name in ("sound_on", "due_on"))
    cohorts = Cohorts(numbers(groups, "unit"), column(groups, "age"), since)
    interval = np.maximum(column(groups, "interval_years"), DAY)
    assigned = work(outlook, cohorts, np.maximum(due, 0), interval, ends)

    rules = figures.next.rules.take(batch)
    first = since + interval_at(outlook, cohorts.unit, cohorts.age, rules)
    first = np.where(rules.enough | np.isnan(due), first, due)
    scheduled = work(outlook, cohorts, np.maximum(first, 0), rules, ends)

    model = numbers(history.batches, "model_id")
    present, place = np.unique(model[batch], return_inverse=True)
    cell = (place[:, None] * len(years) + np.arange(len(years))).ravel()

    def summed(values: Floats) -> Floats:
        return total(cell, (values * count[:, None]).ravel(), len(present) * len(years))

    names = history.batches.select("model")[np.searchsorted(model, np.repeat(present, len(years)))]
    return names.with_columns(
        year=np.tile(np.array(years), len(present)),
        assigned=pl.Series(summed(assigned.verifications), nan_to_null=True),
        recommended=pl.Series(summed(scheduled.verifications), nan_to_null=True),
        expected_failed=summed(scheduled.failures),
        expected_failed_assigned=summed(assigned.failures),
    )


def _cohorts(history: History, serving: Serving) -> pl.DataFrame:
    """Instruments of a batch that were sound in one quarter, at like wear, and are due together."""
    frame = history.instruments.select("interval_years", pl.col("due_on").cast(pl.Int32))
    sound_on = pl.col("sound_on")
    return (
        frame.with_columns(
            batch=serving.batch,
            unit=serving.unit,
            sound_on=pl.Series(serving.sound_on, nan_to_null=True).cast(pl.Int32),
            days_worn=(serving.age * DAYS_PER_YEAR).astype(np.int64),
        )
        .lazy()
        .filter(sound_on.is_not_null())
        .group_by(
            "interval_years",
            key=pl.col("batch") * 2**40
            + _quarter(sound_on) * 2**24
            + (_quarter(pl.col("due_on")) - _quarter(sound_on)).fill_null(0).clip(0, 4095) * 2**12
            + pl.col("days_worn") // 365,
        )
        .agg(
            pl.col("batch", "unit").first(),
            pl.col("sound_on", "due_on").cast(pl.Int64).sum() / pl.len(),
            age=pl.col("days_worn").sum() / pl.len() / DAYS_PER_YEAR,
            count=pl.len(),
        )
        .with_columns(due_on=pl.when(pl.col("interval_years").is_not_null()).then("due_on"))
        .sort("key", "interval_years")
        .collect()
    )


def _quarter(day: pl.Expr) -> pl.Expr:
    """Quarters from the year 1, which begin with the calendar's years from 1901 to 2099."""
    return ((day.cast(pl.Int64) * 16 + 8) // 1461 + 4 * 1969).clip(0, 2**16 - 1)
