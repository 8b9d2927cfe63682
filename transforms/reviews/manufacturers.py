"""Observed over expected failures by manufacturer: indirect standardisation by age and span."""

import polars as pl

from methods.standardisation import Cells, standardised_ratios
from transforms.history import History
from transforms.identity import fold_column
from transforms.tables.reviews import EXPOSURE, MANUFACTURER_COMPARISON

# Bands are centred on 1, 2, 4, 8 and 16 years, around which verifications cluster.
_BANDS_PER_DOUBLING = 3
_SHORTEST_YEARS = 2**-6
# Times are summed as whole ticks, since a sum of floats would depend on the order of the rows.
_TICKS_PER_YEAR = 10_000
_TIMES = ("age_years", "span_years")


def exposure(history: History) -> pl.DataFrame:
    """The `exposure` table of some models. Batches of no known manufacturer are left out."""
    makers = history.batches.select("batch_id", "model", "manufacturer").drop_nulls("manufacturer")
    if makers.is_empty():
        return EXPOSURE.empty()
    cells = (
        history.spans.lazy()
        .filter(pl.col("tested") > 0)
        .group_by("batch_id", *(_band(pl.col(time)) for time in _TIMES))
        .agg(pl.sum("tested", "failed"), *(_ticks(time).alias(f"mean_{time}") for time in _TIMES))
        .join(makers.lazy(), on="batch_id")
    )
    table = _pooled(cells, "model", "manufacturer").with_columns(
        (2 ** (pl.col(time) / _BANDS_PER_DOUBLING)).round(3).alias(time) for time in _TIMES
    )
    return EXPOSURE.conform(table.collect()).sort(EXPOSURE.key)


def compare_manufacturers(exposure: pl.DataFrame, confidence: float) -> pl.DataFrame:
    """The `manufacturer_comparison` table, from the whole fleet's `exposure`."""
    if exposure.is_empty():
        return MANUFACTURER_COMPARISON.empty()
    cells = _cells(exposure)
    others = pl.col("tested").sum().over("stratum") - pl.col("tested")
    cells = cells.with_columns(matched=pl.min_horizontal("tested", others))
    makers = cells.group_by("manufacturer", maintain_order=True).agg(
        pl.sum("tested", "failed", "matched")
    )
    maker = cells["manufacturer"].rle_id().to_numpy()
    counted = ("stratum", "tested", "failed", "mean_age_years", "mean_span_years")
    found = standardised_ratios(
        Cells(*(cells[name].to_numpy() for name in counted)), maker, confidence
    )
    return MANUFACTURER_COMPARISON.conform(
        makers.with_columns(
            expected_failed=found.expected,
            ratio=found.ratio,
            ratio_low=found.low,
            ratio_high=found.high,
        )
    )


def _band(years: pl.Expr) -> pl.Expr:
    return (years.clip(_SHORTEST_YEARS).log(2) * _BANDS_PER_DOUBLING).round().cast(pl.Int16)


def _ticks(years: str) -> pl.Expr:
    return ((pl.col(years) * _TICKS_PER_YEAR).round().cast(pl.Int64) * pl.col("tested")).sum()


def _pooled(cells: pl.LazyFrame, *keys: str) -> pl.LazyFrame:
    """Cells whose mean times are still sums of ticks, merged by band and some keys."""
    sums = cells.group_by(*keys, *_TIMES).agg(pl.sum("tested", "failed", "^mean_.*$"))
    return sums.with_columns(
        pl.when(pl.col(time).is_not_null())
        .then(pl.col(f"mean_{time}") / pl.col("tested") / _TICKS_PER_YEAR)
        .alias(f"mean_{time}")
        for time in _TIMES
    )


def _cells(exposure: pl.DataFrame) -> pl.DataFrame:
    """A row for each manufacturer and stratum, sorted by manufacturer."""
    names = exposure["manufacturer"].cast(pl.String)
    # Models are spelled one at a time, so two of them may spell one manufacturer differently.
    spelled = exposure.with_columns(manufacturer=names, key=fold_column(names)).with_columns(
        weight=pl.col("tested").sum().over("manufacturer")
    )
    commonest = pl.col("manufacturer").sort_by("weight", "manufacturer", descending=[True, False])
    merged = (
        spelled.lazy()
        .with_columns(manufacturer=commonest.first().over("key"))
        .group_by("manufacturer", *_TIMES)
        .agg(pl.sum("tested", "failed"), *(_ticks(f"mean_{time}") for time in _TIMES))
    )
    cells = _pooled(merged, "manufacturer").sort("manufacturer", *_TIMES).collect()
    # Unknown spans are equal to no other maker's, so each maker's make a stratum of their own.
    alone = pl.when(pl.col("span_years").is_null()).then("manufacturer")
    return cells.with_columns(stratum=pl.struct(*_TIMES, alone).rank("dense") - 1)
