"""Which meters escaped a campaign that tested their peers.

A *spell* is a meter's time in service from new, or from a verification, until it is tested, fails
on a complaint or is removed. A meter's first test is its *round* 0, its second round 1, and so on.
Spells of one batch and round that began in the same month are a *cohort*, and fall due together.
A *campaign* is the tests of a cohort or of a whole round, where they reached most of its meters
within one stretch of time.

Days are whole numbers since 1970, and times whole ticks, so that sums over parts are exact.
"""

import polars as pl

from transforms.history.frames import DAYS_PER_YEAR, MISSING_SCHEMA

TICKS_PER_YEAR = 10_000
COHORT_DAYS = 30
# The columns of a row of spells that add up, beside batch_id, round, cohort, `outcome` and `last`
# (the latest day). Only `count` is known for spells that did not end in a verification. `day` is
# the day of that; `lasted` (in days), `span` and `wear` sum over the spells that `timed`, `spanned`
# and `worn` count.
SUMS = ("count", "day", "day_squared", "timed", "lasted", "spanned", "span", "worn", "wear")

# A smaller cohort cannot show whether most of it was reached, so its round speaks for it.
_SMALLEST_COHORT = 20
# Tests spread evenly lie within 1.73 SDs of their mean day; the rest allows for some unevenness.
_HALF_WIDTH_SDS = 2
# Tests that go on for longer than this, or than the interval, are samples and no campaign.
_LONGEST_YEARS = 5
# A campaign is over after a silence of this long, or of one SD of its days if that is longer.
_QUIET_DAYS = 60
# Tests within one quarter may be an export that leaves out those of the months around it.
_EXPORT_DAYS = 92

_ROUND = ("batch_id", "round")
_COHORT = (*_ROUND, "cohort")
_OUTCOME, _COUNT = pl.col("outcome"), pl.col("count")


def escapes(spells: pl.DataFrame, batches: pl.DataFrame) -> pl.DataFrame:
    """The rows of `History.missing`, with `round`, whatever the settings say of removals."""
    if spells.is_empty():
        return pl.DataFrame(schema={**MISSING_SCHEMA, "round": pl.UInt32})
    loose = spells.filter(_OUTCOME != "tested")
    tests = spells.filter(_OUTCOME == "tested")
    # Most rounds have only tests, or only meters that are waiting for one.
    wanted = pl.concat(
        [
            loose.select(_ROUND).unique().join(tests.select(_ROUND).unique(), on=_ROUND),
            loose.filter(_OUTCOME == "failed_on_complaint").select(_ROUND),
        ]
    )
    spells = spells.join(wanted, on=_ROUND, how="semi")
    terms = batches.select(
        "batch_id", "sampled", "target", interval=pl.col("assigned_years") * DAYS_PER_YEAR
    )
    loose = (
        spells.filter(_OUTCOME != "tested")
        .group_by(*_COHORT, "outcome")
        .agg(pl.sum(*SUMS), pl.max("last"))
        .join(_peers(spells, _COHORT), on=_COHORT, nulls_equal=True)
        .join(_peers(spells, _ROUND), on=_ROUND, suffix="_of_round")
        .join(terms, on="batch_id")
    )
    small = pl.col("size") < _SMALLEST_COHORT
    loose = loose.with_columns(
        pl.when(small).then(f"{name}_of_round").otherwise(name).alias(name) for name in _OF_PEERS
    )
    found = pl.concat([_escaped(loose), _unmatched_complaints(loose)], how="vertical_relaxed")
    return found.with_columns(pl.col("verified_on", "known_on").cast(pl.Int32).cast(pl.Date))


_OF_PEERS = ("reach", "begin", "end", "spread", "usually_lasts", "span_years", "wear_years")


def _peers(spells: pl.DataFrame, keys: tuple[str, ...]) -> pl.DataFrame:
    """The share of some spells that ended in a test, and when those tests were."""
    tested = _OUTCOME == "tested"
    sums = spells.group_by(keys).agg(
        pl.col(SUMS).filter(tested).sum(),
        pl.col("last").filter(tested).max(),
        oldest=pl.col("cohort").filter(tested).min(),
        newest=pl.col("cohort").filter(tested).max(),
        size=_COUNT.filter(_OUTCOME != "failed_on_complaint").sum(),
        complaints=_COUNT.filter(_OUTCOME == "failed_on_complaint").sum(),
    )
    count = pl.when(_COUNT > 0).then(_COUNT)
    mean = pl.col("day") / count
    spread = (pl.col("day_squared") / count - mean**2).clip(0).sqrt()
    return sums.select(
        *keys,
        "size",
        "complaints",
        "oldest",
        "newest",
        reach=_COUNT / pl.col("size").clip(1),
        begin=mean - _HALF_WIDTH_SDS * spread,
        end=pl.min_horizontal("last", mean + _HALF_WIDTH_SDS * spread),
        spread=spread,
        usually_lasts=pl.col("lasted") / pl.when(pl.col("timed") > 0).then("timed"),
        span_years=_mean_years("span", "spanned"),
        wear_years=_mean_years("wear", "worn"),
    )


def _mean_years(ticks: str, count: str) -> pl.Expr:
    return pl.when(pl.col(ticks) > 0).then(pl.col(ticks) / pl.col(count) / TICKS_PER_YEAR)


def _passed_by() -> pl.Expr:
    """Whether a campaign tested most of the peers of some spells, when they were due."""
    begin, end = pl.col("begin"), pl.col("end")
    longest = pl.min_horizontal("interval", _LONGEST_YEARS * DAYS_PER_YEAR)
    expected = (pl.col("cohort") + 0.5) * COHORT_DAYS + pl.col("usually_lasts")
    # A campaign calls meters in by their age, or takes all the cohorts at once.
    among_tested = pl.col("cohort").is_between("oldest_of_round", "newest_of_round")
    in_time = expected.is_between(begin - _QUIET_DAYS, end + _QUIET_DAYS) | among_tested
    in_place = (pl.col("cohort") + 1) * COHORT_DAYS <= begin
    most_of_batch = pl.col("reach_of_round") > 0.5
    lasting = pl.col("end_of_round") - pl.col("begin_of_round") > _EXPORT_DAYS
    return pl.all_horizontal(
        ~pl.col("sampled"),
        pl.col("reach") > 0.5,
        12**0.5 * pl.col("spread") <= longest,
        (in_place & in_time).fill_null(_OUTCOME != "missed"),
        # A campaign that is working through a batch has not missed anyone yet. Still, those that
        # left the cohorts which it has done are absent from its tests.
        most_of_batch | (lasting & (_OUTCOME != "missed")),
    ).fill_null(False)


def _escaped(loose: pl.DataFrame) -> pl.DataFrame:
    """A meter still in service is missed once the campaign is over and the meter is due.

    A year of silence ends the wait for a due date, since a whole campaign may come early.
    """
    end = pl.col("end")
    due = (pl.col("cohort") + 1) * COHORT_DAYS + pl.col("interval")
    over = pl.max_horizontal(
        end + pl.col("spread").clip(_QUIET_DAYS), due.clip(upper_bound=end + DAYS_PER_YEAR)
    )
    return loose.filter(_passed_by()).select(
        *_ROUND,
        "count",
        "span_years",
        "wear_years",
        verified_on=end,
        known_on=pl.when(_OUTCOME == "missed").then(over).otherwise(end),
        cause="outcome",
    )


def _unmatched_complaints(loose: pl.DataFrame) -> pl.DataFrame:
    """Failures on a complaint where no campaign tested the meters' peers.

    They come from the whole batch and the tests from a share of it, so that share of them belongs
    beside the tests. All of them count, with their own spans, if they alone break the target.
    """
    all_of_them = pl.col("complaints_of_round")
    decisive = all_of_them > (1 - pl.col("target")) * (all_of_them + pl.col("size_of_round"))
    untested = decisive & (pl.col("reach_of_round") == 0)
    peers = ("reach_of_round", "span_years_of_round", "wear_years_of_round", "end_of_round")
    sums = (
        loose.filter(_OUTCOME == "failed_on_complaint", ~_passed_by())
        .group_by(*_ROUND, "outcome", *peers, untested=untested)
        .agg(pl.sum(*SUMS), pl.max("last"))
    )

    def either(own: pl.Expr, of_peers: pl.Expr | str) -> pl.Expr:
        return pl.when("untested").then(own).otherwise(of_peers)

    day = either(pl.col("last"), "end_of_round")
    return sums.select(
        *_ROUND,
        count=either(_COUNT, (_COUNT * pl.col("reach_of_round")).round()).cast(pl.Int64),
        span_years=either(_mean_years("span", "spanned"), "span_years_of_round"),
        wear_years=either(_mean_years("wear", "worn"), "wear_years_of_round"),
        verified_on=day,
        known_on=day,
        cause="outcome",
    ).filter(_COUNT > 0)
