"""The one shape to which every format is brought."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import islice
from typing import IO

import polars as pl

from methods.errors import InputError
from transforms.reading import limits
from transforms.reading.remarks import Remarks
from transforms.settings.sources import Source

Opener = Callable[[], IO[bytes]]
Row = tuple[int, list[str]]


class NoTableError(InputError):
    """There is no table of ours here. A sheet or member is skipped for it; a file is refused."""


class IncompleteTableError(NoTableError):
    """A table that looks like one of ours, but lacks a column."""


@dataclass
class Grid:
    """Rows of cells.

    `head` holds the first rows that are not empty, with their numbers. `blocks(header)` yields the
    rows under a header, any number of times. A block has the columns "0", "1", …, at least as many
    as the header, then `row`, and may have `fault` and `line`: why a row could not be split into
    cells, and its text. A sheet's block may also have a `fields.label_column` for some columns.
    """

    head: list[Row]
    blocks: Callable[[Row], Iterator[pl.DataFrame]]
    part: str | None = None
    keyed: bool = False  # the first row of `head` is the header, as in JSON and Parquet
    typed: bool = True  # the format has real numbers, which are spelt here with a point
    delimiter: str | None = None
    from_1904: bool = False  # day numbers count from 1904, as in old Macintosh workbooks
    remarks: Remarks = field(default_factory=Remarks)


def ahead(blocks: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """The same blocks. From the third on, each is split while the one before is worked on."""
    yield from islice(blocks, 1)
    with ThreadPoolExecutor(1) as thread:
        block = next(blocks, None)
        while block is not None:
            coming = thread.submit(next, blocks, None)
            yield block
            block = coming.result()


def head_rows(source: Source) -> int:
    """How many rows are looked at to find the header and to sample the columns under it."""
    return (source.header_row or 0) + 2 * limits.HEADER_SEARCH_ROWS


def check_width(columns: int) -> None:
    """Refuse a table with too many columns."""
    if columns > limits.COLUMNS:
        raise InputError(
            f"it has {columns:,} columns, over the limit of {limits.COLUMNS:,}. "
            "Remove the columns that are not needed."
        )


def block_rows(width: int) -> int:
    """How many rows of this width make a block."""
    return max(1, min(limits.BLOCK_ROWS, limits.BLOCK_CELLS // max(width, 1)))


def sample(block: pl.DataFrame, rows: int) -> list[Row]:
    """The first rows of a block that are not empty, as text."""
    cells = pl.exclude("row", "fault", "line")
    if not block.select(cells).width:
        return []
    filled = block.filter(pl.any_horizontal(cells.is_not_null())).head(rows)
    texts = filled.select(cells.cast(pl.String).fill_null("")).rows()
    return [(number, list(row)) for number, row in zip(filled["row"], texts, strict=True)]


def sheet_grid(
    name: str, cells: pl.DataFrame, source: Source, labels: dict[str, pl.Series] | None = None
) -> Grid:
    """The grid of a sheet whose first row is row 1. `labels` are further columns of its blocks."""
    cells.columns = [str(index) for index in range(cells.width)]
    cells = cells.with_columns(row=pl.int_range(1, cells.height + 1, dtype=pl.Int64))

    whole = cells.with_columns(**(labels or {}))

    def blocks(header: Row) -> Iterator[pl.DataFrame]:
        return whole.slice(header[0]).iter_slices(block_rows(cells.width))

    return Grid(sample(cells, head_rows(source)), blocks, part=name)
