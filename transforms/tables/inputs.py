"""Tables of what was read."""

from transforms.tables.declaration import (
    BATCH,
    ERROR_UNIT,
    MANUFACTURER,
    MODEL,
    SERIAL,
    TEST_POINT,
    VARIANT,
    Table,
    amount,
    count,
    day,
    number,
    text,
    years,
)

KINDS = ("primary", "periodic", "check", "complaint", "after_repair")
STAGES = ("as_found", "as_left")
RESULTS = ("pass", "fail")
LAYOUTS = ("records", "counts", "inventory")
# The `layout` of a row that withdraws a verification. It counts as a duplicate, as does the row
# that it withdraws, so it never reaches `records`.
ANNULLED = "annulled"

FILE = text("file", "The name under which the file was taken in.", required=True)
PART = text("part", "The sheet or archive member, where the file has such parts.")
ROW = count("row", "The row, as the user's editor numbers it.")

INGEST_LOG = Table(
    "ingest_log",
    "file",
    "Accounts for every row: `rows_read = accepted + duplicate + quarantined`.",
    (
        FILE,
        text("sha256", "The hash under which the home keeps the file.", required=True),
        text("status", "Whether the file was used.", "loaded", "refused", required=True),
        count("rows_read", "Rows of data in the file."),
        count("accepted", "Rows now in `records`."),
        count("duplicate", "Rows that repeat another, or that were replaced or annulled."),
        count("quarantined", "Rows set aside; all of them in a refused file."),
        count("number", "The order in which the files were taken in."),
        text("message", "Why the file was refused, or how it was read."),
    ),
    key=("sha256",),
    total=("rows_read", ("accepted", "duplicate", "quarantined")),
)

ROW_ACCOUNTS = Table(
    "row_accounts",
    "model and file",
    "What became of the rows that could be read, once they were set beside their model's others.",
    (
        MODEL,
        count("file_number", "The file's `number` in `ingest_log`."),
        count("accepted", "Rows now in `records`."),
        count("duplicate", "Rows that repeat another, or that were replaced or annulled."),
        count("quarantined", "Rows that conflict with others."),
    ),
    key=("model", "file_number"),
)

QUARANTINE = Table(
    "quarantine",
    "rejected row",
    "Rows that were set aside, and why.",
    (
        FILE,
        ROW,
        text("reason", "What is wrong with the row.", required=True),
        text("content", "The row's values."),
        PART,
        MODEL.optional("The model, where the row conflicts with other rows about it."),
        count("file_number", "The file's `number` in `ingest_log`."),
    ),
)

WARNINGS = Table(
    "warnings",
    "warning",
    "Input that is legal but suspect. It was used as it stands.",
    (
        FILE.optional("The file concerned, if it is about one."),
        MODEL.optional("The model concerned, if it is about one."),
        text("message", "What is suspect, and what to do about it.", required=True),
        text(
            "kind", "A short, stable name for this kind of warning, to pick it by.", required=True
        ),
        BATCH.optional("The batch concerned, if it is about one."),
    ),
)

RECORDS = Table(
    "records",
    "accepted row",
    "The input as read, with rows dated after the as-of date, which no other table uses.",
    (
        MODEL,
        VARIANT,
        SERIAL,
        BATCH.optional("The batch that the row names, if any."),
        MANUFACTURER,
        text("region", "Where the instrument serves."),
        day("commissioned_on", "When it entered service."),
        count("year_made", "When it was made.", required=False),
        day("verified_on", "When it was verified."),
        text("certificate", "The number of the certificate or failure notice."),
        text("kind", "Why it was verified.", *KINDS),
        text("stage", "Before or after any adjustment.", *STAGES),
        text("result", "The verdict that the row states, if any.", *RESULTS),
        text("failure_cause", "Why it failed."),
        TEST_POINT,
        number("error", "The measured error.", ERROR_UNIT),
        amount("limit", "The permitted error either side of 0, or the nearer side.", "usually %"),
        number("reading", "What the instrument showed."),
        number("reference", "What the standard showed."),
        years("interval_years", "The assigned interval, stated or derived from `valid_until`."),
        day("valid_until", "The last day on which the verification holds."),
        years("age_years", "Counts only: the age when tested."),
        years("previous_age_years", "Counts only: the age at the verification before."),
        count("tested", "Counts only: how many were tested.", required=False),
        count("failed", "Counts only: how many failed.", required=False),
        day("removed_on", "Inventory only: when it left service."),
        text("model_name", "A name for display, where `model` is a registry number."),
        text("layout", "What kind of row this is.", *LAYOUTS, required=True),
        FILE,
        PART,
        ROW,
        count("file_number", "The file's `number` in `ingest_log`."),
        number("lower_limit", "The least permitted error, where limits are signed.", "usually %"),
        number("upper_limit", "The greatest, likewise. One of the two may be null.", "usually %"),
        text("bench", "The bench or laboratory that tested."),
        amount("throughput", "The meter's index when it was tested."),
        count("record_id", "The record's number in the state register.", required=False),
    ),
    ordered=(("failed", "tested"), ("previous_age_years", "age_years")),
    labelled=(
        *("model", "variant", "batch", "manufacturer", "region", "model_name", "bench"),
        *("kind", "stage", "result", "failure_cause", "test_point"),
        *("layout", "file", "part", "file_number"),
    ),
)
