"""What else goes with failure in a model: region, bench, variant, throughput and year."""

import polars as pl

from methods.standardisation import poisson_bounds
from transforms.history.frames import FACTORS
from transforms.history.notices import warnings_of
from transforms.history.rows import stated
from transforms.reviews.cells import SUMS, TIMES, compare, pooled
from transforms.tables.inputs import WARNINGS
from transforms.tables.reviews import FACTOR_EFFECTS

_THROUGHPUT_BANDS = 4
# A part that keeps its interval is still worth a warning if it clearly fails this many times as
# often as its batch and uses this share of its allowance: an extension would take it past that.
_FAR_WORSE, _LITTLE_ROOM = 2, 0.5
_SPLITS = ("region", "bench", "variant")
_PART = ("batch_id", "factor", "value")


def by_factor(cells: pl.DataFrame, batches: pl.DataFrame) -> pl.DataFrame:
    """The rows of `count_cells` once for each factor, with `model_id`, `factor` and `value`.

    `place` orders a factor's values. The year installed stands in where no year made is known.
    """
    cells = cells.with_columns(batches["model_id"].gather(cells["batch_id"]))
    if "year_made" in cells.columns:
        unknown = pl.col("year_made").is_null().all().over("model_id")
        cells = cells.with_columns(pl.when(unknown).then("year_installed"))
    long = []
    for factor in [*stated(cells, FACTORS), "year_installed"]:
        keys = ("model_id", "batch_id", *TIMES)
        own = cells.drop_nulls(factor).group_by(*keys, factor).agg(pl.sum(*SUMS))
        if factor == "throughput":
            own = own.join(_throughput_bands(own), on=["model_id", factor])
        else:
            own = own.with_columns(value=pl.col(factor).cast(pl.String), place=0.0)
        long.append(own.select(*keys, *SUMS, "value", "place", factor=pl.lit(factor)))
    return pl.concat(long)


def _throughput_bands(cells: pl.DataFrame) -> pl.DataFrame:
    """Each model's round numbers, joined into bands with about equal numbers of tests."""
    tested, start = pl.col("tested"), pl.col("throughput")
    steps = cells.group_by("model_id", start).agg(tested.sum()).sort("model_id", start)
    middle = (tested.cum_sum() - tested / 2) / tested.sum()
    steps = steps.with_columns(band=(middle * _THROUGHPUT_BANDS).floor().over("model_id"))
    steps = steps.with_columns(place=start.min().over("model_id", "band"))
    names = []
    for (model,), bands in steps.select("model_id", "place").unique().group_by("model_id"):
        starts = sorted(bands["place"])
        for low, high in zip(starts, [*starts[1:], None], strict=True):
            if high is None:
                names.append((model, low, f"{low:.15g} and over"))
            elif low == starts[0]:
                names.append((model, low, f"under {high:.15g}"))
            else:
                names.append((model, low, f"{low:.15g} to {high:.15g}"))
    schema = {"model_id": pl.UInt32, "place": pl.Float64, "value": pl.String}
    named = pl.DataFrame(names, schema, orient="row")
    return steps.join(named, on=["model_id", "place"]).select("model_id", start, "place", "value")


def factor_effects(cells: pl.DataFrame, batches: pl.DataFrame, confidence: float) -> pl.DataFrame:
    """The `factor_effects` table, from `by_factor`. A factor with one value has no rows.

    The chance of any false finding among a model's rows is at most 1 - `confidence` (Bonferroni).
    """
    cells = _divided(cells, "model_id")
    if cells.is_empty():
        return FACTOR_EFFECTS.empty()
    groups = ("model_id", "factor", "place", "value")
    level = 1 - (1 - confidence) / (2 * pl.len().over("model_id"))
    effects = compare(pooled(cells, *groups), groups, ("model_id", "factor"), level)
    models = batches.select("model_id", "model").unique()
    return FACTOR_EFFECTS.conform(effects.join(models, on="model_id", maintain_order="left"))


def _divided(cells: pl.DataFrame, whole: str) -> pl.DataFrame:
    return cells.filter(pl.col("value").n_unique().over(whole, "factor") > 1)


def weak_parts(cells: pl.DataFrame, batches: pl.DataFrame, confidence: float) -> pl.DataFrame:
    """Rows of `warnings` for parts of a batch that the batch's own figures hide.

    Such a part clearly fails more than its batch at equal ages, and more than its interval allows.
    Each batch and factor gets one warning, which names the worst part.
    """
    cells = _divided(cells, "batch_id")
    if cells.is_empty():
        return WARNINGS.empty()
    cells = pooled(cells, *_PART)
    level = 1 - (1 - confidence) / (2 * pl.len().over("batch_id"))
    parts = compare(cells, _PART, ("batch_id", "factor"), level).with_columns(level=level)
    terms = batches.select("batch_id", "model", "batch", "target", "assigned_years")
    # Over a span other than the interval, allow what is most lenient of a steady or a rising rate.
    intervals = (pl.col("mean_span_years") / pl.col("assigned_years")).fill_null(1)
    allowed = pl.col("tested") * (
        1 - pl.col("target") ** pl.max_horizontal(intervals, intervals**2)
    )
    allowance = cells.join(terms, on="batch_id", maintain_order="left").group_by(_PART)
    parts = (
        parts.filter(pl.col("ratio_low") > 1)
        .join(allowance.agg(allowed=allowed.sum()), on=_PART)
        .join(terms, on="batch_id")
    )
    fewest, _ = poisson_bounds(parts["failed"].to_numpy(), parts["level"].to_numpy())
    parts = parts.with_columns(beyond=pl.Series(fewest) > pl.col("allowed"))
    near = (pl.col("ratio_low") > _FAR_WORSE) & (
        pl.col("failed") > _LITTLE_ROOM * pl.col("allowed")
    )
    worst = (
        parts.filter(pl.col("beyond") | near)
        .sort("batch_id", "factor", "ratio_low", "value", descending=[False, False, True, False])
        .unique(["batch_id", "factor"], keep="first", maintain_order=True)
    )
    factor = pl.col("factor")
    message = pl.format(
        "In batch {}, the meters with {} {} fail {} times as often as the whole batch: {} of {}, "
        "where the interval allows about {}. {} {}",
        "batch",
        factor.str.replace("_", " "),
        pl.format('"{}"', "value"),
        pl.col("ratio").round(1),
        "failed",
        "tested",
        pl.col("allowed").round().cast(pl.Int64),
        pl.when("beyond")
        .then(pl.lit("The batch's figures are too hopeful for them."))
        .otherwise(pl.lit("A longer interval that suits the batch may not suit them.")),
        pl.when(factor.is_in(_SPLITS))
        .then(pl.format('To judge them apart, set split_by = ["{}"] for the model.', factor))
        .otherwise(pl.lit("To judge them apart, give them a batch of their own.")),
    )
    return warnings_of(worst, "weak_part", message)
