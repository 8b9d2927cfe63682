"""Writing slices of rows as CSV, JSON or Parquet."""

import codecs
from collections.abc import Sequence
from itertools import chain
from typing import BinaryIO

import polars as pl

from transforms.exporting.rows import Rows
from transforms.spreadsheet import safe_for_csv


def write_csv(
    rows: Rows, file: BinaryIO, names: Sequence[str] | None = None, *, bom: bool = False
) -> None:
    """UTF-8 CSV in which no text can run as a formula. `names` replace those of the columns.

    With `bom` it starts with a byte-order mark, by which Excel knows it for UTF-8.
    """
    first = next(rows)
    if bom:
        file.write(codecs.BOM_UTF8)
    header = pl.DataFrame([list(names or first.columns)], orient="row")
    for frame in chain([header, first], rows):
        text = safe_for_csv(frame).write_csv(
            include_header=False, datetime_format="%Y-%m-%d %H:%M:%S"
        )
        file.write(text.encode())


def write_json(rows: Rows, file: BinaryIO) -> None:
    """One array, with an object on each line."""
    file.write(b"[")
    before = "\n"
    for frame in rows:
        if not frame.is_empty():
            file.write((before + frame.write_ndjson()[:-1].replace("\n", ",\n")).encode())
            before = ",\n"
    file.write(b"\n]\n")


def write_parquet(rows: Rows, file: BinaryIO) -> None:
    """A row group for each slice."""
    from pyarrow import parquet

    tables = (frame.to_arrow(compat_level=pl.CompatLevel.oldest()) for frame in rows)
    first = next(tables)
    with parquet.ParquetWriter(file, first.schema, compression="zstd") as writer:
        for table in chain([first], tables):
            writer.write_table(table)
