"""`remaining_life` and `batch_life`."""

from datetime import date

import numpy as np
import polars as pl

from methods.forecast.arrays import total
from methods.forecast.curves import HORIZON_YEARS
from methods.forecast.instrument import as_its_batch
from methods.forecast.outlook import AgeGrid, Chances, mean_hazards
from transforms.forecast.figures import Figures
from transforms.forecast.fitting import Fitted
from transforms.forecast.own_errors import own_prospects
from transforms.forecast.serving import Serving
from transforms.forecast.units import EPOCH, column, numbers
from transforms.history.frames import DAYS_PER_YEAR, History

_METHODS = pl.Series(["batch", "model", "own_errors", None], dtype=pl.Categorical)
_BATCH, _MODEL, _OWN, _NONE = range(4)
_BLOCK = 1 << 15  # instruments at a time, to stay in the processor's cache


def remaining_life(
    history: History, fitted: Fitted, figures: Figures, serving: Serving, grid: AgeGrid, as_of: date
) -> pl.DataFrame:
    """Each instrument's due date: from its own errors where it has them, else from its batch."""
    today, unit = (as_of - EPOCH).days, serving.unit
    elapsed = np.maximum(today - serving.sound_on, 0) / DAYS_PER_YEAR
    years, reliability = np.full((2, len(unit)), np.nan)
    method = np.where(figures.next.borrowed, _MODEL, _BATCH).astype(np.uint8)[serving.batch]
    method[unit < 0] = _NONE

    own = own_prospects(history, fitted, serving, elapsed, grid)
    years[own.rows], reliability[own.rows], method[own.rows] = own.years, own.reliability, _OWN
    # With no trend to go by, an error near zero says no more than the batch's own record does.
    general = unit >= 0
    general[own.rows[own.trended]] = False
    if len(others := np.flatnonzero(general)):
        chances = Chances.of(mean_hazards(fitted.fit.curves, grid.ages), grid, fitted.target)
        for first in range(0, len(others), _BLOCK):
            rows = others[first : first + _BLOCK]
            found = as_its_batch(chances, unit[rows], serving.age[rows], elapsed[rows])
            years[rows] = np.fmin(years[rows], found.years)
            reliability[rows] = np.fmin(reliability[rows], found.reliability)

    years[years > HORIZON_YEARS] = np.nan
    due = serving.sound_on + np.floor(years * DAYS_PER_YEAR)
    # The date and the chance are approximated apart. They must not disagree about today.
    target = np.append(fitted.target, np.nan)[unit]
    late = due < today
    reliability = np.where(late, np.minimum(reliability, target), np.maximum(reliability, target))
    names = history.batches.select(pl.col("model", "batch").cast(pl.Categorical))
    return history.instruments.hstack(names[history.instruments["batch_id"]]).with_columns(
        forecast_due_on=pl.Series(due, nan_to_null=True).cast(pl.Int32).cast(pl.Date),
        remaining_years=pl.Series(np.maximum(due - today, 0) / DAYS_PER_YEAR, nan_to_null=True),
        reliability_now=pl.Series(reliability, nan_to_null=True),
        method=_METHODS.gather(method),
    )


def batch_life(history: History, life: pl.DataFrame) -> pl.DataFrame:
    """`remaining_life` summed up by batch, without the service lives."""
    batches, batch = history.batches.height, numbers(life, "batch_id")
    out = 1 - column(life, "reliability_now")
    known = ~np.isnan(out)
    # A date past the horizon is null, but it is no unknown: it stands at the top of the order.
    left = pl.col("remaining_years").fill_null(1e6).filter(pl.col("method").is_not_null()).median()
    medians = life.group_by("batch_id").agg(left)
    remaining = np.full(batches, np.nan)
    remaining[numbers(medians, "batch_id")] = column(medians, "remaining_years")
    expected = total(batch, np.where(known, out, 0), batches)
    return history.batches.select("model", "batch").with_columns(
        in_service=np.bincount(batch, minlength=batches),
        remaining_years=np.where(remaining < 1e5, remaining, np.nan),
        expected_out_of_limits=np.where(total(batch, known, batches) > 0, expected, np.nan),
    )
