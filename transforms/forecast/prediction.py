"""Failures predicted for verifications that the fit has not seen."""

import numpy as np
import polars as pl

from methods.forecast.arrays import total
from methods.forecast.curves import CENTRAL, UNSEEN
from methods.forecast.decision import ENOUGH_TESTED
from methods.forecast.prediction import count_bounds
from transforms.forecast.fitting import fit_subjects
from transforms.forecast.units import Subjects, clock, column, gather_spans, numbers
from transforms.history.frames import History
from transforms.settings import Settings


def predicted_failures(history: History, settings: Settings, later: pl.DataFrame) -> pl.DataFrame:
    """`model_id`, `predicted`, `low` and `high` for the spans `later`, from a fit on `history`.

    The bounds are one-sided, and cover both the fit's uncertainty and the chance in a count. A
    model with too few tested to forecast from, or with no later span of known length, has no row.
    """
    subjects, spans = Subjects.of(history), gather_spans(later)
    batch = numbers(spans, "batch_id")
    model = subjects.model_of[batch]
    source = np.where(subjects.tested[batch] >= ENOUGH_TESTED, batch, model)
    known = subjects.tested[source] >= ENOUGH_TESTED
    spans, model, source = spans.filter(known), model[known] - subjects.batches, source[known]
    wanted = np.bincount(source, minlength=len(subjects.tested)) > 0
    fitted = fit_subjects(history, subjects, wanted, settings.confidence)

    unit, tested = fitted.unit_of[source], column(spans, "tested")
    times = clock(fitted.ageing[unit], column(spans, "wear"), column(spans, "span"))
    hazard = fitted.fit.curves.hazard(unit, np.stack(times, axis=1))[:, : UNSEEN + 1]
    failures = tested[:, None] * -np.expm1(np.minimum(hazard[..., 0] - hazard[..., 1], 0))
    models, place = np.unique(model, return_inverse=True)
    predicted, least, most, count = (
        total(place, values, len(models))
        for values in (failures[:, CENTRAL], failures[:, :UNSEEN].min(1), failures.max(1), tested)
    )
    low, high = count_bounds(predicted, least, most, count, settings.confidence)
    return pl.DataFrame(
        {"model_id": models.astype(np.uint32), "predicted": predicted, "low": low, "high": high}
    )
