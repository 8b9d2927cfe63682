"""Warnings about a model's history, each with a count and an example."""

import polars as pl

from transforms.tables.inputs import WARNINGS

_SERIAL = pl.format("serial {}", pl.col("serial").fill_null("not given"))


def notices(
    suspects: pl.DataFrame,
    message: str,
    *,
    kind: str | None = None,
    per_file: bool = False,
    example: pl.Expr = _SERIAL,
) -> pl.DataFrame:
    """A warning for each model among the suspects. `message` takes their number and an example."""
    if not per_file:
        suspects = suspects.with_columns(file=pl.lit(None, pl.String))
    return (
        suspects.with_columns(pl.col("file", "model").cast(pl.String), example=example)
        .group_by("file", "model")
        .agg(pl.len(), pl.col("example").min())
        .with_columns(message=pl.format(message, "len", "example"), kind=pl.lit(kind), batch=None)
        .sort("model", "file")
        .pipe(WARNINGS.conform)
    )
