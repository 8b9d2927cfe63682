"""Frames on disk between the steps of a build."""

from pathlib import Path

import polars as pl


def without_empty_columns(frame: pl.DataFrame) -> pl.DataFrame:
    """Most columns of `records` are empty in most files, and cost nearly as much to move."""
    return frame.select(column for column in frame if column.null_count() < frame.height)


def write_frame(frame: pl.DataFrame, path: Path) -> None:
    """Store a frame as an Arrow file, in one piece, which is a third quicker both ways.

    Compressed, it is a quarter of the size, and the page cache saved repays the compression.
    """
    frame.write_ipc(path, compression="lz4", record_batch_size=max(frame.height, 1))


def scan_frame(path: Path) -> pl.LazyFrame:
    """An Arrow file, whatever characters its path holds."""
    return pl.scan_ipc(path, glob=False, hive_partitioning=False)
