"""What happened to each instrument: verifications, spans and readings, from the rows as read."""

from datetime import date

import polars as pl

from transforms.history.accounts import account_tables
from transforms.history.assemble import ROW_SCHEMA, Assembled, assemble
from transforms.history.frames import History
from transforms.settings import Settings

__all__ = [
    "ROW_SCHEMA",
    "Assembled",
    "History",
    "account_tables",
    "as_records",
    "assemble",
    "history_of",
]


def history_of(
    rows: pl.DataFrame, settings: Settings | None = None, as_of: date | None = None
) -> History:
    """The history in a frame with some of the columns of `records`, taken as clean."""
    return assemble(as_records(rows), settings or Settings(), as_of or date.max).history


def as_records(rows: pl.DataFrame) -> pl.DataFrame:
    """A frame with some of the columns of `records` in `ROW_SCHEMA`; the rest take defaults."""
    absent = [pl.lit(None).alias(name) for name in ROW_SCHEMA if name not in rows.columns]
    rows = rows.with_columns(absent).select(
        (pl.col(name).cast(pl.String) if dtype == pl.Categorical else pl.col(name)).cast(dtype)
        for name, dtype in ROW_SCHEMA.items()
    )
    layout = (
        pl.when(pl.col("tested").is_not_null())
        .then(pl.lit("counts"))
        .when(pl.col("verified_on").is_null())
        .then(pl.lit("inventory"))
        .otherwise(pl.lit("records"))
    )
    return rows.with_columns(
        pl.col("layout").fill_null(layout.cast(pl.Categorical)),
        pl.col("stage").fill_null("as_found"),
        pl.col("file").fill_null("rows"),
        pl.col("file_number").fill_null(1),
        pl.col("row").fill_null(pl.int_range(pl.len()) + 2),
        pl.col("error").fill_null(100 * (pl.col("reading") / pl.col("reference") - 1)),
    )
