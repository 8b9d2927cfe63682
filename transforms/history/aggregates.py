"""The published tables of a history."""

from collections.abc import Sequence

import polars as pl

from transforms.history.frames import History
from transforms.parts import each_part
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
# Times are summed as whole ticks, which gives the same sum however a model is divided into parts.
_TICKS_PER_YEAR = 10**7
_LIMITS = ("limit", "lower_limit", "upper_limit")
_AGED = pl.col("year").is_not_null()


def verifications(visits: pl.DataFrame, batches: pl.DataFrame, names: pl.DataFrame) -> pl.DataFrame:
    """The `verifications` table."""
    batches = batches.select(pl.col("model", "batch").cast(pl.Categorical))
    names = names.select("serial", "variant")
    verdicts = pl.Series(["pass", "fail"], dtype=pl.Enum(["pass", "fail"]))
    verdict = visits.select(pl.when("found").then(pl.col("failed").cast(pl.UInt32))).to_series()
    return VERIFICATIONS.conform(
        visits.hstack(batches[visits["batch_id"]])
        .hstack(names[visits["instrument"]])
        .with_columns(result=verdicts.gather(verdict), span_assumed="assumed")
    )


def history_tables(history: History) -> dict[str, pl.DataFrame]:
    """The tables that sum up a history per batch."""
    return part_tables([history])


def part_tables(parts: Sequence[History]) -> dict[str, pl.DataFrame]:
    """`history_tables` of a history that comes in parts."""

    def sums(part: History) -> tuple[pl.DataFrame, ...]:
        return (
            part.batches,
            _age_sums(part.spans),
            _error_sums(part.readings),
            _by_cause(part.spans),
        )

    (batches, *_), ages, errors, causes = zip(*each_part(parts, sums), strict=True)
    return {
        BATCHES.name: BATCHES.conform(batches),
        BATCH_AGES.name: _named(BATCH_AGES, _by_age(pl.concat(ages)), batches),
        BATCH_ERRORS.name: _named(BATCH_ERRORS, _errors_by_age(pl.concat(errors)), batches),
        FAILURE_CAUSES.name: _named(FAILURE_CAUSES, _by_cause(pl.concat(causes)), batches),
    }


def _named(table: Table, cells: pl.DataFrame, batches: pl.DataFrame) -> pl.DataFrame:
    named = cells.join(batches.select("batch_id", "model", "batch"), on="batch_id")
    return table.conform(named.with_columns(pl.col(pl.Categorical).cast(pl.String))).sort(table.key)


def _ticks(years: str, weight: str) -> pl.Expr:
    return (pl.col(years) * _TICKS_PER_YEAR).round().cast(pl.Int64) * pl.col(weight)


def _mean_years(ticks: str, weight: str) -> pl.Expr:
    return pl.col(ticks) / pl.col(weight) / _TICKS_PER_YEAR


def _age_sums(spans: pl.DataFrame) -> pl.DataFrame:
    rows = spans.select(
        "batch_id",
        _COMPLETED,
        "tested",
        "failed",
        ages=_ticks("age_years", "tested"),
        spans=_ticks("span_years", "tested"),
        spanned=pl.col("tested") * pl.col("span_years").is_not_null(),
    )
    return rows.group_by("batch_id", "year").sum()


def _by_age(sums: pl.DataFrame) -> pl.DataFrame:
    return (
        sums.group_by("batch_id", "year")
        .sum()
        .with_columns(
            age_years="year",
            mean_age_years=pl.when(_AGED).then(_mean_years("ages", "tested")),
            mean_span_years=_mean_years("spans", "spanned"),
        )
    )


def _error_sums(readings: pl.DataFrame) -> pl.DataFrame:
    """Each cell's number of errors, their mean, and their sum of squares about it."""
    count = pl.col("count")
    ages = _ticks("age_years", "count").alias("ages")
    found = readings.select(
        "batch_id", _COMPLETED, "test_point", "count", "error", "sd", *_LIMITS, ages
    ).filter((readings["tested"] | readings["new"]) & (readings["count"] > 0))
    return _pooled(found.with_columns(squares=pl.col("sd").fill_null(0) ** 2 * (count - 1)))


def _pooled(rows: pl.DataFrame) -> pl.DataFrame:
    count, error = pl.col("count"), pl.col("error")
    # Sums of squares about the cell's first error: about zero they would lose a small spread.
    offset = error - error.first()
    cells = rows.group_by("batch_id", "year", "test_point").agg(
        pl.min("limit", "upper_limit"),
        pl.max("lower_limit"),
        pl.sum("count", "ages"),
        origin=error.first(),
        total=(offset * count).sum(),
        squares=(offset**2 * count + pl.col("squares")).sum(),
    )
    total = pl.col("total")
    return cells.with_columns(
        error=pl.col("origin") + total / count,
        squares=(pl.col("squares") - total**2 / count).clip(lower_bound=0),
    )


def _errors_by_age(sums: pl.DataFrame) -> pl.DataFrame:
    count = pl.col("count")
    return _pooled(sums).with_columns(
        *(pl.when(pl.col(side).is_finite()).then(side) for side in _LIMITS[1:]),
        age_years="year",
        readings=count,
        mean="error",
        sd=pl.when(count > 1).then((pl.col("squares") / (count - 1)).sqrt()),
        mean_age_years=pl.when(_AGED).then(_mean_years("ages", "count")),
    )


def _by_cause(spans: pl.DataFrame) -> pl.DataFrame:
    failures = spans.select("batch_id", "failure_cause", "failed").filter(pl.col("failed") > 0)
    return failures.group_by("batch_id", "failure_cause").agg(pl.col("failed").sum())
