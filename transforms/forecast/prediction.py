"""Failures predicted for verifications that the fit has not seen."""

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from methods.forecast.arrays import summed, total
from methods.forecast.curves import quantiles
from methods.forecast.decision import ENOUGH_TESTED
from methods.forecast.prediction import count_bounds
from transforms.forecast.evidence import Evidence, span_cells, undated_sums
from transforms.forecast.fitting import Fitted
from transforms.forecast.sums import added
from transforms.groups import floats, integers, numbered
from transforms.history.frames import History
from transforms.settings import Settings

_FIGURES = ("predicted", "low", "high")


def predicted_failures(history: History, settings: Settings, later: pl.DataFrame) -> pl.DataFrame:
    """`model_id`, `predicted`, `low` and `high` for the spans `later`, from a fit on `history`.

    The bounds are one-sided, and cover both the fit's uncertainty and the chance in a count. A
    model with too few tested to forecast from, or with no later span of known length, has no row.
    """
    return predicted_in_parts([history], settings, [later])


def predicted_in_parts(
    earlier: Sequence[History], settings: Settings, later: Iterable[pl.DataFrame]
) -> pl.DataFrame:
    """The same, for a history in parts and each part's later spans."""
    evidence = Evidence.of(earlier, None, undated_sums(earlier))
    cells = added([span_cells(spans) for spans in later], ("batch_id", "cell"))
    found = [pl.DataFrame(schema={"model_id": pl.UInt32, **dict.fromkeys(_FIGURES, pl.Float64)})]
    for first, piece in evidence.pieces():
        spans = cells.with_columns(pl.col("batch_id").cast(pl.Int64) - first)
        spans = spans.filter(pl.col("batch_id").is_between(0, piece.batches.height - 1))
        fitted = Fitted.of(piece, settings, only=integers(spans["batch_id"]))
        rows = _predicted(fitted, spans, settings.confidence)
        found.append(rows.with_columns(pl.col("model_id") + evidence.batches["model_id"][first]))
    return pl.concat(found, how="vertical_relaxed").cast({"model_id": pl.UInt32})


def _predicted(fitted: Fitted, spans: pl.DataFrame, confidence: float) -> pl.DataFrame:
    batch, enough = integers(spans["batch_id"]), fitted.tally.proven >= ENOUGH_TESTED
    source = np.where(enough[batch], batch, fitted.groups.whole_model[batch])
    known = enough[source]
    spans, batch, source = spans.filter(known), batch[known], source[known]
    row, (start, end), curves = fitted.row[source], fitted.tally.ages(spans), fitted.fit.curves
    tested = floats(spans["tested"])
    failures = tested[:, None] * curves.failing(row, start, (end - start)[:, None])[:, 0]
    # A model's batches are taken to err together, since they share so much of their shape.
    batches, place = numbered(batch)
    each = quantiles(summed(place, failures), 0.5, 1 - confidence, confidence)
    models, model = numbered(fitted.groups.model_id[batches])
    predicted, least, most, count = (total(model, v, 0) for v in (*each, total(place, tested, 0)))
    low, high = count_bounds(predicted, least, most, count, confidence)
    return pl.DataFrame({"model_id": models, "predicted": predicted, "low": low, "high": high})
