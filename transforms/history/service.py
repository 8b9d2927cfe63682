"""The instruments in service on the as-of date."""

from datetime import date

import polars as pl

from transforms.history.frames import DAYS_PER_YEAR
from transforms.history.spans import years_between

_DATED_BY = (
    *("batch_id", "instrument", "serial", "variant", "last_verified_on", "born_on", "sound_on"),
    *("worn_from", "valid_until", "interval_years", "listed_years"),
)


def with_last_visits(instruments: pl.DataFrame, visits: pl.DataFrame) -> pl.DataFrame:
    """The instruments as their last verifications left them. An untested one is as when new."""
    last = visits.select(
        "instrument",
        "sound_on",
        "worn_from",
        "valid_until",
        "interval_years",
        last_verified_on="verified_on",
    ).filter(visits["first"].shift(-1, fill_value=True))
    if last.height == instruments.height:
        known = instruments.hstack(last.drop("instrument"))
    else:
        known = instruments.join(last, on="instrument", how="left", maintain_order="left")
    return known.with_columns(pl.col("sound_on").fill_null(pl.col("born_on")))


def in_service(meters: pl.DataFrame, batches: pl.DataFrame) -> pl.DataFrame:
    """`History.instruments`: those of `with_last_visits` that are fit and not removed."""
    known = meters.select(_DATED_BY).filter(meters["in_service"] & meters["removed_on"].is_null())
    known = known.hstack(batches["set_years", "assigned_years"][known["batch_id"]])
    untested, born = pl.col("last_verified_on").is_null(), pl.col("born_on")
    known = known.with_columns(
        wear_years=pl.when(untested & born.is_not_null())
        .then(0.0)
        .otherwise(years_between(pl.col("worn_from"), pl.col("sound_on"))),
        interval_years=pl.coalesce("set_years", "interval_years", "listed_years", "assigned_years"),
        start=pl.coalesce("last_verified_on", born),
    )
    ends = known.select("start", "interval_years").unique().with_columns(due_on=_interval_end())
    certified = pl.when(pl.col("set_years").is_null()).then("valid_until")
    return known.join(
        ends, on=["start", "interval_years"], how="left", maintain_order="left"
    ).select(
        "batch_id",
        "instrument",
        "serial",
        "variant",
        "last_verified_on",
        "born_on",
        "sound_on",
        "wear_years",
        "interval_years",
        due_on=pl.coalesce(certified, "due_on"),
    )


def departed(meters: pl.DataFrame) -> pl.DataFrame:
    """`History.departed`: the others."""
    fit = pl.col("in_service")
    left_on = pl.min_horizontal("removed_on", pl.when(~fit).then("last_verified_on"))
    gone = meters.lazy().filter(~fit | pl.col("removed_on").is_not_null())
    return gone.select("batch_id", "instrument", "born_on", left_on=left_on).collect()


def removed(as_of: date) -> pl.Expr:
    """The inventory says that it left service, and not that it was installed again."""
    gone, back = pl.col("removed_on"), pl.col("installed_on")
    return (gone <= as_of).fill_null(False) & ~((back > gone) & (back <= as_of)).fill_null(False)


def _interval_end() -> pl.Expr:
    """By the calendar where the interval is whole months, to within a day."""
    years, start = pl.col("interval_years").clip(upper_bound=1000), pl.col("start")
    months = (years * 12).round().cast(pl.Int64)
    days = (years * DAYS_PER_YEAR).round().cast(pl.Int64)
    whole = (years - months / 12).abs() * DAYS_PER_YEAR < 1
    step = pl.when(whole).then(pl.format("{}mo", months)).otherwise(pl.format("{}d", days))
    return start.dt.offset_by(step)
