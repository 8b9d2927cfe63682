"""Runs of sorted rows, and the verdict of a single row."""

from collections.abc import Sequence

import polars as pl

from transforms.history.limits import BEYOND

SAYS_FAIL = pl.col("result").eq_missing("fail")
SAYS_PASS = pl.col("result").eq_missing("pass")
FAILS = SAYS_FAIL | (BEYOND & ~SAYS_PASS)


def starts(*columns: str) -> pl.Expr:
    """True on the first row of each run of equal values."""
    changed = pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in columns)
    return changed | (pl.int_range(pl.len(), dtype=pl.UInt32) == 0)


def run_number(*columns: str) -> pl.Expr:
    """Numbers the runs of equal values from 0."""
    return (starts(*columns).cum_sum() - 1).cast(pl.UInt32).set_sorted()


def in_order(rows: pl.DataFrame, identity: Sequence[str]) -> pl.DataFrame:
    """The rows by instrument, day and point, where `instrument` numbers each `identity`."""
    if rows.is_empty():
        return rows.with_columns(instrument=run_number(*identity))
    # Polars sorts a struct by its packed bytes, in half the time that it takes over the columns.
    # `index` settles ties, so that rows which disagree are read alike in any division into parts.
    order = rows.select(pl.struct(*identity, "verified_on", "point", "error", "index").arg_sort())
    # Most columns are empty in most files, and would cost as much to reorder as the others.
    filled = rows[stated(rows, rows.columns)][order.to_series()]
    return rows.with_columns(filled).with_columns(instrument=run_number(*identity))


def gather(
    rows: pl.DataFrame, run: str, *, last: Sequence[str], least: Sequence[str], most: Sequence[str]
) -> pl.DataFrame:
    """A row for each `run_number`, with some columns' last, least or greatest known value."""
    rows = rows.select(run, *last, *least, *most)
    first = rows.select(starts(run)).to_series()
    if first.all():
        return rows
    # Most columns hold one value throughout each run, and picking it is far quicker than grouping.
    varies = rows.select((starts(name) & ~first).any().alias(name) for name in rows.columns)
    ways = {
        **{name: pl.col(name).last(ignore_nulls=True) for name in last},
        **{name: pl.col(name).min() for name in least},
        **{name: pl.col(name).max() for name in most},
    }
    grouped = [way for name, way in ways.items() if varies[name].item()]
    picked = rows.filter(first)
    if not grouped:
        return picked
    return picked.with_columns(rows.group_by(run, maintain_order=True).agg(grouped))


def stated(frame: pl.DataFrame, names: Sequence[str]) -> list[str]:
    """Those of some columns that hold a value. Leaving the others out spares work on every row."""
    return [name for name in names if name in frame.columns and frame[name].count()]
