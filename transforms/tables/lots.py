"""Tables of the lots that a regulator's scheme governs."""

from transforms.tables.declaration import BATCH, MODEL, Table, count, day, text

LOT_DECISIONS = Table(
    "lot_decisions",
    "batch under a scheme, and sample",
    "What the scheme makes of each sample.",
    (
        MODEL,
        BATCH,
        text("scheme", "The scheme.", required=True),
        day("tested_on", "The last day of the sample's tests."),
        count("lot_size", "The meters in service when the sample was taken."),
        count("sample", "The tests that the scheme asks for.", required=False),
        count("tested", "The tests that were made."),
        count("failed", "Those of `tested` that failed by the scheme's rules."),
        count("accept", "The most failures with which the lot passes.", required=False),
        text(
            "decision",
            "The scheme's decision.",
            *("accept", "reject", "second_sample", "incomplete"),
            required=True,
        ),
        day("valid_until", "The last day on which the lot may serve."),
        text("reason", "The grounds, in one sentence.", required=True),
    ),
    ordered=(("failed", "tested"),),
)
