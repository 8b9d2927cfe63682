"""The failures that each published method would have predicted, for the backtest."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import polars as pl

from methods.arrays import Array
from methods.shares import observed_share
from transforms.groups import Groups, alike, floats, integers
from transforms.history.frames import History
from transforms.published.applied import from_errors
from transforms.published.applied.from_counts import attribute_curves
from transforms.published.counts import Counts
from transforms.published.errors import Series
from transforms.settings import Settings

Curve = TypeVar("Curve")


def predicted_failures(history: History, settings: Settings, later: pl.DataFrame) -> pl.DataFrame:
    """`model_id`, `method` and `predicted`: each method that applies to a model, fitted on
    `history` and summed over `later`, which has the columns and batch ids of `history.spans`.
    """
    with np.errstate(all="ignore"):
        groups = Groups.of(history.batches, settings)
        counts, series = Counts(history.spans, groups), Series(history.readings, groups)
        group, tested, span, wear = _cells(later, groups, counts)

        def at(curve: Curve) -> Curve:
            return type(curve)(*(values[group] for values in vars(curve).values()))

        def chance(reliability: Callable[[Array], Array]) -> Array:
            """Of failing within the span, having been sound at its start."""
            return np.clip(
                1 - reliability(wear) / np.maximum(reliability(wear - span), 1e-300), 0, 1
            )

        fits = {
            "drift": from_errors.drift_fit(series),
            "regression": from_errors.regression_fit(series),
            "instability": from_errors.Walks(series).instability(),
        }
        chances = {
            method: np.where(fit.missing[group], np.nan, chance(at(fit.curve).reliability))
            for method, fit in fits.items()
        }
        # `attribute` knows only the span, and the model with the shorter interval sets it.
        curves = attribute_curves(counts, groups)
        fan, linear = curves.crossings(groups.target)
        chances["attribute"] = 1 - np.where(
            (np.isnan(fan) | (linear < fan))[group],
            at(curves).linear_reliability(span),
            at(curves).fan_reliability(span),
        )
        chances["checks"] = chance(at(counts.hazard).reliability)
        chances["reject-rate"] = _latest_share(counts, groups)[group]
    models = np.unique(group)
    frames = [
        pl.DataFrame(
            {
                "model_id": pl.Series(models - groups.batch_count, dtype=pl.UInt32),
                "method": pl.repeat(method, len(models), eager=True),
                "predicted": np.bincount(group, tested * each, len(groups))[models].astype(float),
            }
        )
        for method, each in chances.items()
    ]
    return pl.concat(frames).drop_nans("predicted").sort("model_id", maintain_order=True)


def _latest_share(counts: Counts, groups: Groups) -> Array:
    each = counts.campaigns
    _, tested, failed, *_ = each.pooled(observed_share(each.tested, each.failed), groups)
    return observed_share(tested, failed)


def _cells(later: pl.DataFrame, groups: Groups, counts: Counts) -> list[Array]:
    """Each cell's model (as a group), number tested, span and wear."""
    group = groups.whole_model[integers(later["batch_id"])]
    span = floats(later["span_years"])
    span = np.where(np.isnan(span), counts.mean_span[group], span)
    wear, tested = np.fmax(floats(later["wear_years"]), span), floats(later["tested"])
    return alike(group, tested, span, wear)
