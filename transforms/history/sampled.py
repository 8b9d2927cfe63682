"""Sampled lots: batches of which only samples are ever tested.

Where a meter's first test on record comes late in its life, it is usually assumed to have passed
one interval before, in a campaign that the records do not reach back to. In a sampled lot there
was no such campaign, and its untested meters are rightly untested.
"""

import polars as pl

from transforms.history.campaigns import COHORT_DAYS
from transforms.history.frames import DAYS_PER_YEAR

# Samples seldom draw a meter twice. Meters that keep coming back are on a regular cycle, of which
# the records hold only a share.
_MOST_TESTS_A_METER = 1.5
# Fewer untested meters than this are stragglers, and no lot.
_FEWEST_UNTESTED = 20
# Tests must go on this long, or nearly an interval, before those left out count as passed over.
_WATCHED_YEARS = 2.0


def tally_coverage(
    visits: pl.DataFrame, instruments: pl.DataFrame, *, alone: bool
) -> dict[str, pl.DataFrame]:
    """Each group's `tests`, and its `cohorts`: meters by the months when they came and went."""
    untested = pl.col("known") & (pl.col("tests") == 0)
    if alone and instruments.select(untested.sum()).item() < _FEWEST_UNTESTED:
        visits, instruments = visits.clear(), instruments.clear()
    day = pl.col("verified_on").cast(pl.Int32)
    tests = (
        visits.lazy()
        .filter("tested")
        .select("group", tests=1, checks=pl.col("kind") == "check", first=day, last=day)
        .group_by("group")
        .agg(pl.sum("tests", "checks"), pl.min("first"), pl.max("last"))
    )
    months = pl.col("born_on", "removed_on").cast(pl.Int32) // COHORT_DAYS * COHORT_DAYS
    cohorts = (
        instruments.lazy()
        .select("group", months, untested=untested, tested=pl.col("tests") > 0)
        .group_by("group", "born_on", "removed_on")
        .sum()
    )
    return {"tests": tests.collect(), "cohorts": cohorts.collect()}


def mark_sampled(batches: pl.DataFrame, tests: pl.DataFrame, cohorts: pl.DataFrame) -> pl.DataFrame:
    """The batches with `sampled`.

    A batch is sampled if most of its meters are untested and its tests are checks, or its model
    is under a scheme. It is also sampled if its tests went on for long, and either more due dates
    went by for untested meters than there were tests, or most tests were of meters whose peers of
    the same month stayed untested. One month's export is too short to show either.
    """
    if tests.is_empty():
        return batches.with_columns(sampled=False)
    first, last, born = pl.col("first"), pl.col("last"), pl.col("born_on")
    tested, untested, days = pl.col("tested"), pl.col("untested"), pl.col("days")
    seen = tests.group_by("batch_id").agg(pl.sum("tests", "checks"), first.min(), last.max())
    cycle = batches.select(
        "batch_id", "under_scheme", days=pl.coalesce("past_years", "assigned_years") * DAYS_PER_YEAR
    )
    seen = seen.join(cycle, on="batch_id")
    until = pl.min_horizontal(last, "removed_on")
    dues = ((until - born) // days).clip(0) - ((first - born) // days).clip(0)
    lots = (
        cohorts.join(seen, on="batch_id")
        .with_columns(untested * (until >= first))
        .group_by("batch_id", born)
        .agg(tested.sum(), untested.sum(), passed_over=(dues.clip(0) * untested).sum())
        .group_by("batch_id")
        .agg(
            pl.sum("tested", "untested", "passed_over"),
            drawn=tested.filter(born.is_not_null(), untested > tested).sum(),
        )
        .join(seen, on="batch_id")
    )
    count = pl.col("tests")
    declared = pl.col("under_scheme") | (2 * pl.col("checks") > count)
    watched = last - first >= pl.min_horizontal(0.9 * days, _WATCHED_YEARS * DAYS_PER_YEAR)
    shown = (pl.col("passed_over") > count) | (2 * pl.col("drawn") > tested)
    lots = lots.filter(
        untested >= _FEWEST_UNTESTED,
        count <= _MOST_TESTS_A_METER * tested,
        (declared & (untested > tested)) | (watched & shown),
    )
    return batches.with_columns(sampled=pl.col("batch_id").is_in(lots["batch_id"].implode()))
