"""Frames on disk between the steps of a build."""

from pathlib import Path
from typing import Literal

import polars as pl


def without_empty_columns(frame: pl.DataFrame) -> pl.DataFrame:
    """Most columns of `records` are empty in most files, and cost nearly as much to move."""
    return frame.select(column for column in frame if column.null_count() < frame.height)


def write_frame(frame: pl.DataFrame, path: Path, *, lasting: bool = False) -> None:
    """Store a frame as an Arrow file, in one piece, which is a third quicker both ways.

    Only one that outlasts the build is worth compressing.
    """
    compression: Literal["lz4", "uncompressed"] = "lz4" if lasting else "uncompressed"
    frame.write_ipc(path, compression=compression, record_batch_size=max(frame.height, 1))


def scan_frame(path: Path) -> pl.LazyFrame:
    """An Arrow file, whatever characters its path holds."""
    return pl.scan_ipc(path, glob=False, hive_partitioning=False)
