"""The assigned interval: the one in force today, and the one in force at each verification."""

import polars as pl

from transforms.history.frames import DAYS_PER_YEAR
from transforms.history.rows import starts

_INTERVAL = pl.col("interval_years")
_YEARS = pl.col("verified_on").cast(pl.Int32) / DAYS_PER_YEAR
_YEAR = pl.col("verified_on").dt.year().fill_null(9999).alias("year")


def tally_intervals(
    visits: pl.DataFrame, counts: pl.DataFrame, instruments: pl.DataFrame, *, alone: bool
) -> dict[str, pl.DataFrame]:
    """A part's `votes` for each interval, by group."""
    votes = pl.len().cast(pl.Int64).alias("votes")
    stated = visits.select("group", "instrument", "verified_on", _INTERVAL).drop_nulls()
    latest = stated.filter(starts("instrument").shift(-1, fill_value=True))
    # Counts do not say which instruments came again, so only their last year counts.
    clock = pl.coalesce(_YEARS + 1000, "age_years")
    counted = counts.drop_nulls("interval_years").filter(clock > clock.max().over("group") - 1)
    listed = instruments.select("group", interval_years="listed_years").drop_nulls()
    if alone and not any(frame["interval_years"].null_count() for frame in (visits, counts)):
        visits, counts = visits.clear(), counts.clear()
    return {
        "latest": latest.group_by("group", "verified_on", _INTERVAL).agg(votes),
        "counted": counted.select("group", _INTERVAL, votes="tested"),
        "listed": listed.group_by("group", _INTERVAL).agg(votes),
        "yearly": pl.concat(
            frame.group_by("group", _YEAR, _INTERVAL).agg(votes) for frame in (visits, counts)
        ),
    }


def assigned_today(
    batches: pl.DataFrame, latest: pl.DataFrame, counted: pl.DataFrame, listed: pl.DataFrame
) -> pl.DataFrame:
    """The batches with `assigned_years` and `model_assigned_years`; the settings win."""
    # Each instrument's latest word counts, unless it had run out by the batch's latest.
    running = latest.filter(_YEARS.max().over("batch_id") < _YEARS + _INTERVAL)
    votes = pl.concat([running.drop("verified_on"), counted])
    # An inventory speaks for the batches whose verifications say nothing.
    votes = pl.concat([votes, listed.join(votes, on="batch_id", how="anti")])
    votes = votes.join(batches.select("batch_id", "model_id"), on="batch_id")
    own = _commonest(votes, "batch_id").rename({"interval_years": "own"})
    shared = _commonest(votes, "model_id").rename({"interval_years": "shared"})
    return (
        batches.join(own, on="batch_id", how="left", maintain_order="left")
        .join(shared, on="model_id", how="left", maintain_order="left")
        .with_columns(
            assigned_years=pl.coalesce("set_years", "own", "shared"),
            model_assigned_years=pl.coalesce("set_years", "shared"),
        )
        .drop("own", "shared")
    )


def usual_intervals(yearly: pl.DataFrame, batches: pl.DataFrame) -> pl.DataFrame:
    """Where rows of a batch and year lack an interval: that of the records nearest in time.

    The batch's own records come before its model's.
    """
    if not yearly["interval_years"].null_count():
        return pl.DataFrame()
    votes = yearly.join(batches.select("batch_id", "model_id"), on="batch_id")
    gaps = votes.filter(_INTERVAL.is_null()).select("batch_id", "model_id", "year").unique()
    for group in ("batch_id", "model_id"):
        known = _commonest(votes.drop_nulls("interval_years"), group, "year")
        gaps = gaps.sort("year").join_asof(
            known.rename({"interval_years": f"of_{group}"}).sort("year"),
            on="year",
            by=group,
            strategy="nearest",
            check_sortedness=False,
        )
    usual = pl.coalesce("of_batch_id", "of_model_id")
    return gaps.select("batch_id", "year", usual=usual).drop_nulls("usual")


def in_force(frame: pl.DataFrame, usual: pl.DataFrame) -> pl.DataFrame:
    """Fills `interval_years` from `usual_intervals`."""
    if usual.is_empty() or not frame["interval_years"].null_count():
        return frame
    return (
        frame.with_columns(_YEAR)
        .join(usual, on=["batch_id", "year"], how="left", maintain_order="left")
        .with_columns(_INTERVAL.fill_null(pl.col("usual")))
        .drop("year", "usual")
    )


def _commonest(votes: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """The interval with most votes; the shorter in a tie."""
    return (
        votes.group_by(*keys, _INTERVAL)
        .agg(pl.col("votes").sum())
        .sort("votes", "interval_years", descending=[True, False])
        .unique(keys, keep="first")
        .drop("votes")
    )
