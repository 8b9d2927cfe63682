"""Lists of what the advice rests on: results, comparisons, files and checks."""

from dashboards import words
from dashboards.lists.listing import (
    BATCH,
    COUNTS,
    MODEL,
    REASON,
    WHOLE,
    Field,
    Listing,
)
from dashboards.sections.makers import OTHER_MAKER, comparison_query, rivals_pattern
from dashboards.sections.quality import files_query
from dashboards.source import Scope, Source

_RATIO = (
    Field("ratio", "Found over expected", "0.00"),
    Field("ratio_low", "Lower bound", "0.00"),
    Field("ratio_high", "Upper bound", "0.00"),
)
ACCOUNTS = Listing(
    "Account of meters",
    "FROM batch_accounts WHERE {batches} ORDER BY model, batch",
    (
        MODEL,
        BATCH,
        Field("known", "Known", WHOLE),
        *(Field(fate, title, WHOLE) for fate, title in words.FATES.items()),
    ),
)
AGES = Listing(
    "Results by age",
    "FROM batch_ages WHERE {batches} ORDER BY model, batch, age_years",
    (MODEL, BATCH, Field("age_years", "Age, completed years"), *COUNTS),
)
BACKTEST = Listing(
    "Backtest",
    "FROM backtest WHERE {whole_models} ORDER BY model, cutoff, method",
    (
        MODEL,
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
        REASON,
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
        Field("passed", "Held"),
        Field("blocking", "Blocks a build"),
        Field("from_settings", "From the settings"),
        Field("observed", "Found"),
    ),
)
CHECK_FAILURES = Listing(
    "Rows that broke a check",
    "FROM check_failures ORDER BY table_name, expectation, place",
    (
        Field("table_name", "Table"),
        Field("expectation", "What must hold"),
        Field("place", "Where"),
        Field("value", "Value"),
        Field("content", "The whole row"),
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


def comparison(source: Source, scope: Scope) -> Listing:
    """The manufacturers; only its own, in one manufacturer's scope."""
    return Listing(
        "Against the fleet",
        comparison_query(source, scope),
        (
            Field("category", "Category"),
            Field("manufacturer", "Manufacturer"),
            *COUNTS,
            Field("expected_failed", "Expected to fail at equal ages", WHOLE),
            *_RATIO,
            Field("matched", "Tested with a counterpart of another make", WHOLE),
        ),
    )


def factors(source: Source, scope: Scope) -> Listing:
    """The effects of region, bench and the like. A manufacturer's names no other."""
    query = "FROM factor_effects WHERE {whole_models} ORDER BY model, factor, value"
    rivals = rivals_pattern(source, scope)
    masked = {
        value: rivals.sub(OTHER_MAKER, value) for value in source.frame(query, scope)["value"]
    }
    return Listing(
        "What else drives failure",
        query,
        (
            MODEL,
            Field("factor", "Factor"),
            Field("value", "Value", codes=masked),
            *COUNTS,
            *_RATIO,
        ),
    )
