"""Lists of what is advised: the plan, the intervals and the meters that come due."""

from dashboards import words
from dashboards.lists.listing import (
    BATCH,
    COUNTS,
    MODEL,
    REASON,
    SHARE,
    SIMULATED,
    WHOLE,
    YEARS,
    Field,
    Listing,
)
from dashboards.planning.agenda import STEPS
from dashboards.sections.groups import group_query


def _advice(whom: str, prefix: str, advised: str) -> tuple[Field, ...]:
    return (
        Field(f"{prefix}advice", f"{whom}: decision", codes=words.ADVICE),
        Field(advised, f"{whom}: interval, years", YEARS),
        Field(f"{prefix}forecast_years", f"{whom}: forecast, years", YEARS),
        Field(f"{prefix}lower_years", f"{whom}: lower bound, years", YEARS),
        Field(f"{prefix}upper_years", f"{whom}: upper bound, years", YEARS),
    )


_DECIDED = (
    *COUNTS,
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
    SIMULATED,
)

_STEP = (
    Field("due_on", "By"),
    Field("action", "Action", codes=words.ACTIONS),
    MODEL,
    BATCH,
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
    SIMULATED,
    REASON,
)
_BY_DATE = "ORDER BY due_on, step, cost DESC, model, batch"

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
        MODEL,
        BATCH,
        Field("scheme", "Scheme"),
        Field("tested_on", "Tested on"),
        Field("lot_size", "Lot size", WHOLE),
        Field("sample", "Sample asked for", WHOLE),
        *COUNTS,
        Field("accept", "Most failures to pass", WHOLE),
        Field("decision", "Decision", codes=words.LOT_DECISIONS),
        Field("valid_until", "Valid until"),
        REASON,
    ),
)
BATCHES = Listing(
    "Batches",
    group_query(whole=False),
    (
        MODEL,
        BATCH,
        *_DECIDED,
        Field("shown_until", "Shown to hold the target until"),
        Field("forecast_until", "Forecast to hold it until"),
        Field("remaining_years", "Median life left, years", YEARS),
        Field("service_life_years", "Service life, at least, years", YEARS),
        Field("service_life_forecast_years", "Service life, forecast, years", YEARS),
        Field("worn", "Worn out"),
        Field("outlier", "Outlier in its model"),
        REASON,
    ),
)
MODELS = Listing("Models", group_query(whole=True), (MODEL, *_DECIDED, REASON))
METHODS = Listing(
    "Other methods",
    "FROM method_results WHERE if(batch IS NULL, {whole_models}, {batches}) "
    "ORDER BY model, batch NULLS FIRST, method",
    (
        MODEL,
        Field("batch", "Batch (empty: the whole model)"),
        Field("method", "Method", codes=words.NAMES),
        Field(
            "status",
            "Outcome",
            codes={"ok": "Applied", "no_crossing": "No end", "not_applicable": "Not applied"},
        ),
        Field("interval_years", "Interval, years", YEARS),
        REASON,
    ),
)
SCHEDULE = Listing(
    "Schedule",
    "FROM interval_schedule WHERE {batches} ORDER BY model, batch, number",
    (
        MODEL,
        BATCH,
        Field("number", "Verification to come"),
        Field("interval_years", "After an interval of, years", YEARS),
        Field("age_years", "At age, years", YEARS),
    ),
)
WORKLOAD = Listing(
    "Workload",
    "FROM workload WHERE {whole_models} ORDER BY model, year",
    (
        MODEL,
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
            MODEL,
            BATCH,
            Field("serial", "Serial"),
            Field("last_verified_on", "Last verified"),
            Field("due_on", "Due, assigned"),
            Field("forecast_due_on", "Due, forecast"),
            Field("remaining_years", "Life left, years", YEARS),
            Field("reliability_now", "Chance within limits", SHARE),
            Field("method", "Forecast from", codes=words.NAMES),
            Field("variant", "Variant"),
            SIMULATED,
        ),
    )
