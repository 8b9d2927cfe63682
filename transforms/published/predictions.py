"""The failures that each published method would have predicted, for the backtest."""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from operator import add
from typing import TypeVar

import numpy as np
import polars as pl

from methods.arrays import Array
from methods.shares import observed_share
from transforms.groups import Groups, floats, integers
from transforms.history.frames import History
from transforms.published.applied import from_ages, from_changes
from transforms.published.applied.from_counts import attribute_curves
from transforms.published.counts import Counts, log_step
from transforms.published.evidence import Gathering
from transforms.settings import Settings
from transforms.sums import Sums

Curve = TypeVar("Curve")


def predicted_failures(history: History, settings: Settings, later: pl.DataFrame) -> pl.DataFrame:
    """`model_id`, `method` and `predicted`: each method that applies to a model, fitted on
    `history` and summed over `later`, which has the columns and batch ids of `history.spans`.
    """
    return predicted_in_parts([history], settings, [later])


def predicted_in_parts(
    earlier: Sequence[History], settings: Settings, later: Iterable[pl.DataFrame]
) -> pl.DataFrame:
    """`predicted_failures` for a history and later spans that both come in parts."""
    with np.errstate(all="ignore"):
        evidence = Gathering(earlier, settings).evidence()
        groups, counts, series = evidence.groups, evidence.counts, evidence.series
        cells = reduce(add, (_cells(spans, groups, counts) for spans in later))
        group, tested = cells.key("group"), cells["tested"]
        span, wear = cells["span"] / tested, cells["wear"] / tested

        def at(curve: Curve) -> Curve:
            return type(curve)(*(values[group] for values in vars(curve).values()))

        def chance(reliability: Callable[[Array], Array]) -> Array:
            """Of failing within the span, having been sound at its start."""
            return np.clip(
                1 - reliability(wear) / np.maximum(reliability(wear - span), 1e-300), 0, 1
            )

        fits = {
            "drift": from_ages.drift_fit(series),
            "regression": from_ages.regression_fit(series),
            "instability": from_changes.Walks(series).instability(),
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


def _cells(later: pl.DataFrame, groups: Groups, counts: Counts) -> Sums:
    """Later spans by model (as a group), merged where their span and wear agree within 2%."""
    group = groups.whole_model[integers(later["batch_id"])]
    span = floats(later["span_years"])
    span = np.where(np.isnan(span), counts.mean_span[group], span)
    wear, tested = np.fmax(floats(later["wear_years"]), span), integers(later["tested"])
    by = {"group": group, "span": log_step(span), "wear": log_step(wear)}
    return Sums.of(by, tested=tested, span=tested * span, wear=tested * wear)
