"""Tables about the builds themselves."""

from transforms.tables.declaration import BATCH, MODEL, Column, Table, count, day, flag, text, years
from transforms.tables.forecasts import FORECAST_INTERVALS

_BUILD = count("build", "The build's number, from 1.")
_AS_OF = day("as_of", "The date for which it forecasts.", required=True)

FOLLOWED = (
    "tested",
    "failed",
    "assigned_years",
    "forecast_years",
    "lower_years",
    "upper_years",
    "recommended_years",
    "decision",
    "next_years",
    "next_decision",
)

_STEP = (
    text("action", "What step 1 of the plan is; null where there is no plan."),
    day("due_on", "When that step is due."),
)
STEP_COLUMNS = tuple(column.name for column in _STEP)

BUILDS = Table(
    "builds",
    "published build",
    "Every build of this home. The highest number is the one that the other tables describe.",
    (
        _BUILD,
        _AS_OF,
        text("settings", "The text of metrolife.toml.", required=True),
        text("version", "The version of metrolife.", required=True),
        count("format_version", "The format of the home."),
        text("files", "The files used, as a JSON list of `file` and `sha256`.", required=True),
        Column("built_at", "TIMESTAMP", "When it was built.", "UTC", required=True),
    ),
    key=("build",),
)

FORECAST_HISTORY = Table(
    "forecast_history",
    "build and batch",
    "The forecasts of every build, to follow a batch over the years.",
    (
        _BUILD,
        _AS_OF,
        MODEL,
        BATCH,
        *(c for c in FORECAST_INTERVALS.columns if c.name in FOLLOWED),
        *_STEP,
    ),
    key=("build", "model", "batch"),
)

CHANGES = Table(
    "changes",
    "batch whose forecast or next step moved since the build before",
    "What moved, and why. Empty in a first build. A step does not move by becoming overdue.",
    (
        MODEL,
        BATCH,
        years("previous_years", "`recommended_years` in the build before."),
        years("recommended_years", "`recommended_years` now."),
        text("reason", "New or withdrawn records, settings, time, or the version.", required=True),
        text("previous_decision", "`decision` in the build before; null for a new batch."),
        text("decision", "`decision` now; null for a batch that is gone."),
        years("previous_next_years", "`next_years` in the build before."),
        years("next_years", "`next_years` now."),
        text("previous_next_decision", "`next_decision` in the build before."),
        text("next_decision", "`next_decision` now."),
        text("previous_action", "The `action` of the plan's step 1 in the build before."),
        text("action", "That action now."),
        day("previous_due_on", "The `due_on` of step 1 in the build before."),
        day("due_on", "That date now."),
    ),
    key=("model", "batch"),
)

_TABLE_NAME = text("table_name", "The table.", required=True)
_EXPECTATION = text("expectation", "What must hold.", required=True)

VALIDATIONS = Table(
    "validations",
    "table and expectation",
    "What Great Expectations checked. A build is published only if every blocking check passes.",
    (
        _TABLE_NAME,
        _EXPECTATION,
        count(
            "checked",
            "Rows checked in this build. A check from the settings takes every row; the others "
            "leave out unchanged models, which were checked earlier.",
        ),
        count("unexpected", "Rows that broke it; 1 if it is broken by the table as a whole."),
        flag("passed", "It holds. With `mostly`, it may do so though some rows break it."),
        flag("blocking", "If it did not hold, the build would not be published."),
        flag("from_settings", "It is one of the `[[checks]]` in the settings."),
        text("observed", "What was found, for a check of a whole column or table."),
    ),
    key=("table_name", "expectation"),
)

CHECK_FAILURES = Table(
    "check_failures",
    "check that does not hold, and row that breaks it",
    "Up to 1,000 rows for each check. `validations` has their full number.",
    (
        _TABLE_NAME,
        _EXPECTATION,
        text("place", "The file and row, or else the model, batch and the like.", required=True),
        text("value", "The row's values in the columns that were checked."),
        text("content", "The whole row, as JSON.", required=True),
    ),
)
