"""Dealing a large model's staged rows into parts, so that each instrument's rows lie in one."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import polars as pl

from pipelines.engine.frames import scan_frame, without_empty_columns, write_frame
from pipelines.engine.staging import read_rows
from transforms.history import ROW_SCHEMA
from transforms.home.intake import Kept
from transforms.identity import fold_column
from transforms.parts import Stored, each_part


def split_rows(
    index: pl.DataFrame,
    sources: Sequence[tuple[Kept, Path]],
    parts: int,
    at_once: int,
    folder: Path,
) -> Stored[pl.LazyFrame]:
    """The rows that `index` points to, as `read_rows` gives them, in parts under a new folder."""
    folder.mkdir()
    # Small chunks are read together, up to about the size of a part.
    chunks = index.group_by("source", "chunk").agg(pl.col("rows").sum()).sort("source", "chunk")
    rows = pl.col("rows")
    chunks = chunks.select(
        "source", "chunk", load=(rows.cum_sum() - rows) * parts * 2 // rows.sum()
    )
    loads = index.join(chunks, on=["source", "chunk"]).partition_by("load")

    def deal(load: pl.DataFrame) -> None:
        rows = read_rows(load, sources)
        dealt = without_empty_columns(rows).with_columns(dealt_to=part_numbers(rows, parts))
        del rows
        for (part,), share in dealt.partition_by("dealt_to", as_dict=True).items():
            write_frame(share.drop("dealt_to"), folder / f"{part}.{load['load'][0]:06d}")

    list(each_part(Stored([load.clone for load in loads], at_once), deal))
    return Stored([partial(_part, folder, number) for number in range(parts)], at_once)


def part_numbers(rows: pl.DataFrame, parts: int) -> pl.Series:
    """Each row's part. The variants and spellings of one serial stay together.

    With no serial, the rows of one certificate or of one line are an instrument. Rows of counts
    replace each other by batch and age, so all go to the first part.
    """
    hashes = [
        pl.when(text.is_not_null()).then(text.hash())
        for text in (pl.lit(fold_column(rows["serial"])), pl.col("certificate"), pl.col("row"))
    ]
    part = pl.when(pl.col("layout") == "counts").then(0).otherwise(pl.coalesce(hashes) % parts)
    return rows.select(part.cast(pl.UInt32)).to_series()


def _part(folder: Path, number: int) -> pl.LazyFrame:
    pieces = map(scan_frame, sorted(folder.glob(f"{number}.*")))
    return pl.concat([pl.LazyFrame(schema=ROW_SCHEMA), *pieces], how="diagonal", rechunk=True)
