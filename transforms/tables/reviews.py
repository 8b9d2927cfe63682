"""Tables that hold forecasts and manufacturers against what was observed."""

from transforms.tables.declaration import (
    FAILED,
    MODEL,
    TESTED,
    Table,
    amount,
    count,
    day,
    text,
)

BACKTEST = Table(
    "backtest",
    "model, cut-off and method",
    "Each method refitted without the latest campaigns, against what those campaigns found.",
    (
        MODEL,
        day("cutoff", "The last day whose records were fitted.", required=True),
        text("method", "The method.", required=True),
        amount("predicted", "The failures that it predicted.", required=True),
        amount("low", "The lower bound of that prediction."),
        amount("high", "Its upper bound."),
        count("observed", "The failures that were found."),
        count("tested", "The verifications that were predicted."),
    ),
    key=("model", "cutoff", "method"),
    ordered=(("low", "high"), ("observed", "tested")),
)

MANUFACTURER_COMPARISON = Table(
    "manufacturer_comparison",
    "manufacturer",
    "Failures over those expected of the whole fleet at equal ages and spans.",
    (
        text("manufacturer", "Who made the instruments.", required=True),
        TESTED,
        FAILED,
        amount("expected_failed", "The failures expected at the same ages and spans."),
        amount("ratio", "Observed over expected; above 1 is worse than the fleet."),
        amount("ratio_low", "Its one-sided lower bound."),
        amount("ratio_high", "Its one-sided upper bound."),
    ),
    key=("manufacturer",),
    ordered=(("failed", "tested"), ("ratio_low", "ratio"), ("ratio", "ratio_high")),
)
