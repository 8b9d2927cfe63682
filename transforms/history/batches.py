"""The list of batches, with what the settings say of their models."""

import numpy as np
import polars as pl

from transforms.settings import Settings

_KEY = ["model", "batch"]
TOTALS = ("tested", "failed", "spans_assumed", "spans_unknown")


def tally_members(instruments: pl.DataFrame, counts: pl.DataFrame) -> pl.DataFrame:
    """The `size` of each group by manufacturer."""
    who = ("group", "manufacturer")
    named = instruments.lazy().filter("present").group_by(who).agg(size=pl.len().cast(pl.Int64))
    return pl.concat([named.collect(), counts.select(*who, size="tested")])


def tally_names(records: pl.DataFrame) -> pl.DataFrame:
    """How often each model is given each name for display."""
    return records.select("model", "model_name").drop_nulls().group_by(pl.all()).len()


def list_batches(members: pl.DataFrame, names: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Numbered batches, from the tallies of members and of names."""
    text = pl.col(*_KEY, "manufacturer").cast(pl.String)
    sizes = members.group_by(*_KEY, "manufacturer").agg(pl.col("size").sum()).with_columns(text)
    maker = pl.col("manufacturer")
    only = pl.when(maker.drop_nulls().n_unique() == 1).then(maker.drop_nulls().first())
    batches = (
        sizes.with_columns(model_manufacturer=only.over("model"))
        .sort(*_KEY, maker.is_null(), -pl.col("size"), "manufacturer")
        .unique(_KEY, keep="first", maintain_order=True)
        .with_columns(maker.fill_null(pl.col("model_manufacturer")))
        .drop("size")
        .with_row_index("batch_id")
    )
    models = _model_settings(batches["model"].unique(maintain_order=True), settings)
    models = models.join(_display_names(names), on="model", how="left")
    return batches.join(models, on="model", maintain_order="left")


def tally_totals(batches: pl.DataFrame, tested: pl.DataFrame) -> pl.DataFrame:
    """The `TOTALS` of one part's spans."""
    return with_totals(batches.select("batch_id"), tested)


def with_totals(batches: pl.DataFrame, tested: pl.DataFrame) -> pl.DataFrame:
    """The batches with the counts of some spans, in place of any that they had."""
    size = pl.col("tested")
    counts = tested.select(
        "tested",
        "failed",
        spans_assumed=size * pl.col("assumed"),
        spans_unknown=size * pl.col("span_years").is_null(),
    )
    batch = tested["batch_id"].to_numpy()
    return batches.with_columns(
        pl.Series(count.name, np.bincount(batch, count.to_numpy(), batches.height), pl.Int64)
        for count in counts
    )


def _model_settings(names: pl.Series, settings: Settings) -> pl.DataFrame:
    rows = [
        (
            name,
            model.target or settings.target,
            model.interval_years,
            model.past_interval_years,
            model.max_interval_years,
            model.renewal == "always",
            model.simulated,
            model.scheme is not None,
            model.removals == "suspect",
            model.category,
        )
        for name in names
        for model in [settings.model(name)]
    ]
    schema = {
        "model": pl.String,
        **dict.fromkeys(("target", "set_years", "past_years", "max_interval_years"), pl.Float64),
        **dict.fromkeys(
            ("renewal_always", "simulated", "under_scheme", "removals_suspect"), pl.Boolean
        ),
        "category": pl.String,
    }
    return pl.DataFrame(rows, schema=schema, orient="row").with_row_index("model_id")


def _display_names(names: pl.DataFrame) -> pl.DataFrame:
    return (
        names.group_by(pl.col("model", "model_name").cast(pl.String))
        .sum()
        .sort("len", "model_name", descending=[True, False])
        .unique("model", keep="first")
        .drop("len")
    )
