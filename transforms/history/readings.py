"""Measured errors, each beside the one with which its span began."""

import polars as pl

from transforms.history.visits import FRESH_KINDS

_OF_VISIT = (
    "batch_id",
    "instrument",
    "verified_on",
    "tested",
    "new",
    "failed",
    "restarted",
    "age_years",
    "wear_years",
    "from_new",
)


def pair_readings(points: pl.DataFrame, visits: pl.DataFrame) -> pl.DataFrame:
    """`History.readings` in the order of the visits, from `gather_points` and `span_visits`."""
    fresh = pl.col("kind").is_in(FRESH_KINDS)
    untouched = ~pl.any_horizontal("failed", "adjusted") & (fresh | ~pl.col("renewal_always"))
    of_visit = visits.select(
        *_OF_VISIT,
        "first",
        span_years=pl.when(pl.col("span_years") > 0).then("span_years"),
        interval_years=pl.coalesce("interval_years", "assigned_years"),
        untouched=untouched,
    )
    cell = pl.col("visit").cast(pl.Int64) * 2**31 + pl.col("point")
    readings = points.hstack(of_visit[points["visit"]]).with_columns(
        cell=cell, left_error=pl.col("as_left").fill_null(pl.when("untouched").then("error"))
    )
    cells = readings["cell"]
    wanted = cells - 2**31
    place = pl.Series(cells.to_numpy().searchsorted(wanted.to_numpy()))
    paired = (cells.gather(place) == wanted) & ~readings["first"]
    return readings.with_columns(
        start_error=pl.when(paired).then(readings["left_error"].gather(place))
    ).drop("visit", "point", "cell", "as_left", "first", "untouched")
