"""Which instrument each row is about, and the order in which its history is read.

An instrument is a model, a serial and a variant, with three exceptions:

- two spellings of a variant are one, where one is missing or begins the other;
- a *placeholder*, a serial that several meters bear at once, is no identity;
- a serial with a later installation date is a meter that was moved, or a new one.
"""

from datetime import date

import polars as pl

from transforms.history.installations import tell_installations_apart
from transforms.history.notices import notices
from transforms.history.rows import in_order, run_number, starts
from transforms.history.spelling import ranks
from transforms.identity import fold_column
from transforms.settings import Settings

_LISTED = pl.col("layout") == "inventory"


def by_instrument(
    rows: pl.DataFrame, settings: Settings, as_of: date
) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """Records and inventory rows, sorted by `instrument`, day and `point`; and notices.

    The rows of a meter that is taken as moved have `first_installed_on`, and `unsure` if no
    setting says so. The order follows from the rows' values, so that sums do not depend on the
    files' order.
    """
    if rows["serial_key"].null_count():
        rows = rows.with_columns(pl.col("serial_key").fill_null(_stand_in()))
    rows = rows.with_columns(
        model_rank=ranks(rows["model"]),
        variant_rank=ranks(rows["variant"]),
        point=ranks(rows["test_point"]),
    )
    rows = in_order(rows, ("model_rank", "serial_key", "variant_rank"))
    rows, joined = _join_variants(rows)
    rows = rows.drop("model_rank", "serial_key", "variant_rank")
    rows, doubts = tell_installations_apart(rows, settings, as_of)
    return rows, [*joined, *doubts]


def _stand_in() -> pl.Expr:
    """With no serial, the rows of one certificate, or else of one line, are an instrument.

    A folded serial holds no space, so it cannot equal one of these.
    """
    certified = pl.format(" {} {}", "verified_on", "certificate")
    part = pl.col("part").cast(pl.String).fill_null("")
    return certified.fill_null(pl.format("  {} {} {}", "file_number", part, "row"))


def _join_variants(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """Give each variant of a serial the one longer spelling that it begins, if there is one."""
    if not rows["variant"].count():
        return rows, []
    rows = rows.with_columns(namesakes=run_number("model_rank", "serial_key"))
    shared = rows.select(pl.col("namesakes").filter(starts("instrument") & ~starts("namesakes")))
    spelt = (
        rows.filter(pl.col("namesakes").is_in(shared.to_series().implode()))
        .group_by("namesakes", "instrument")
        .agg(
            pl.col("model", "serial", "variant").first(),
            pl.col("year_made").min(),
            recorded=(~_LISTED).any(),
        )
    )
    spelt = spelt.with_columns(key=fold_column(spelt["variant"].cast(pl.String).fill_null("")))
    longer = spelt.join(spelt, on="namesakes", suffix="_full").filter(
        pl.col("key_full").str.starts_with(pl.col("key")),
        pl.col("instrument") != pl.col("instrument_full"),
        (pl.col("year_made") == pl.col("year_made_full")).fill_null(True),
    )
    # A short spelling that begins two different variants could be either, and stays apart.
    joins = longer.filter(~pl.col("instrument_full").is_in(longer["instrument"].implode())).filter(
        pl.col("instrument").is_unique()
    )
    rows = rows.drop("namesakes")
    if joins.is_empty():
        return rows, []
    full = joins.select("instrument", "instrument_full", "variant_full")
    rows = rows.join(full, on="instrument", how="left", maintain_order="left").with_columns(
        instrument=pl.coalesce("instrument_full", "instrument"),
        variant=pl.coalesce("variant_full", "variant"),
    )
    # It is usual for an inventory or the records to leave the variant out altogether.
    usual = pl.col("variant").is_null() & (pl.col("recorded") != pl.col("recorded_full"))
    notice = notices(
        joins.filter(~usual).unique("instrument_full"),
        "Serials whose variant is spelt in several ways, or is sometimes missing: {} (such as {}). "
        "Each is taken as one instrument; if they are different ones, give each its full variant.",
        kind="variants_joined",
    )
    return in_order(rows.drop("instrument_full", "variant_full"), ["instrument"]), [notice]
