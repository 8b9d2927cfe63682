"""What became of every meter of a batch, and which of them may be failures that no test saw."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from transforms.history.campaigns import COHORT_DAYS, TICKS_PER_YEAR, escapes
from transforms.history.frames import (
    ACCOUNTS_SCHEMA,
    DAYS_PER_YEAR,
    FATES,
    MISSING_CAUSES,
    MISSING_SCHEMA,
    History,
)
from transforms.history.notices import warnings_of
from transforms.tables.history import BATCH_ACCOUNTS

# A meter removed within this long after a test left because of it, and not untested.
_REMOVED_AFTER_TEST_DAYS = 90
# The missing bring a warning if they are at least this many, this share of the tests, and this
# share of the failures found. Fewer could not change the picture much.
_WARN_COUNT, _WARN_OF_TESTED, _WARN_OF_FAILED = 5, 0.01, 0.25

_OUTCOME = pl.Enum(["tested", *MISSING_CAUSES])
_COMPLAINT = (pl.col("kind") == "complaint") & pl.col("failed")
_OF_SPELLS = (
    *("batch_id", "instrument", "first", "round", "kind", "tested", "failed"),
    *("born_on", "sound_on", "verified_on", "span_years", "wear_years"),
)


def tally_rounds(visits: pl.DataFrame, instruments: pl.DataFrame) -> pl.DataFrame:
    """By group, the `most` tests of a meter, and the `fewest` of one that awaits another."""
    waiting = pl.when(pl.col("known") & pl.col("in_service")).then("tests")
    rounds = instruments.select("group", most="tests", fewest=waiting)
    rounds = rounds.group_by("group").agg(pl.max("most"), pl.min("fewest"))
    complained = visits.select(pl.col("group").filter(_COMPLAINT)).to_series()
    return rounds.with_columns(complaints=pl.col("group").is_in(complained.implode()))


def mark_uneven(batches: pl.DataFrame, rounds: pl.DataFrame) -> pl.DataFrame:
    """The batches with `uneven`. In the others no meter can have escaped, so none is sought."""
    uneven = (pl.min("fewest") < pl.max("most")) | pl.col("complaints").any()
    found = rounds.group_by("batch_id").agg(uneven=uneven).filter("uneven")
    return batches.with_columns(uneven=pl.col("batch_id").is_in(found["batch_id"].implode()))


def tally_meters(
    visits: pl.DataFrame, meters: pl.DataFrame, batches: pl.DataFrame
) -> dict[str, pl.DataFrame]:
    """A part's `meters` by their own fate, and its `spells` as `campaigns` defines them."""
    uneven = pl.lit(batches["uneven"]).gather(pl.col("batch_id"))
    ended = visits[_OF_SPELLS].filter(uneven)
    complained = ended.select(pl.col("instrument").filter(_COMPLAINT)).to_series()
    gone = pl.col("removed_on").is_not_null()
    fate = (
        pl.when(pl.col("instrument").is_in(complained.implode()))
        .then(_fate("failed_on_complaint"))
        .when(pl.col("tests") > 0)
        .then(_fate("tested"))
        .when(gone)
        .then(_fate("removed_untested"))
        .otherwise(_fate("not_due"))
    )
    fated = meters.lazy().with_columns(fate=fate)
    waited = pl.col("removed_on").cast(pl.Int32) - pl.col("last_verified_on").cast(pl.Int32)
    left_on_test = (pl.col("tests") > 0) & (waited <= _REMOVED_AFTER_TEST_DAYS).fill_null(False)
    unended = (
        fated.filter(uneven, "in_service", pl.col("fate") != "failed_on_complaint", ~left_on_test)
        .group_by(
            "batch_id",
            round="tests",
            cohort=pl.col("sound_on").cast(pl.Int32) // COHORT_DAYS,
            outcome=pl.when(gone).then(_outcome("removed_untested")).otherwise(_outcome("missed")),
        )
        .agg(count=pl.len().cast(pl.Int64))
    )
    by_fate = fated.group_by("batch_id", "fate").agg(count=pl.len().cast(pl.Int64))
    return {
        "meters": by_fate.collect(),
        "spells": pl.concat([_ended_spells(ended), unended.collect()], how="diagonal"),
    }


def _fate(name: str) -> pl.Expr:
    return pl.lit(name, ACCOUNTS_SCHEMA["fate"])


def _outcome(name: str) -> pl.Expr:
    return pl.lit(name, _OUTCOME)


def _ended_spells(visits: pl.DataFrame) -> pl.DataFrame:
    began = pl.when("first").then("born_on").otherwise(pl.col("sound_on").shift()).cast(pl.Int32)
    day = pl.col("verified_on").cast(pl.Int64)
    ticks = (pl.col("span_years", "wear_years") * TICKS_PER_YEAR).cast(pl.Int64)
    span_days = (pl.col("span_years") * DAYS_PER_YEAR).cast(pl.Int64)
    outcome = pl.when("tested").then(_outcome("tested")).otherwise(_outcome("failed_on_complaint"))
    return (
        visits.lazy()
        .with_columns(began=began)
        .filter(pl.col("tested") | _COMPLAINT)
        .select(
            "batch_id",
            "round",
            ticks,
            cohort=pl.col("began") // COHORT_DAYS,
            outcome=outcome,
            day=day,
            day_squared=day * day,
            lasted=pl.coalesce(day - pl.col("began"), span_days),
        )
        .group_by("batch_id", "round", "cohort", "outcome")
        .agg(
            pl.sum("day", "day_squared", "lasted"),
            count=pl.len().cast(pl.Int64),
            last=pl.max("day"),
            timed=pl.count("lasted").cast(pl.Int64),
            span=pl.sum("span_years"),
            spanned=pl.count("span_years").cast(pl.Int64),
            wear=pl.sum("wear_years"),
            worn=pl.count("wear_years").cast(pl.Int64),
        )
        .collect()
    )


def settle(
    batches: pl.DataFrame, meters: pl.DataFrame, spells: pl.DataFrame
) -> dict[str, pl.DataFrame]:
    """`History.accounts` and `History.missing`, from the tallies of every part."""
    escaped = escapes(spells, batches)
    cause, again = pl.col("cause").cast(pl.String), pl.col("round") > 0
    # A meter that escaped a campaign counts as such, and no longer as what it would otherwise be.
    moved = escaped.filter((cause == "missed") | ((cause == "removed_untested") & again))
    before = pl.when(again).then(_fate("tested")).otherwise(_fate("not_due"))
    entries = [
        meters.with_columns(known_on=None),
        moved.with_columns(fate=cause),
        moved.with_columns(-pl.col("count"), fate=before),
    ]
    suspect = batches["removals_suspect"].gather(escaped["batch_id"])
    missing = escaped.filter(suspect | (escaped["cause"] != "removed_untested"))
    return {
        "accounts": _summed(entries, ACCOUNTS_SCHEMA),
        "missing": _summed([missing.with_columns(cause)], MISSING_SCHEMA),
    }


def _summed(frames: list[pl.DataFrame], schema: pl.Schema) -> pl.DataFrame:
    rows = pl.concat(frame.select(schema.names()).cast(schema) for frame in frames)
    keys = [name for name in schema if name != "count"]
    return rows.group_by(keys).sum().select(schema.names()).sort(keys)


def account_tables(parts: Sequence[History], as_of: date) -> dict[str, pl.DataFrame]:
    """`batch_accounts` and its warnings. They move with the date, as campaigns come to an end."""
    history = parts[0]
    batches = history.batches.select("batch_id", "model", "batch", found="failed", tests="tested")
    entries = history.accounts.filter((pl.col("known_on") <= as_of).fill_null(True))
    table = batches.join(_by("fate", FATES, entries), on="batch_id", how="left").fill_null(0)
    table = BATCH_ACCOUNTS.conform(table.with_columns(known=pl.sum_horizontal(FATES)))
    missing = batches.join(_by("cause", MISSING_CAUSES, history.missing_on(as_of)), on="batch_id")
    return {BATCH_ACCOUNTS.name: table.sort(BATCH_ACCOUNTS.key), "warnings": _warnings(missing)}


def _by(column: str, values: Sequence[str], rows: pl.DataFrame) -> pl.DataFrame:
    return rows.group_by("batch_id").agg(
        pl.col("count").filter(pl.col(column) == value).sum().alias(value) for value in values
    )


def _warnings(missing: pl.DataFrame) -> pl.DataFrame:
    count = pl.sum_horizontal(MISSING_CAUSES)
    many = missing.sort("batch_id").filter(
        count >= _WARN_COUNT,
        count >= _WARN_OF_TESTED * pl.col("tests"),
        count > _WARN_OF_FAILED * pl.col("found"),
    )
    words = {
        "removed_untested": "{} were removed with no test",
        "failed_on_complaint": "{} failed on a complaint",
        "missed": "{} were missed by a campaign that reached most of the batch",
    }
    causes = [pl.when(pl.col(name) > 0).then(pl.format(words[name], name)) for name in words]
    unrelated = ' If the removed meters were not faulty, set removals = "unrelated" for the model.'
    message = pl.format(
        "Batch {} may be worse than its tests show. They found {} failures in {}, but leave out {} "
        "meters: {}. Add any of their tests that the records lack.{}",
        "batch",
        "found",
        "tests",
        count,
        pl.concat_str(causes, separator=", ", ignore_nulls=True),
        pl.when(pl.col("removed_untested") > 0).then(pl.lit(unrelated)).otherwise(pl.lit("")),
    )
    return warnings_of(many, "missing_meters", message)
