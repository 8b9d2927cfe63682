"""The published tables of a history."""

import polars as pl

from transforms.history.frames import History
from transforms.tables.declaration import Table
from transforms.tables.history import (
    BATCH_AGES,
    BATCH_ERRORS,
    BATCHES,
    FAILURE_CAUSES,
    VERIFICATIONS,
)

# A calendar year is up to a day shorter than 365.25 days; an anniversary completes its year.
_COMPLETED = (pl.col("age_years") + 1 / 365.25).floor().cast(pl.Int64).alias("year")


def verifications(visits: pl.DataFrame, history: History) -> pl.DataFrame:
    """The `verifications` table."""
    batches = history.batches.select(pl.col("model", "batch").cast(pl.Categorical))
    names = history.names.select("serial", "variant")
    verdicts = pl.Series(["pass", "fail"], dtype=pl.Enum(["pass", "fail"]))
    verdict = visits.select(pl.when("found").then(pl.col("failed").cast(pl.UInt32))).to_series()
    return VERIFICATIONS.conform(
        visits.hstack(batches[visits["batch_id"]])
        .hstack(names[visits["instrument"]])
        .with_columns(result=verdicts.gather(verdict), span_assumed="assumed")
    )


def history_tables(history: History) -> dict[str, pl.DataFrame]:
    """The tables that sum up a history per batch."""
    return {
        BATCHES.name: BATCHES.conform(history.batches),
        BATCH_AGES.name: _named(BATCH_AGES, _by_age(history.spans), history),
        BATCH_ERRORS.name: _named(BATCH_ERRORS, _errors_by_age(history.readings), history),
        FAILURE_CAUSES.name: _named(FAILURE_CAUSES, _by_cause(history.spans), history),
    }


def _named(table: Table, cells: pl.DataFrame, history: History) -> pl.DataFrame:
    named = cells.join(history.batches.select("batch_id", "model", "batch"), on="batch_id")
    return table.conform(named.with_columns(pl.col(pl.Categorical).cast(pl.String))).sort(table.key)


def _mean(column: str, weight: str) -> pl.Expr:
    known = pl.col(weight) * pl.col(column).is_not_null()
    return (pl.col(column) * pl.col(weight)).sum() / known.sum()


def _by_age(spans: pl.DataFrame) -> pl.DataFrame:
    return (
        spans.group_by("batch_id", _COMPLETED)
        .agg(
            pl.col("tested", "failed").sum(),
            mean_age_years=_mean("age_years", "tested"),
            mean_span_years=_mean("span_years", "tested"),
        )
        .rename({"year": "age_years"})
    )


def _errors_by_age(readings: pl.DataFrame) -> pl.DataFrame:
    count, error = pl.col("count"), pl.col("error")
    found = readings.select(
        "batch_id", _COMPLETED, "test_point", "count", "error", "sd", "limit", "age_years"
    ).filter((readings["tested"] | readings["new"]) & (readings["count"] > 0))
    # Sums of squares about the cell's first error: about zero they would lose a small spread.
    offset = error - error.first()
    cells = found.group_by("batch_id", "year", "test_point").agg(
        pl.col("limit").min(),
        readings=count.sum(),
        origin=error.first(),
        total=(offset * count).sum(),
        squares=(offset**2 * count + pl.col("sd").fill_null(0) ** 2 * (count - 1)).sum(),
        mean_age_years=_mean("age_years", "count"),
    )
    n, total = pl.col("readings"), pl.col("total")
    variance = ((pl.col("squares") - total**2 / n) / (n - 1)).clip(lower_bound=0)
    return cells.with_columns(
        age_years="year", mean=pl.col("origin") + total / n, sd=pl.when(n > 1).then(variance.sqrt())
    )


def _by_cause(spans: pl.DataFrame) -> pl.DataFrame:
    failures = spans.select("batch_id", "failure_cause", "failed").filter(pl.col("failed") > 0)
    return failures.group_by("batch_id", "failure_cause").agg(pl.col("failed").sum())
