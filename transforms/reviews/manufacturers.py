"""Observed over expected failures by manufacturer: indirect standardisation by age and span."""

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import gammaincinv

from transforms.history import History
from transforms.identity import fold_column
from transforms.tables.reviews import EXPOSURE, MANUFACTURER_COMPARISON

# Bands are centred on 1, 2, 4, 8 and 16 years, around which verifications cluster.
_BANDS_PER_DOUBLING = 3
_SHORTEST_YEARS = 2**-6
# Times are summed as whole ticks, since a sum of floats would depend on the order of the rows.
_TICKS_PER_YEAR = 10_000
# Within a band the older still fail more. The ratio allows for that by the first of these Weibull
# shapes, and its bounds by whichever is the least favourable to them.
_SHAPES = (2.0, 0.8, 4.0)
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
    expected = {f"expected_{shape}": _expected(cells, shape) for shape in _SHAPES}
    others = pl.col("tested").sum().over("stratum") - pl.col("tested")
    cells = cells.with_columns(matched=pl.min_horizontal("tested", others))
    makers = cells.group_by("manufacturer", maintain_order=True).agg(
        pl.sum("tested", "failed", "matched")
    )
    maker = cells["manufacturer"].rle_id().to_numpy()
    totals = np.array([np.bincount(maker, each) for each in expected.values()])
    failed = makers["failed"].to_numpy()
    # Exact Poisson bounds. They are a little wide, since each maker is part of its own yardstick.
    low = np.where(failed > 0, gammaincinv(np.maximum(failed, 1), 1 - confidence), 0)
    high = gammaincinv(failed + 1, confidence)
    known = np.where(totals > 0, totals, np.nan)
    return MANUFACTURER_COMPARISON.conform(
        makers.with_columns(
            expected_failed=totals[0],
            ratio=failed / known[0],
            ratio_low=low / known.max(axis=0),
            ratio_high=high / known.min(axis=0),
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


def _expected(cells: pl.DataFrame, shape: float) -> NDArray[np.float64]:
    """Each stratum's failures, shared among its cells as if all makes aged alike."""
    span = pl.col("mean_span_years").fill_null(1).clip(1 / _TICKS_PER_YEAR)
    age = pl.max_horizontal("mean_age_years", span)
    hazard = pl.when(pl.col("age_years").is_null()).then(span**shape)
    risk = cells.select(hazard.otherwise(age**shape - (age - span) ** shape)).to_series().to_numpy()
    stratum, tested, failed = (cells[name].to_numpy() for name in ("stratum", "tested", "failed"))
    total = np.bincount(stratum, failed)
    # Newton's steps on a concave sum rise steadily to the rate that gives the stratum's total.
    rate = np.zeros(len(total))
    for _ in range(60):
        expected = -tested * np.expm1(-rate[stratum] * risk)
        slope = np.bincount(stratum, (tested - expected) * risk)
        short = total - np.bincount(stratum, expected)
        rate += np.divide(short, slope, out=np.zeros_like(rate), where=short > 1e-13 * total)
    alone = np.bincount(stratum)[stratum] == 1
    return np.where(alone, failed, expected)
