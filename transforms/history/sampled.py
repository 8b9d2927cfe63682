"""Sampled lots: batches of which only samples are ever tested.

Where a meter's first test on record comes late in its life, it is usually assumed to have passed
one interval before, in a campaign that the records do not reach back to. In a sampled lot there
was no such campaign, and its untested meters are rightly untested.
"""

import polars as pl

from transforms.history.frames import DAYS_PER_YEAR

# Samples seldom draw a meter twice. Meters that keep coming back are on a regular cycle, of which
# the records hold only a share.
_MOST_TESTS_A_METER = 1.5
# Fewer untested meters than this are stragglers, and no lot.
_FEWEST_UNTESTED = 20
# Tests must go on this long, or nearly an interval, before those left out count as passed over.
_WATCHED_YEARS = 2.0
_STEP_DAYS = 30


def tally_coverage(visits: pl.DataFrame, instruments: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """Each group's `tests`, and its `untested` meters by the month when they came and went."""
    day = pl.col("verified_on").cast(pl.Int32)
    tests = (
        visits.lazy()
        .filter("tested")
        .group_by("group")
        .agg(
            tests=pl.len(),
            meters=(pl.col("round") == 0).sum(),
            checks=(pl.col("kind") == "check").sum(),
            first=day.min(),
            last=day.max(),
        )
    )
    months = pl.col("born_on", "removed_on").cast(pl.Int32) // _STEP_DAYS * _STEP_DAYS
    untested = instruments.lazy().filter("known", pl.col("tests") == 0).group_by("group", months)
    return {"tests": tests.collect(), "untested": untested.len("untested").collect()}


def mark_sampled(
    batches: pl.DataFrame, tests: pl.DataFrame, untested: pl.DataFrame
) -> pl.DataFrame:
    """The batches with `sampled`.

    A batch is sampled if most of its meters are untested and its tests are checks, or its model
    is under a scheme. It is also sampled if, between its first test and its last, more due dates
    went by for untested meters than there were tests. One month's export shows no such thing.
    """
    first, last = pl.col("first"), pl.col("last")
    seen = tests.group_by("batch_id").agg(
        pl.sum("tests", "meters", "checks"), first.min(), last.max()
    )
    cycle = batches.select(
        "batch_id", "under_scheme", days=pl.coalesce("past_years", "assigned_years") * DAYS_PER_YEAR
    )
    days, born = pl.col("days"), pl.col("born_on")
    until = pl.min_horizontal(last, "removed_on")
    dues = ((until - born) // days).clip(0) - ((first - born) // days).clip(0)
    # With no interval, a meter that served throughout counts as passed over once.
    served = (born <= first) & (until == last)
    passed_over = pl.coalesce(dues.clip(0), served.cast(pl.Float64), 0.0) * pl.col("untested")
    lots = (
        untested.join(seen, on="batch_id")
        .join(cycle, on="batch_id")
        .group_by("batch_id", "tests", "meters", "checks", "first", "last", "under_scheme", "days")
        .agg(pl.col("untested").filter(until >= first).sum(), passed_over=passed_over.sum())
    )
    count = pl.col("tests")
    declared = pl.col("under_scheme") | (2 * pl.col("checks") > count)
    watched = last - first >= pl.min_horizontal(0.9 * days, _WATCHED_YEARS * DAYS_PER_YEAR)
    lots = lots.filter(
        pl.col("untested") >= _FEWEST_UNTESTED,
        count <= _MOST_TESTS_A_METER * pl.col("meters"),
        (declared & (pl.col("untested") > pl.col("meters")))
        | (watched & (pl.col("passed_over") > count)),
    )
    return batches.with_columns(sampled=pl.col("batch_id").is_in(lots["batch_id"].implode()))
