"""Parquet."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from transforms.reading.formats.grid import Grid, Row, block_rows, check_width, sample

# Larger blocks are no quicker, and take twice the memory.
_BLOCK_ROWS = 131_072


def parquet_grid(file: Path | bytes) -> Grid:
    """The grid of a Parquet file. Dates and doubles keep their types; the rest becomes text."""
    table = pl.scan_parquet(file, glob=False, hive_partitioning=False)
    schema = table.collect_schema()
    columns = [
        found
        for position, (name, dtype) in enumerate(schema.items())
        for found in _columns(name, pl.nth(position), dtype)
    ]
    check_width(len(columns))
    height = table.select(pl.len()).collect().item()
    cells = [value.alias(str(index)) for index, (_, value) in enumerate(columns)]

    def read(start: int, rows: int) -> pl.DataFrame:
        block = table.slice(start, rows).select(cells).collect()
        return block.with_columns(row=pl.int_range(pl.len(), dtype=pl.Int64) + start + 1)

    def blocks(_: Row) -> Iterator[pl.DataFrame]:
        step = min(block_rows(len(columns)), _BLOCK_ROWS)
        return (read(start, step) for start in range(0, height, step))

    header = (0, [name for name, _ in columns])
    return Grid([header, *sample(read(0, 100), 100)], blocks, keyed=True)


def _columns(name: str, value: pl.Expr, dtype: pl.DataType) -> Iterator[tuple[str, pl.Expr]]:
    if isinstance(dtype, pl.Struct):
        for index, field in enumerate(dtype.fields):
            yield from _columns(f"{name}.{field.name}", value.struct[index], field.dtype)  # type: ignore[arg-type]
    elif isinstance(dtype, pl.Datetime):
        yield name, value.dt.date()  # in the column's own zone: the day as written
    elif dtype in (pl.Date, pl.Float64):
        yield name, value
    elif isinstance(dtype, pl.Duration):
        yield name, value.dt.total_days().cast(pl.String) + " days"
    elif dtype == pl.Binary:
        yield name, value.map_batches(_decoded, return_dtype=pl.String)
    elif not dtype.is_nested():
        yield name, value.cast(pl.String)  # a float of 32 bits so keeps the digits that were meant


def _decoded(values: pl.Series) -> pl.Series:
    """Old writers store text as bytes; a column of true bytes must not stop the file."""
    try:
        return values.cast(pl.String)
    except pl.exceptions.PolarsError:
        return values.bin.encode("hex")
