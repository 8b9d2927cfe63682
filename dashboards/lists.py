"""The long lists, with their queries and headings."""

from dashboards import words
from dashboards.listing import SHARE, WHOLE, YEARS, Field, Listing
from dashboards.planning.agenda import STEPS
from dashboards.sections.groups import group_query
from dashboards.sections.makers import OTHER_MAKER, comparison_query, rivals_pattern
from dashboards.sections.quality import files_query
from dashboards.source import Scope, Source

_MODEL, _BATCH, _SIMULATED = (
    Field("model", "Model"),
    Field("batch", "Batch"),
    Field("simulated", "Simulated"),
)
_COUNTS = (Field("tested", "Tested", WHOLE), Field("failed", "Failed", WHOLE))
_RATIO = (
    Field("ratio", "Found over expected", "0.00"),
    Field("ratio_low", "Lower bound", "0.00"),
    Field("ratio_high", "Upper bound", "0.00"),
)


def _advice(whom: str, prefix: str, advised: str) -> tuple[Field, ...]:
    return (
        Field(f"{prefix}advice", f"{whom}: decision", codes=words.ADVICE),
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

_STEP = (
    Field("due_on", "By"),
    Field("action", "Action", codes=words.ACTIONS),
    _MODEL,
    _BATCH,
    Field("step", "Step", "0"),
    Field("meters", "Meters", WHOLE),
    Field("cost", "Cost", WHOLE),
    Field("spares", "Spares", WHOLE),
    Field("accept", "Most failures to pass", WHOLE),
    Field("chance", "Chance to pass", SHARE),
    Field("holds_until", "Lets the batch serve until"),
    Field("needs_approval", "Needs approval"),
    Field("past_due", "Meters left past their date", WHOLE),
    Field("approval_saves", "Approval would save", WHOLE),
    _SIMULATED,
    _REASON,
)
_BY_DATE = "ORDER BY due_on, cost DESC, model, batch, step"

PLAN = Listing("Plan", f"{STEPS} {_BY_DATE}", _STEP)
COMING_YEAR = Listing(
    "Next twelve months",
    f"{STEPS} AND due_on <= (SELECT max_by(as_of, build) FROM builds) + INTERVAL 1 YEAR {_BY_DATE}",
    _STEP,
)
LOTS = Listing(
    "Samples under a scheme",
    "FROM lot_decisions WHERE {batches} ORDER BY model, batch, tested_on",
    (
        _MODEL,
        _BATCH,
        Field("scheme", "Scheme"),
        Field("tested_on", "Tested on"),
        Field("lot_size", "Lot size", WHOLE),
        Field("sample", "Sample asked for", WHOLE),
        *_COUNTS,
        Field("accept", "Most failures to pass", WHOLE),
        Field("decision", "Decision", codes=words.LOT_DECISIONS),
        Field("valid_until", "Valid until"),
        _REASON,
    ),
)
ACCOUNTS = Listing(
    "Account of meters",
    "FROM batch_accounts WHERE {batches} ORDER BY model, batch",
    (
        _MODEL,
        _BATCH,
        Field("known", "Known", WHOLE),
        *(Field(fate, title, WHOLE) for fate, title in words.FATES.items()),
    ),
)
BATCHES = Listing(
    "Batches",
    group_query(whole=False),
    (
        _MODEL,
        _BATCH,
        *_DECIDED,
        Field("shown_until", "Shown to hold the target until"),
        Field("forecast_until", "Forecast to hold it until"),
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
        Field("sampled", "Plan: meters sampled", WHOLE),
        Field("verified", "Plan: meters verified", WHOLE),
        Field("replaced", "Plan: meters replaced", WHOLE),
        Field("cost", "Cost by the plan", WHOLE),
        Field("cost_assigned", "Cost by the assigned intervals", WHOLE),
        Field("out_of_limits", "Out of limits by the plan", WHOLE),
        Field("out_of_limits_assigned", "Out of limits by the assigned intervals", WHOLE),
        Field("assigned", "Verifications by the assigned intervals", WHOLE),
        Field("recommended", "Verifications by the advised intervals", WHOLE),
        Field("expected_failed_assigned", "Failures by the assigned intervals", WHOLE),
        Field("expected_failed", "Failures by the advised intervals", WHOLE),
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
            *_COUNTS,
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
            _MODEL,
            Field("factor", "Factor"),
            Field("value", "Value", codes=masked),
            *_COUNTS,
            *_RATIO,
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
