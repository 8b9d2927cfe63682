"""A column of the user's table, and what it stands for."""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from transforms.settings.sources import INPUT_COLUMNS


@dataclass(frozen=True)
class Field:
    """`column` is our name; `header`, `index` and `unit` are from the user's table."""

    column: str
    header: str
    index: int
    unit: str = ""

    def cells(self, block: pl.DataFrame) -> pl.Series:
        """The field's cells in a block. For all but a number, a cell is what its format shows."""
        label = label_column(self.index)
        is_number = INPUT_COLUMNS.get(self.column) == "number"
        return block[label if not is_number and label in block.columns else str(self.index)]


def label_column(index: int) -> str:
    """The name in a block of a column as a sheet shows it: 7 may be shown as AB00007."""
    return f"label {index}"


def first_row(blocks: Iterable[pl.DataFrame], found: Field, start: str) -> int | None:
    """The first row whose cell starts with a text, for a message."""
    for block in blocks:
        rows = block["row"].filter(found.cells(block).cast(pl.String).str.starts_with(start))
        if len(rows):
            return int(rows[0])
    return None
