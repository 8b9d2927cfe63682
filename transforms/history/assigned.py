"""The assigned interval: the one in force today, and the one in force at each verification."""

import polars as pl

from transforms.history.frames import DAYS_PER_YEAR
from transforms.history.rows import starts

_INTERVAL = pl.col("interval_years")
_YEARS = pl.col("verified_on").cast(pl.Int32) / DAYS_PER_YEAR


def assigned_today(
    batches: pl.DataFrame, visits: pl.DataFrame, counts: pl.DataFrame, instruments: pl.DataFrame
) -> pl.DataFrame:
    """The batches with `assigned_years` and `model_assigned_years`; the settings win."""
    # Each instrument's latest word counts, unless it had run out by the batch's latest.
    stated = visits.select("batch_id", "instrument", "verified_on", _INTERVAL).drop_nulls()
    latest = stated.filter(starts("instrument").shift(-1, fill_value=True)).filter(
        _YEARS.max().over("batch_id") < _YEARS + _INTERVAL
    )
    # Counts do not say which instruments came again, so only their last year counts.
    clock = pl.coalesce(_YEARS + 1000, "age_years")
    counted = counts.drop_nulls("interval_years").filter(clock > clock.max().over("batch_id") - 1)
    votes = pl.concat(
        [
            latest.group_by("batch_id", _INTERVAL).agg(votes=pl.len().cast(pl.Int64)),
            counted.select("batch_id", _INTERVAL, votes="tested"),
        ]
    )
    # An inventory speaks for the batches whose verifications say nothing.
    listed = (
        instruments.select("batch_id", interval_years="listed_years")
        .drop_nulls()
        .group_by("batch_id", _INTERVAL)
        .agg(votes=pl.len().cast(pl.Int64))
        .join(votes, on="batch_id", how="anti")
    )
    votes = pl.concat([votes, listed]).join(batches.select("batch_id", "model_id"), on="batch_id")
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


def in_force(frames: list[pl.DataFrame], batches: pl.DataFrame) -> list[pl.DataFrame]:
    """Fills `interval_years` from the batch's, else the model's, records nearest in time."""
    if not any(frame["interval_years"].null_count() for frame in frames):
        return frames
    year = pl.col("verified_on").dt.year().fill_null(9999).alias("year")
    votes = pl.concat(
        frame.group_by("batch_id", year, _INTERVAL).agg(votes=pl.len()) for frame in frames
    ).join(batches.select("batch_id", "model_id"), on="batch_id")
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
    gaps = gaps.select("batch_id", "year", usual=pl.coalesce("of_batch_id", "of_model_id"))
    return [
        frame.with_columns(year)
        .join(gaps, on=["batch_id", "year"], how="left", maintain_order="left")
        .with_columns(_INTERVAL.fill_null(pl.col("usual")))
        .drop("year", "usual")
        for frame in frames
    ]


def _commonest(votes: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """The interval with most votes; the shorter in a tie."""
    return (
        votes.group_by(*keys, _INTERVAL)
        .agg(pl.col("votes").sum())
        .sort("votes", "interval_years", descending=[True, False])
        .unique(keys, keep="first")
        .drop("votes")
    )
