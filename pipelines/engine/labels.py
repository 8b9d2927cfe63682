"""The largest tables hold their repeating text once for each combination: a *label*.

DuckDB takes three times as long to store that text in every row.
"""

from pathlib import Path

import polars as pl

from transforms.tables import Table

LABEL = "label"


def labels_path(rows: Path) -> Path:
    """Where the labels of a file of rows lie."""
    return rows.with_suffix(".labels")


def split_labels(table: Table, rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The labels, numbered from 0 by their place; and the rows with that number in their stead."""
    varying = [name for name in table.labelled if _varies(rows[name])]
    places = rows.with_row_index(LABEL)
    first = places.select(pl.first(LABEL).over(varying or pl.lit(0))).to_series()
    is_first = first == places[LABEL]
    labels = rows.select(table.labelled).filter(is_first)
    numbers = (is_first.cum_sum() - 1).gather(first)
    return labels, rows.drop(table.labelled).with_columns(numbers.alias(LABEL))


def join_labels(labels: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """The rows as they were before `split_labels`."""
    return labels[rows[LABEL]].hstack(rows.drop(LABEL))


def _varies(column: pl.Series) -> bool:
    if nulls := column.null_count():
        return nulls < len(column)
    codes = column.to_physical()
    return bool(codes.min() != codes.max())
