"""The instruments in service, as arrays."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from methods.forecast.arrays import Flags, Floats, Ints
from methods.forecast.curves import HORIZON_YEARS
from transforms.forecast.figures import Figures
from transforms.forecast.fitting import Fitted
from transforms.forecast.units import EPOCH, column, numbers
from transforms.history.frames import DAYS_PER_YEAR, History


@dataclass(frozen=True)
class Serving:
    """The instruments in service: each one's batch, fit (-1 if none), and last known sound state.

    `sound_on` is in days from 1970, NaN if unknown; `age` is the wear on its fit's clock.
    """

    batch: Ints
    unit: Ints
    sound_on: Floats
    age: Floats

    @classmethod
    def of(cls, history: History, fitted: Fitted, figures: Figures, as_of: date) -> "Serving":
        """Read them from a history."""
        frame, verdict = history.instruments, figures.next
        batch = numbers(frame, "batch_id")
        sound_on = frame["sound_on"].cast(pl.Int32).cast(pl.Float64).to_numpy()
        unit = np.where(verdict.rules.enough, verdict.unit, -1)[batch]
        unit[np.isnan(sound_on)] = -1
        age = column(frame, "wear_years")
        if len(unknown := np.flatnonzero(np.isnan(age))):
            # One of unknown age is taken to be as old as its batch.
            age, waited = age.copy(), ((as_of - EPOCH).days - sound_on[unknown]) / DAYS_PER_YEAR
            age[unknown] = np.fmax(figures.wear[batch[unknown]] - waited, 0)
        ageing: Flags = np.append(fitted.ageing, False)
        return cls(batch, unit, sound_on, np.minimum(age, 2 * HORIZON_YEARS) * ageing[unit])
