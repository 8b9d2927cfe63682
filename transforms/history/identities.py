"""Which instrument each row is about, and the order in which its history is read.

An instrument is a model, a serial and a variant, with three exceptions:

- two spellings of a variant are one, where one is missing or begins the other;
- a *placeholder*, a serial that several meters bear at once, is no identity;
- a serial with a later installation date is a meter that was moved, or a new one.
"""

from collections.abc import Sequence
from datetime import date

import polars as pl

from transforms.history.notices import notices
from transforms.history.rows import run_number, starts
from transforms.history.spelling import ranks
from transforms.identity import fold_column
from transforms.settings import Settings

# Closer installation dates are one date, known roughly or corrected: files often give only a year.
_SAME_INSTALLATION = pl.duration(days=366)

_LISTED = pl.col("layout") == "inventory"
_INSTALLED = pl.col("commissioned_on")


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
    rows = _sorted(rows, ("model_rank", "serial_key", "variant_rank"))
    rows, joined = _join_variants(rows)
    rows, doubts = _tell_installations_apart(
        rows.drop("model_rank", "serial_key", "variant_rank"), settings, as_of
    )
    return rows, [*joined, *doubts]


def _sorted(rows: pl.DataFrame, identity: Sequence[str]) -> pl.DataFrame:
    # Polars sorts a struct by its packed bytes, in half the time that it takes over the columns.
    order = rows.select(pl.struct(*identity, "verified_on", "point", "error").arg_sort())
    return rows[order.to_series()].with_columns(instrument=run_number(*identity))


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
    rows = rows.join(full, on="instrument", how="left").with_columns(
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
    return _sorted(rows.drop("instrument_full", "variant_full"), ["instrument"]), [notice]


def _tell_installations_apart(
    rows: pl.DataFrame, settings: Settings, as_of: date
) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """Deal with the serials that have several installation dates."""
    dated = rows.select("instrument", "commissioned_on").filter(as_of >= _INSTALLED)
    several = dated.filter(starts("commissioned_on") & ~starts("instrument"))["instrument"]
    if several.is_empty():
        return rows.with_columns(first_installed_on=pl.lit(None, pl.Date), unsure=False), []
    rows = rows.with_row_index("place")
    theirs = rows.filter(pl.col("instrument").is_in(several.implode()))
    cases = _cases(theirs.filter(pl.col("layout").is_in(["records", "inventory"])), settings, as_of)
    theirs = theirs.join(cases.select("instrument", "case"), on="instrument")
    case = pl.col("case")
    meters = pl.concat(
        [
            _placeholder_meters(theirs.filter(case == "placeholder")),
            _successive_meters(theirs.filter(case == "new")),
        ]
    )
    moved = cases.filter(case.is_in(["moved", "unsure"])).select(
        "instrument", "first_installed_on", unsure=case == "unsure"
    )
    rows = (
        rows.join(moved, on="instrument", how="left", maintain_order="left")
        .join(meters, on="place", how="left", maintain_order="left")
        .with_columns(pl.col("unsure").fill_null(False))
    )
    if meters.height:
        rows = _sorted(rows, ("instrument", "meter"))
    return rows.drop("place", "meter"), [
        notices(
            cases.filter(case == "placeholder"),
            "Serials that one inventory lists with several installation dates: {} (such as {}). "
            "Each listing is taken as a meter of its own. A verification belongs to one of them "
            "only if it states the same commissioned_on.",
            kind="placeholder_serial",
        ),
        notices(
            cases.filter(case == "unsure"),
            "Serials that come again with a later installation date: {} (such as {}). Each is "
            "taken as one meter that was moved, but its number may have been reused. Set "
            'reinstalled = "moved" or "new" for the model.',
            kind="reinstalled",
        ),
    ]


def _cases(rows: pl.DataFrame, settings: Settings, as_of: date) -> pl.DataFrame:
    """For serials with several installation dates, the `case`: placeholder, new, moved or unsure.

    Those whose dates are merely corrections have no row.
    """
    installed = pl.when(as_of >= _INSTALLED).then(_INSTALLED)
    rows = rows.with_columns(installed, latest=installed.max().over("instrument"))
    before = pl.col("removed_on") <= pl.col("latest")
    # One meter can be installed only once more often than it was removed.
    crowded = (
        rows.filter(_LISTED)
        .group_by("instrument", "file_number")
        .agg(
            at_once=_INSTALLED.drop_nulls().n_unique()
            > pl.col("removed_on").filter(before).n_unique() + 1
        )
        .filter("at_once")["instrument"]
    )
    earlier = pl.col("latest") > _INSTALLED + _SAME_INSTALLATION
    served = before | (pl.col("verified_on") <= pl.col("latest")) | (earlier & ~_LISTED)
    found = rows.group_by("instrument").agg(
        pl.col("model", "serial").first(),
        first_installed_on=_INSTALLED.min(),
        again=earlier.any() & served.any(),
        made_twice=pl.col("year_made").min() != pl.col("year_made").max(),
    )
    models = found["model"].cast(pl.String)
    chosen = {name: settings.model(name).reinstalled or "unsure" for name in models.unique()}
    setting = pl.lit(models.replace(chosen))
    numbered = pl.col("serial").str.contains("[1-9]")
    case = (
        pl.when(pl.col("instrument").is_in(crowded.implode()), (setting != "moved") | ~numbered)
        .then(pl.lit("placeholder"))
        .when("again", "made_twice", setting == "unsure")
        .then(pl.lit("new"))
        .when(pl.col("again") | pl.col("instrument").is_in(crowded.implode()))
        .then(setting)
    )
    return found.with_columns(case=case).drop_nulls("case")


def _placeholder_meters(rows: pl.DataFrame) -> pl.DataFrame:
    """`meter` tells apart the rows of one placeholder: by installation date, else by the test."""
    rows = rows.sort("row", "index")
    listing = pl.int_range(pl.len()).over("instrument", "file_number", "commissioned_on", _LISTED)
    dated = pl.format("{} {}", _INSTALLED, pl.when(_LISTED).then(listing).otherwise(0))
    tested = pl.format("tested {} {}", "verified_on", pl.col("certificate").fill_null(""))
    return rows.select("place", meter=pl.coalesce(dated, tested, pl.format("listed {}", listing)))


def _successive_meters(rows: pl.DataFrame) -> pl.DataFrame:
    """`meter` is the installation of a reused serial that each row is about."""
    dates = rows.select("instrument", since=_INSTALLED).drop_nulls().unique().sort(pl.all())
    since = pl.col("since")
    firsts = dates.filter(starts("instrument") | (since > since.shift() + _SAME_INSTALLATION))
    # A primary verification precedes its meter's installation, and a removal precedes the next.
    day = pl.coalesce(
        _INSTALLED,
        pl.when(pl.col("kind") == "primary").then(pl.col("verified_on") + _SAME_INSTALLATION),
        "verified_on",
        pl.col("removed_on") - pl.duration(days=1),
        pl.lit(date.max),
    )
    return (
        rows.select("place", "instrument", day=day)
        .sort("day")
        .join_asof(
            firsts.filter(~starts("instrument")).sort("since"),
            left_on="day",
            right_on="since",
            by="instrument",
            check_sortedness=False,
        )
        .select("place", meter=since.cast(pl.String))
    )
