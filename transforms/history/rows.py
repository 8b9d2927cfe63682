"""Which instrument each row is about, and the order in which its history is read."""

from collections.abc import Sequence

import polars as pl

from transforms.history.limits import BEYOND
from transforms.history.spelling import ranks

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


def by_instrument(rows: pl.DataFrame) -> pl.DataFrame:
    """Records and inventory rows with `instrument` and `point`, sorted by those and the day.

    The order follows from the rows' values, so that sums do not depend on the files' order.
    """
    if rows["serial_key"].null_count():
        rows = rows.with_columns(pl.col("serial_key").fill_null(_stand_in()))
    rows = _inventory_variants(rows)
    rows = rows.with_columns(
        model_rank=ranks(rows["model"]),
        variant_rank=ranks(rows["variant"]),
        point=ranks(rows["test_point"]),
    )
    identity = ("model_rank", "serial_key", "variant_rank")
    # Polars sorts a struct by its packed bytes, in half the time that it takes over the columns.
    order = rows.select(
        pl.struct(*identity, "verified_on", "point", "error").arg_sort()
    ).to_series()
    return rows[order].with_columns(instrument=run_number(*identity)).drop(identity)


def _stand_in() -> pl.Expr:
    """With no serial, the rows of one certificate, or else of one line, are an instrument.

    A folded serial holds no space, so it cannot equal one of these.
    """
    certified = pl.format(" {} {}", "verified_on", "certificate")
    part = pl.col("part").cast(pl.String).fill_null("")
    return certified.fill_null(pl.format("  {} {} {}", "file_number", part, "row"))


def _inventory_variants(rows: pl.DataFrame) -> pl.DataFrame:
    """An inventory often omits the variant: take it from the records, where they know only one."""
    listed = (pl.col("layout") == "inventory") & pl.col("variant").is_null()
    if rows["variant"].null_count() == rows.height or not rows.select(listed.any()).item():
        return rows
    known = (
        rows.filter(~listed)
        .group_by("model", "serial_key")
        .agg(only=pl.col("variant").first(), kinds=pl.col("variant").n_unique())
        .filter(pl.col("kinds") == 1)
    )
    return (
        rows.join(known, on=["model", "serial_key"], how="left")
        .with_columns(variant=pl.when(listed).then("only").otherwise("variant"))
        .drop("only", "kinds")
    )
