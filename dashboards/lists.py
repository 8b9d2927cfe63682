"""Long lists under plain headings: on a page, in a download and in the report's workbook."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from dashboards import words
from dashboards.sections.groups import group_query
from dashboards.sections.quality import files_query
from dashboards.source import Scope, Source
from transforms.exporting.rows import Rows

YEARS, WHOLE, SHARE = "0.00", "#,##0", "0.0%"


@dataclass(frozen=True)
class Field:
    """A column: its heading, its number format in Excel's notation, and words for its codes."""

    column: str
    heading: str
    format: str = ""
    codes: Mapping[str, str] | None = None


@dataclass(frozen=True)
class Listing:
    """An ordered query, and the columns of it that are shown."""

    name: str
    query: str
    fields: tuple[Field, ...]

    @property
    def formats(self) -> dict[str, str]:
        """The number formats by heading."""
        return {field.heading: field.format for field in self.fields if field.format}

    def rows(self, source: Source, scope: Scope, most: int | None = None, **values: Any) -> Rows:
        """The list, or its first rows."""
        query = self.query if most is None else f"{self.query} LIMIT {most:d}"
        shown = [
            (pl.col(f.column).replace(f.codes) if f.codes else pl.col(f.column)).alias(f.heading)
            for f in self.fields
        ]
        for frame in source.stream(query, scope, **values):
            yield frame.with_columns(pl.col(pl.Decimal).cast(pl.Int64)).select(shown)

    def count(self, source: Source, scope: Scope, **values: Any) -> int:
        """How many rows it has."""
        unordered = self.query.rpartition("ORDER BY")[0]
        return int(source.row(f"SELECT count(*) AS n FROM ({unordered})", scope, **values)["n"])


_MODEL, _BATCH, _SIMULATED = (
    Field("model", "Model"),
    Field("batch", "Batch"),
    Field("simulated", "Simulated"),
)
_COUNTS = (Field("tested", "Tested", WHOLE), Field("failed", "Failed", WHOLE))


def _advice(whom: str, prefix: str, advised: str) -> tuple[Field, ...]:
    return (
        Field(f"{prefix}decision", f"{whom}: decision", codes=words.DECISIONS),
        Field(advised, f"{whom}: interval, years", YEARS),
        Field(f"{prefix}forecast_years", f"{whom}: forecast, years", YEARS),
        Field(f"{prefix}lower_years", f"{whom}: lower bound, years", YEARS),
        Field(f"{prefix}upper_years", f"{whom}: upper bound, years", YEARS),
    )


_DECIDED = (
    *_COUNTS,
    Field("assigned_years", "Assigned interval, years", YEARS),
    *_advice(words.NEW, "", "recommended_years"),
    *_advice("In service", "next_", "next_years"),
    Field("present_age_years", "Present age, years", YEARS),
    Field(
        "counted_from",
        "Counted from",
        codes={"new": "New", "last_verification": "The last verification"},
    ),
    Field("target", "Target", "0.0#%"),
    Field("method", "Rests on", codes=words.NAMES),
    Field("in_service", "Meters in service", WHOLE),
    Field("expected_out_of_limits", "Expected out of limits", WHOLE),
    Field("model_name", "Model's name"),
    Field("manufacturer", "Manufacturer"),
    _SIMULATED,
)
_REASON = Field("reason", "Reason")

BATCHES = Listing(
    "Batches",
    group_query(whole=False),
    (
        _MODEL,
        _BATCH,
        *_DECIDED,
        Field("remaining_years", "Median life left, years", YEARS),
        Field("service_life_years", "Service life, at least, years", YEARS),
        Field("service_life_forecast_years", "Service life, forecast, years", YEARS),
        Field("worn", "Worn out"),
        Field("outlier", "Outlier in its model"),
        _REASON,
    ),
)
MODELS = Listing("Models", group_query(whole=True), (_MODEL, *_DECIDED, _REASON))
METHODS = Listing(
    "Other methods",
    "FROM method_results WHERE if(batch IS NULL, {whole_models}, {batches}) "
    "ORDER BY model, batch NULLS FIRST, method",
    (
        _MODEL,
        Field("batch", "Batch (empty: the whole model)"),
        Field("method", "Method", codes=words.NAMES),
        Field(
            "status",
            "Outcome",
            codes={"ok": "Applied", "no_crossing": "No end", "not_applicable": "Not applied"},
        ),
        Field("interval_years", "Interval, years", YEARS),
        _REASON,
    ),
)
SCHEDULE = Listing(
    "Schedule",
    "FROM interval_schedule WHERE {batches} ORDER BY model, batch, number",
    (
        _MODEL,
        _BATCH,
        Field("number", "Verification to come"),
        Field("interval_years", "After an interval of, years", YEARS),
        Field("age_years", "At age, years", YEARS),
    ),
)
WORKLOAD = Listing(
    "Workload",
    "FROM workload WHERE {whole_models} ORDER BY model, year",
    (
        _MODEL,
        Field("year", "Year", "0"),
        Field("assigned", "Verifications by the assigned intervals", WHOLE),
        Field("recommended", "Verifications by the advice", WHOLE),
        Field("expected_failed_assigned", "Failures by the assigned intervals", WHOLE),
        Field("expected_failed", "Failures by the advice", WHOLE),
    ),
)
AGES = Listing(
    "Results by age",
    "FROM batch_ages WHERE {batches} ORDER BY model, batch, age_years",
    (_MODEL, _BATCH, Field("age_years", "Age, completed years"), *_COUNTS),
)
BACKTEST = Listing(
    "Backtest",
    "FROM backtest WHERE {whole_models} ORDER BY model, cutoff, method",
    (
        _MODEL,
        Field("cutoff", "Fitted up to"),
        Field("method", "Method", codes=words.NAMES),
        Field("tested", "Verifications since", WHOLE),
        Field("predicted", "Failures predicted", WHOLE),
        Field("low", "Lower bound", WHOLE),
        Field("high", "Upper bound", WHOLE),
        Field("observed", "Failures found", WHOLE),
    ),
)
QUARANTINE = Listing(
    "Quarantined rows",
    'FROM quarantine WHERE {models} ORDER BY file_number, part, "row"',
    (
        Field("file", "File"),
        Field("row", "Row", "0"),
        _REASON,
        Field("content", "The row's values"),
        Field("part", "Sheet or member"),
    ),
)
VALIDATIONS = Listing(
    "Checks",
    "FROM validations ORDER BY unexpected DESC, table_name, expectation",
    (
        Field("table_name", "Table"),
        Field("expectation", "What must hold"),
        Field("checked", "Rows checked", WHOLE),
        Field("unexpected", "Rows that broke it", WHOLE),
    ),
)


def files(scope: Scope) -> Listing:
    """The files behind a scope."""
    counts = ("rows_read", "accepted", "duplicate", "quarantined")
    return Listing(
        "Files",
        f"FROM ({files_query(scope)}) ORDER BY number",
        (
            Field("file", "File"),
            Field("status", "Status", codes={"loaded": "Used", "refused": "Refused"}),
            *(Field(name, words.plain(name), WHOLE) for name in counts),
            Field("sha256", "SHA-256"),
        ),
    )


def comparison(scope: Scope) -> Listing:
    """The manufacturers; only its own, in one manufacturer's scope."""
    only = "manufacturer IN $makers" if scope.makers else "true"
    return Listing(
        "Against the fleet",
        # With no counterpart a maker is its own yardstick, and its ratio of 1 says nothing.
        "SELECT manufacturer, tested, failed, matched, "
        "if(matched > 0, COLUMNS('^(expected_failed|ratio.*)$'), NULL) AS '\\1' "
        f"FROM manufacturer_comparison WHERE {only} ORDER BY ratio, manufacturer",
        (
            Field("manufacturer", "Manufacturer"),
            *_COUNTS,
            Field("expected_failed", "Expected to fail at equal ages", WHOLE),
            Field("ratio", "Found over expected", "0.00"),
            Field("ratio_low", "Lower bound", "0.00"),
            Field("ratio_high", "Upper bound", "0.00"),
            Field("matched", "Tested with a counterpart of another make", WHOLE),
        ),
    )


def meters(*, by_forecast: bool) -> Listing:
    """Meters in service, soonest due first. It takes `until`, the last day, or None for all."""
    due = "forecast_due_on" if by_forecast else "due_on"
    return Listing(
        "Meters in service",
        "SELECT *, model IN (SELECT model FROM batches WHERE simulated) AS simulated "
        "FROM remaining_life WHERE {batches} "
        f"AND ($until::DATE IS NULL OR {due} <= $until::DATE) "
        f"ORDER BY {due}, reliability_now, model, batch, serial, variant",
        (
            _MODEL,
            _BATCH,
            Field("serial", "Serial"),
            Field("last_verified_on", "Last verified"),
            Field("due_on", "Due, assigned"),
            Field("forecast_due_on", "Due, forecast"),
            Field("remaining_years", "Life left, years", YEARS),
            Field("reliability_now", "Chance within limits", SHARE),
            Field("method", "Forecast from", codes=words.NAMES),
            Field("variant", "Variant"),
            _SIMULATED,
        ),
    )
