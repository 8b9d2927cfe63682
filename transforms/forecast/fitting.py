"""Fit the batches and models that some table needs."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from methods.forecast.arrays import Flags, Floats, Ints
from methods.forecast.cells import Cells
from methods.forecast.fit import Fit, fit
from transforms.forecast.errors import Points, in_units, read_changes, read_points
from transforms.forecast.units import Subjects, column
from transforms.history.frames import History


@dataclass(frozen=True)
class Fitted:
    """The fits of a shard. A *unit* is a subject that was fitted; `unit_of` is -1 for the others.

    A batch that holds all its model's verifications shares the model's unit. `points` are on the
    clock that `points_ageing` gives for each batch.
    """

    subjects: Subjects
    unit_of: Ints
    subject_of: Ints
    cells: Cells
    fit: Fit
    target: Floats
    confidence: float
    points: Points
    points_ageing: Flags

    @property
    def ageing(self) -> Flags:
        """Which units count from new."""
        return self.subjects.ageing[self.subject_of]


def fit_subjects(history: History, subjects: Subjects, wanted: Flags, confidence: float) -> Fitted:
    """Fit those of the wanted subjects that have anything to fit."""
    batches, model_of = subjects.batches, subjects.model_of
    wanted = wanted & (subjects.tested > 0)
    whole = wanted[:batches] & (subjects.tested[:batches] == subjects.tested[model_of])
    wanted[model_of[whole]] = True
    wanted[:batches] &= ~whole
    unit_of = np.where(wanted, np.cumsum(wanted) - 1, -1)
    cells = subjects.cells(unit_of)

    own, shared = subjects.ageing[:batches], subjects.ageing[model_of]
    own = np.where(wanted[:batches], own, shared)
    points = read_points(history.readings, own)
    changes = read_changes(points)
    differs = own != shared
    parts = [(changes, unit_of[:batches]), (changes, np.where(differs, -1, unit_of[model_of]))]
    if (differs & wanted[model_of]).any():
        some = history.readings.filter(pl.Series(differs).gather(history.readings["batch_id"]))
        parts.append((read_changes(read_points(some, shared)), unit_of[model_of]))

    subject_of = np.flatnonzero(wanted)
    target = column(history.batches, "target")[subjects.first_batch[subject_of]]
    # A batch on another clock than its model's measures another kind of change.
    family = np.append(np.where(differs, -1, model_of), np.full(len(wanted) - batches, -1))
    result = fit(cells, in_units(parts), family[subject_of], target, confidence)
    unit_of[:batches][whole] = unit_of[model_of[whole]]
    return Fitted(subjects, unit_of, subject_of, cells, result, target, confidence, points, own)
