"""Tables of the lots that a regulator's scheme governs."""

from transforms.tables.declaration import (
    BATCH,
    MODEL,
    SERIAL,
    VARIANT,
    Table,
    count,
    day,
    flag,
    share,
    text,
    years,
)

_NUMBER = count("number", "The sample's place among those of its lot, from 1.")

LOT_DECISIONS = Table(
    "lot_decisions",
    "batch under a scheme, and sample",
    "What the scheme makes of each sample: the periodic and check tests up to a pause of 90 days.",
    (
        MODEL,
        BATCH,
        text("scheme", "The scheme.", required=True),
        day("tested_on", "The last day of the sample's tests."),
        count("lot_size", "The meters in service when the sample was taken."),
        count("sample", "The tests that the scheme asks for.", required=False),
        count("tested", "The meters that were tested."),
        count("failed", "Those of `tested` that failed by the scheme's rules."),
        count("accept", "The most failures with which this sample passes.", required=False),
        text(
            "decision",
            "The scheme's decision.",
            *("accept", "reject", "second_sample", "incomplete"),
            required=True,
        ),
        day("valid_until", "The last day on which the lot may serve; null unless it is accepted."),
        text("reason", "The grounds, in one sentence.", required=True),
        _NUMBER,
        count("stage", "2 for the second sample of a double plan, else 1."),
        day("started_on", "The first day of the sample's tests.", required=True),
        text("plan", "The row of the scheme's table that was applied."),
        count("spares", "The meters that the scheme draws beyond `sample`.", required=False),
        count("seed", "The seed with which the work orders draw this sample."),
        count("outstanding", "The tests that can still be added to finish it."),
        count("failed_wide", "Those of `failed` past a wider tier's limits too.", required=False),
        share("bad_share", "By variables, the share of the lot estimated to be out of limits."),
        years("extension_years", "The term that an accepted lot earned."),
    ),
    key=("model", "batch", "number"),
    ordered=(("failed", "tested"), ("started_on", "tested_on")),
)

LOT_TESTS = Table(
    "lot_tests",
    "meter in a sample of `lot_decisions`",
    "Each meter's result by the scheme's rules. A row of counts names no meters, and is not here.",
    (
        MODEL,
        BATCH,
        _NUMBER,
        VARIANT,
        SERIAL,
        day("verified_on", "The day of its test.", required=True),
        flag("failed", "It failed by the scheme's rules."),
        text("rule", "The rule by which it failed, or by which it passed against its record."),
        text("errors", "Its mean error at each test point, and their average if one is judged."),
    ),
)

LOT_CHANGES = Table(
    "lot_changes",
    "meter that joined or left a lot since the lot's first sample",
    "With `remaining_life`, it gives the lot as it stood at each sample, to repeat the draw.",
    (
        MODEL,
        BATCH,
        VARIANT,
        SERIAL,
        day("joined_on", "When it entered service."),
        day("left_on", "When it left service; null if it still serves."),
    ),
)

LOTS = (LOT_DECISIONS, LOT_TESTS, LOT_CHANGES)
