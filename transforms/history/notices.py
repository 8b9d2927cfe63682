"""Warnings about a model's history, each with a count and an example.

They are gathered as *notices*, which add up over the parts of a model, and are worded last.
"""

from collections.abc import Iterable

import polars as pl

from transforms.tables.inputs import WARNINGS

_SERIAL = pl.format("serial {}", pl.col("serial").fill_null("not given"))
_ABOUT = ("model", "file", "batch", "kind", "message")
_NONE = pl.DataFrame(
    schema={**dict.fromkeys(_ABOUT, pl.String), "count": pl.Int64, "example": pl.String}
)


def notices(
    suspects: pl.DataFrame,
    message: str,
    *,
    kind: str,
    per_file: bool = False,
    example: pl.Expr = _SERIAL,
) -> pl.DataFrame:
    """A notice for each model among the suspects. `message` takes their number and an example."""
    if suspects.is_empty():
        return _NONE
    file = pl.col("file") if per_file else pl.lit(None)
    return (
        suspects.with_columns(pl.col("model").cast(pl.String), file=file.cast(pl.String))
        .group_by("model", "file")
        .agg(count=pl.len(), example=example.min())
        .with_columns(batch=None, kind=pl.lit(kind), message=pl.lit(message))
        .select(_NONE.columns)
        .cast(_NONE.schema)
    )


def worded(found: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Rows of `warnings`, from the notices of any number of parts."""
    summed = (
        pl.concat([_NONE, *found])
        .group_by(_ABOUT)
        .agg(pl.col("count").sum(), pl.col("example").min())
        .sort(_ABOUT)
    )
    filled = summed.select("message", "count", "example").iter_rows()
    texts = [message.format(f"{count:,}", example) for message, count, example in filled]
    return WARNINGS.conform(summed.with_columns(message=pl.Series(texts, dtype=pl.String)))


def warnings_of(about: pl.DataFrame, kind: str, message: pl.Expr) -> pl.DataFrame:
    """A row of `warnings` for each row of a frame that has `model`, and perhaps `batch`."""
    batch = pl.col("batch") if "batch" in about.columns else pl.lit(None)
    rows = about.with_columns(file=None, batch=batch, kind=pl.lit(kind), message=message)
    return rows.select(WARNINGS.schema.names()).cast(WARNINGS.schema)
