"""Each method refitted without a model's latest campaigns, against what those campaigns found."""

from dataclasses import replace

import polars as pl

from transforms.forecast import predicted_failures as by_forecast
from transforms.history import History
from transforms.history.batches import with_totals
from transforms.published import predicted_failures as by_published
from transforms.settings import Settings
from transforms.tables.reviews import BACKTEST

FORECAST = "forecast"

_LEAST_TESTED = 30
_HELD_OUT = 0.25
_HELD_OUT_RANGE = (0.05, 0.6)
_PAUSE_DAYS = 90


def backtest(history: History, settings: Settings) -> pl.DataFrame:
    """The `backtest` table of some models. One with too few dated verifications has no rows."""
    cuts = cutoffs(history)
    if cuts.is_empty():
        return BACKTEST.empty()
    earlier, later = split(history, cuts)
    ours = by_forecast(earlier, settings, later)
    theirs = by_published(earlier, settings, later)
    predictions = pl.concat(
        [
            ours.with_columns(method=pl.lit(FORECAST)),
            theirs.with_columns(pl.col("method").cast(pl.String)),
        ],
        how="diagonal_relaxed",
    )
    observed = (
        later.group_by("batch_id")
        .agg(pl.sum("tested", "failed"))
        .join(earlier.batches.select("batch_id", "model_id", "model"), on="batch_id")
        .group_by("model_id", "model")
        .agg(pl.sum("tested"), observed=pl.sum("failed"))
        .join(cuts, on="model")
    )
    table = BACKTEST.conform(predictions.join(observed, on="model_id"))
    return table.drop_nulls("predicted").sort(BACKTEST.key)


def cutoffs(history: History) -> pl.DataFrame:
    """`model` and `cutoff`, the last day fitted, for each model that can be cut.

    About the latest quarter of the tests is held out. The cut falls in a pause between campaigns
    if there is one, else at the end of a year, else at the end of a month.
    """
    day, following = pl.col("verified_on"), pl.col("following")
    held = pl.col("total") - pl.col("fitted")
    share = held / pl.col("total")
    fair = share.is_between(*_HELD_OUT_RANGE)
    preference = (
        pl.when(fair & ((following - day).dt.total_days() >= _PAUSE_DAYS))
        .then(0)
        .when(fair & (following.dt.year() != day.dt.year()))
        .then(1)
        .otherwise(2)
    )
    return (
        history.spans.lazy()
        .drop_nulls(["verified_on", "span_years"])
        .with_columns(model_id=pl.lit(history.batches["model_id"]).gather(pl.col("batch_id")))
        .group_by("model_id", "verified_on")
        .agg(pl.sum("tested"))
        .sort("model_id", "verified_on")
        .with_columns(
            fitted=pl.col("tested").cum_sum().over("model_id"),
            total=pl.col("tested").sum().over("model_id"),
            following=day.shift(-1).over("model_id"),
        )
        .filter(
            pl.min_horizontal("fitted", held) >= _LEAST_TESTED,
            following > day.dt.month_end(),
        )
        .sort("model_id", preference, (share - _HELD_OUT).abs(), day)
        .unique("model_id", keep="first", maintain_order=True)
        .join(history.batches.lazy().select("model_id", "model").unique(), on="model_id")
        .select("model", cutoff=day)
        .collect()
    )


def split(history: History, cuts: pl.DataFrame) -> tuple[History, pl.DataFrame]:
    """The history of the models in `cuts` as it stood on their cut-offs, and the spans after.

    Undated counts are in neither, since they might tell of the future.
    """
    history = replace(history, instruments=history.instruments.clear())
    history = history.of_batches(history.batches["model"].is_in(cuts["model"].implode()))
    batches = history.batches.join(cuts, on="model", how="left", maintain_order="left")
    before = pl.col("verified_on") <= pl.lit(batches["cutoff"]).gather(pl.col("batch_id"))
    spans = history.spans.filter(before)
    earlier = replace(
        history,
        batches=with_totals(history.batches, spans),
        spans=spans,
        readings=history.readings.filter(before),
    )
    return earlier, history.spans.filter(~before, pl.col("span_years").is_not_null())
