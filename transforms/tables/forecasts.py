"""Tables of the forecast with bounds."""

from transforms.tables.declaration import (
    BATCH,
    FAILED,
    MANUFACTURER,
    MODEL,
    SERIAL,
    TESTED,
    VARIANT,
    Column,
    Table,
    amount,
    count,
    day,
    flag,
    share,
    text,
    years,
)

DECISIONS = ("shorten", "keep", "extend", "assign", "insufficient_data")

_FORECAST: tuple[Column, ...] = (
    MANUFACTURER,
    TESTED,
    FAILED,
    years("assigned_years", "The interval in force."),
    years("forecast_years", "When reliability falls to the target; null past 100 years."),
    years("lower_years", "The one-sided lower bound of `forecast_years`."),
    years("upper_years", "Its one-sided upper bound; null past 100 years."),
    years("recommended_years", "The first interval of new instruments. Unsafe for aged ones."),
    text("decision", "What to do for new instruments.", *DECISIONS, required=True),
    text("counted_from", "Where the times start.", "new", "last_verification", required=True),
    years(
        "next_years", "The interval of instruments in service, from a pass at their present age."
    ),
    text("next_decision", "What to do for instruments in service.", *DECISIONS, required=True),
    text("method", "What the forecast rests on.", "measured_errors", "pass_fail"),
    text("reason", "The grounds, in one sentence.", required=True),
    years("present_age_years", "The age of the instruments in service on the as-of date."),
    years("next_forecast_years", "When those that pass at that age fall to the target."),
    years("next_lower_years", "The one-sided lower bound of `next_forecast_years`."),
    years("next_upper_years", "Its one-sided upper bound."),
)
_ORDERED = (
    ("failed", "tested"),
    ("lower_years", "forecast_years"),
    ("forecast_years", "upper_years"),
)

FORECAST_INTERVALS = Table(
    "forecast_intervals",
    "batch",
    "The decision for new instruments and the one for those in service.",
    (MODEL, BATCH, *_FORECAST, flag("outlier", "Clearly worse than the rest of its model.")),
    key=("model", "batch"),
    ordered=_ORDERED,
)

MODEL_INTERVALS = Table(
    "model_intervals",
    "model",
    "The same decisions for a model's batches together.",
    (MODEL, *_FORECAST),
    key=("model",),
    ordered=_ORDERED,
)

RELIABILITY_CURVES = Table(
    "reliability_curves",
    "batch or whole model, and time",
    "The fitted reliability. A batch that takes its model's figures has no curve of its own.",
    (
        MODEL,
        BATCH.optional("The batch; null for the whole model."),
        years("years", "Time since new or since the last verification, as `counted_from` says."),
        share("reliability", "The share within limits.", required=True),
        share("low", "Its one-sided lower bound."),
        share("high", "Its one-sided upper bound."),
    ),
    ordered=(("low", "reliability"), ("reliability", "high")),
)

OBSERVED_RELIABILITY = Table(
    "observed_reliability",
    "batch or whole model, and time at which it was seen",
    "What was observed, on the scale of `reliability_curves`.",
    (
        MODEL,
        BATCH.optional("The batch; null for the whole model."),
        years("years", "Time since new or since the last verification, as `counted_from` says."),
        share("reliability", "The share within limits, counting those that failed earlier."),
        TESTED,
        FAILED,
    ),
    ordered=(("failed", "tested"),),
)

INTERVAL_SCHEDULE = Table(
    "interval_schedule",
    "batch and verification to come",
    "The intervals to come, which shorten as the batch ages.",
    (
        MODEL,
        BATCH,
        count("number", "1 for the next verification."),
        years("age_years", "The batch's age at that verification."),
        years("interval_years", "The interval that ends with it.", required=True),
    ),
    key=("model", "batch", "number"),
)

REMAINING_LIFE = Table(
    "remaining_life",
    "instrument in service",
    "When each instrument comes due, by its assigned interval and by the forecast.",
    (
        MODEL,
        BATCH,
        SERIAL,
        day("last_verified_on", "Its latest verification; null if only the inventory knows it."),
        day("due_on", "The last day of its assigned interval."),
        day("forecast_due_on", "When its chance of being within limits falls to the target."),
        years("remaining_years", "From the as-of date to `forecast_due_on`; 0 once that is past."),
        share("reliability_now", "Its chance of being within limits on the as-of date."),
        text("method", "Whose record the forecast rests on.", "own_errors", "batch", "model"),
        VARIANT,
    ),
    labelled=("model", "batch", "variant", "method"),
)

BATCH_LIFE = Table(
    "batch_life",
    "batch",
    "The life left in each batch.",
    (
        MODEL,
        BATCH,
        count("in_service", "Its instruments in `remaining_life`."),
        years("remaining_years", "Their median remaining life."),
        amount("expected_out_of_limits", "How many are out of limits on the as-of date."),
        years("service_life_years", "The age past which a quarter of the interval is too long."),
        years("service_life_forecast_years", "The same by the forecast, not by its lower bound."),
        day("shown_until", "Until when those in service hold the target, at the confidence."),
        day("forecast_until", "The same by the forecast; null past 100 years."),
    ),
    key=("model", "batch"),
    ordered=(("expected_out_of_limits", "in_service"),),
)

WORKLOAD = Table(
    "workload",
    "model and coming year",
    "Verifications to come. Those overdue fall in the as-of date's year.",
    (
        MODEL,
        count("year", "The calendar year."),
        count("assigned", "Verifications under the assigned intervals, if known.", required=False),
        count("recommended", "Verifications under the schedule, if there is one.", required=False),
        amount("expected_failed", "Failures expected under the schedule."),
        amount("expected_failed_assigned", "Failures expected under the assigned intervals."),
        amount("sampled", "Meters tested in the plan's samples."),
        amount("verified", "Meters that the plan verifies."),
        amount("replaced", "Meters that the plan replaces with their batch."),
        amount("cost", "The cost of the plan; with no prices set, in verifications."),
        amount("cost_assigned", "The cost of verifying at the assigned intervals."),
        amount("out_of_limits", "Meters in service out of limits in mid-year, under the plan."),
        amount("out_of_limits_assigned", "The same under the assigned intervals."),
    ),
    key=("model", "year"),
)

INTERVALS = (
    FORECAST_INTERVALS,
    MODEL_INTERVALS,
    RELIABILITY_CURVES,
    OBSERVED_RELIABILITY,
    INTERVAL_SCHEDULE,
)
LIFE = (REMAINING_LIFE, BATCH_LIFE, WORKLOAD)
