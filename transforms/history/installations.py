"""Serials with several installation dates: placeholders, moved meters and reused numbers."""

from datetime import date

import polars as pl

from transforms.history.notices import notices
from transforms.history.rows import in_order, starts
from transforms.settings import Settings

# Closer installation dates are one date, known roughly or corrected: files often give only a year.
_SAME_INSTALLATION = pl.duration(days=366)

_LISTED = pl.col("layout") == "inventory"
_INSTALLED = pl.col("commissioned_on")


def tell_installations_apart(
    rows: pl.DataFrame, settings: Settings, as_of: date
) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """Rows from `in_order`, numbered anew where a serial is several meters; and notices."""
    rows = _with_earlier_service(rows, settings)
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
        rows = in_order(rows, ("instrument", "meter"))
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


def _with_earlier_service(rows: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Heed `reinstalled` where a meter was tested before its only installation date.

    If it was moved, that date is not its age. If the number was reused, the tests are of another
    meter. With no setting they are a spare's primary verification, or impossible (see `origins`).
    """
    if not any(model.reinstalled for model in settings.models.values()):
        return rows
    chosen = {name: settings.model(name).reinstalled for name in rows["model"].unique()}
    moved, new = (
        pl.col("model").is_in([name for name in chosen if chosen[name] == case])
        for case in ("moved", "new")
    )
    before = (pl.col("verified_on") < _INSTALLED.min().over("instrument")).fill_null(False)
    rows = rows.with_columns(served=before & (pl.col("kind") != "primary"))
    served = pl.col("served").any().over("instrument")
    last_served = pl.col("verified_on").filter("served").max().over("instrument")
    rows = rows.with_columns(
        earlier=(new & (pl.col("verified_on") <= last_served)).fill_null(False)
    )
    rows = rows.with_columns(pl.when(~(moved & served) & ~pl.col("earlier")).then(_INSTALLED))
    if rows["earlier"].any():
        rows = in_order(rows, ("instrument", "earlier"))
    return rows.drop("served", "earlier")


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
