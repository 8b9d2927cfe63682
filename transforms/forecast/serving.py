"""The instruments in service, as cohorts that move together."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from methods.forecast.arrays import Columns, Floats, Ints
from transforms.forecast.fitting import Tally
from transforms.groups import floats, integers
from transforms.history.frames import DAYS_PER_YEAR

EPOCH = date(1970, 1, 1)


def years_since_1970(day: date) -> float:
    """A date on the axis that the forecast and the plan count on."""
    return (day - EPOCH).days / DAYS_PER_YEAR


def as_dates(years: Floats) -> pl.Series:
    """The days on which some times fall, from years since 1970. NaN is null."""
    last = (date.max - EPOCH).days
    days = np.minimum(np.floor(years * DAYS_PER_YEAR + 1e-4), last)
    return pl.Series(days, nan_to_null=True).cast(pl.Int32).cast(pl.Date)


@dataclass(frozen=True)
class Serving(Columns):
    """`Evidence.cohorts` as arrays. Dates are years since 1970, and the unknown is NaN.

    They were last known `sound` at the `wear` of their model's clock, and fall `due` after their
    `interval`. Those are means, beside the earliest and latest dates.
    """

    batch: Ints
    count: Floats
    sound: Floats
    first_sound: Floats
    wear: Floats
    interval: Floats
    due: Floats
    first_due: Floats
    last_due: Floats

    @classmethod
    def read(cls, cohorts: pl.DataFrame, tally: Tally) -> "Serving":
        """One of unknown wear is taken to be as worn as those of its model that were tested."""
        batch, count = integers(cohorts["batch_id"]), floats(cohorts["count"])
        first_sound, first_due, last_due, sound, due = (
            floats(cohorts[name]) / DAYS_PER_YEAR
            for name in ("min_sound", "min_due", "max_due", "sound", "due")
        )
        known = cohorts["max_wear"].is_not_null().to_numpy()
        wear = np.where(known, floats(cohorts["wear"]) / count, tally.usual_wear[batch])
        # A sum of unknown dates is 0, where their earliest is NaN.
        sound, due = sound / count + 0 * first_sound, due / count + 0 * first_due
        wear, interval = wear * tally.ageing[batch], floats(cohorts["interval_years"])
        return cls(batch, count, sound, first_sound, wear, interval, due, first_due, last_due)
