"""Tables of what happened to the instruments."""

from transforms.tables.declaration import (
    BATCH,
    ERROR_UNIT,
    FAILED,
    MANUFACTURER,
    MODEL,
    SERIAL,
    TEST_POINT,
    TESTED,
    VARIANT,
    Table,
    amount,
    count,
    day,
    flag,
    number,
    share,
    text,
    years,
)
from transforms.tables.inputs import KINDS, RESULTS

_AGE = count("age_years", "Completed years of age; null where the age is unknown.", required=False)

VERIFICATIONS = Table(
    "verifications",
    "verification",
    "One instrument on one day, however many readings it has. Counts are not spread out here.",
    (
        MODEL,
        BATCH,
        SERIAL,
        day("verified_on", "The day of the verification.", required=True),
        text("kind", "Why it was verified.", *KINDS, required=True),
        text("result", "The verdict as found; null if only the state as left is known.", *RESULTS),
        years("age_years", "The instrument's age on that day."),
        years("span_years", "The time that this verification covers."),
        VARIANT,
        flag("span_assumed", "The verification before is not on record."),
        flag("in_service", "The instrument was left fit for use."),
        number(
            "error_share",
            "The as-found reading nearest to or furthest past its limit: 1 on the upper limit, "
            "and -1 on the lower.",
            "limits",
        ),
        text("failure_cause", "Why it failed."),
    ),
    labelled=("model", "batch", "variant", "kind", "result", "failure_cause"),
)

BATCHES = Table(
    "batches",
    "batch",
    "What is known of each batch before any method is applied.",
    (
        MODEL,
        BATCH,
        MANUFACTURER,
        text("model_name", "A name for display, where `model` is a registry number."),
        flag("simulated", "The records are simulated."),
        share("target", "The reliability that must hold.", required=True),
        years("assigned_years", "The interval in force."),
        TESTED,
        FAILED,
        count("spans_assumed", "Those of `tested` whose verification before is not on record."),
        count("spans_unknown", "Those of `tested` with no known span, which no fit can use."),
    ),
    key=("model", "batch"),
    ordered=(("failed", "tested"), ("spans_assumed", "tested")),
)

BATCH_AGES = Table(
    "batch_ages",
    "batch and completed year of age",
    "Verifications and failures by age.",
    (
        MODEL,
        BATCH,
        _AGE,
        TESTED,
        FAILED,
        years("mean_age_years", "Their mean age."),
        years("mean_span_years", "Their mean span."),
    ),
    key=("model", "batch", "age_years"),
    ordered=(("failed", "tested"),),
)

BATCH_ERRORS = Table(
    "batch_errors",
    "batch, completed year of age and test point",
    "As-found errors by age, from periodic and check verifications and those of new instruments.",
    (
        MODEL,
        BATCH,
        _AGE,
        TEST_POINT,
        count("readings", "How many errors were measured."),
        number("mean", "Their mean.", ERROR_UNIT, required=True),
        amount("sd", "Their sample standard deviation.", ERROR_UNIT),
        amount("limit", "The tightest limit among them.", "usually %"),
        years("mean_age_years", "Their mean age."),
        number("lower_limit", "The tightest limit below; null if that side has none.", "usually %"),
        number("upper_limit", "The tightest limit above, likewise.", "usually %"),
    ),
    key=("model", "batch", "age_years", "test_point"),
)

FAILURE_CAUSES = Table(
    "failure_causes",
    "batch and cause",
    "Why the tested instruments failed.",
    (MODEL, BATCH, text("failure_cause", "The cause; null where none was given."), FAILED),
    key=("model", "batch", "failure_cause"),
)

BATCH_ACCOUNTS = Table(
    "batch_accounts",
    "batch",
    "What became of every meter that is known to belong to the batch. Each counts once, so the "
    "other columns add up to `known`. Rows of counts name no meters, and are left out.",
    (
        MODEL,
        BATCH,
        count("known", "Its meters, in the records or in an inventory."),
        count("tested", "Those with a periodic or check verification that escaped no later one."),
        count("not_due", "Those untested that no campaign has passed by, as in a sampled lot."),
        count("removed_untested", "Those removed with no test, or before their peers' next one."),
        count("failed_on_complaint", "Those that failed when tested on a complaint."),
        count("missed", "Those missed by a campaign that reached most of the batch and is over."),
    ),
    key=("model", "batch"),
    total=("known", ("tested", "not_due", "removed_untested", "failed_on_complaint", "missed")),
)
