"""A few rows of a large table that break an expectation whenever any of its rows does."""

from collections.abc import Iterable

import polars as pl

from transforms.tables import Table

# Up to this size, choosing witnesses costs more than checking every row.
_CHECKED_WHOLE = 5_000


def witnesses(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with each column's extremes, first null and distinct labels, and those with the
    extremes of each declared relation between columns. Uniqueness needs `chosen_rows`.
    """
    if rows.height <= _CHECKED_WHOLE:
        return rows
    places = []
    for column in table.columns:
        value, nulls = pl.col(column.name), rows[column.name].null_count()
        if column.required and nulls:
            places.append(value.is_null().arg_max())
        if column.values:
            places.append(value.arg_unique())
        if column.type in ("BIGINT", "DOUBLE") and nulls < rows.height:
            places += [value.arg_min(), value.arg_max()]
    gaps = [pl.col(lesser) - pl.col(greater) for lesser, greater in table.ordered]
    if table.total:
        gaps.append(pl.col(table.total[0]) - pl.sum_horizontal(table.total[1]))
    places += [place for gap in gaps for place in (gap.arg_min(), gap.arg_max())]
    found = rows.select(pl.concat([pl.lit(0, pl.UInt32), *places]).drop_nulls().unique().sort())
    return rows[found.to_series()]


def chosen_rows(table: Table, parts: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """The witnesses of some rows, and two that share a key if there are any."""
    rows = pl.concat([table.empty(), *parts])
    if not table.key:
        return witnesses(table, rows)
    repeated = rows.filter(pl.struct(table.key).is_duplicated())
    return pl.concat([witnesses(table, rows), repeated.sort(table.key).head(2)])
