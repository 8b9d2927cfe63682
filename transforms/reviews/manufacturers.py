"""Observed over expected failures by manufacturer, at equal category, region, age and span."""

import polars as pl

from transforms.history import History
from transforms.identity import fold_column
from transforms.reviews.cells import BANDS_PER_DOUBLING, TIMES, compare, count_cells, pooled, ticks
from transforms.settings import Settings
from transforms.tables.declaration import Table
from transforms.tables.reviews import CATEGORY_COMPARISON, EXPOSURE, MANUFACTURER_COMPARISON

_ALIKE = ("category", "region")


def exposure(history: History) -> pl.DataFrame:
    """The `exposure` table of some models. Batches of no known manufacturer are left out."""
    return exposure_of(count_cells(history.spans), history.batches)


def exposure_of(cells: pl.DataFrame, batches: pl.DataFrame) -> pl.DataFrame:
    """The same, from `count_cells`."""
    makers = batches.select("batch_id", "model", "manufacturer", "category")
    region = pl.col("region") if "region" in cells.columns else pl.lit(None)
    cells = cells.with_columns(region=region.cast(pl.String))
    cells = cells.join(makers.drop_nulls("manufacturer"), on="batch_id")
    table = pooled(cells, "model", "manufacturer", *_ALIKE).with_columns(
        (2 ** (pl.col(time) / BANDS_PER_DOUBLING)).round(3).alias(time) for time in TIMES
    )
    return EXPOSURE.conform(table)


def fleet_reviews(exposure: pl.DataFrame, settings: Settings) -> dict[str, pl.DataFrame]:
    """Both comparisons of manufacturers, from the whole fleet's `exposure`."""
    return {
        table.name: _compared(table, exposure, settings.confidence)
        for table in (MANUFACTURER_COMPARISON, CATEGORY_COMPARISON)
    }


def compare_manufacturers(exposure: pl.DataFrame, confidence: float) -> pl.DataFrame:
    """The `manufacturer_comparison` table, from the whole fleet's `exposure`."""
    return _compared(MANUFACTURER_COMPARISON, exposure, confidence)


def _compared(table: Table, exposure: pl.DataFrame, confidence: float) -> pl.DataFrame:
    """The table with a row for each value of its key."""
    if exposure.is_empty():
        return table.empty()
    # An `exposure` from an older build has neither category nor region.
    cells = pl.concat([EXPOSURE.empty(), exposure], how="diagonal_relaxed")
    for name in ("manufacturer", *_ALIKE):
        cells = _one_spelling(cells, name)
    cells = cells.with_columns(ticks(f"mean_{time}") for time in TIMES)
    cells = pooled(cells, *dict.fromkeys([*table.key, *_ALIKE]))
    return table.conform(compare(cells, table.key, _ALIKE, pl.lit(confidence)))


def _one_spelling(cells: pl.DataFrame, name: str) -> pl.DataFrame:
    """Models are spelled one at a time, so two of them may spell one name differently."""
    written = cells.drop_nulls(name).group_by(name).agg(pl.sum("tested"))
    written = written.sort("tested", name, descending=[True, False])
    written = written.with_columns(key=fold_column(written[name]))
    chosen = written.select(pl.col(name).first().over("key")).to_series()
    return cells.with_columns(pl.col(name).replace(written[name], chosen))
