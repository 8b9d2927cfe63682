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
    years,
)

BETTER, WORSE = "better", "worse"
UNCLEAR, INCOMPARABLE = "no clear difference", "cannot be compared"

_CATEGORY = text("category", "The model's `category` setting; null where it has none.")
_COMPARISON = text(
    "comparison",
    "What the bounds show. Where too few tests have a counterpart, the ratios are null.",
    *(BETTER, WORSE, UNCLEAR, INCOMPARABLE),
    required=True,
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

EXPOSURE = Table(
    "exposure",
    "model, manufacturer, region, band of age and band of span",
    "What `manufacturer_comparison` is made from. Each band is about a quarter wide.",
    (
        MODEL,
        text("manufacturer", "Who made the instruments.", required=True),
        years("age_years", "The middle of the band of age; null where the age is unknown."),
        years("span_years", "The middle of the band of span; null where the span is unknown."),
        TESTED,
        FAILED,
        years("mean_age_years", "Their mean age."),
        years("mean_span_years", "Their mean span."),
        _CATEGORY,
        text("region", "Where they serve; null where that is unknown."),
    ),
    key=("model", "manufacturer", "region", "age_years", "span_years"),
    ordered=(("failed", "tested"),),
)

MANUFACTURER_COMPARISON = Table(
    "manufacturer_comparison",
    "manufacturer",
    "Failures over those expected of all makers at equal category, region, age and span.",
    (
        text("manufacturer", "Who made the instruments.", required=True),
        TESTED,
        FAILED,
        amount("expected_failed", "The failures expected of such tests."),
        amount("ratio", "Observed over expected; above 1 is worse than the fleet."),
        amount("ratio_low", "Its one-sided lower bound."),
        amount("ratio_high", "Its one-sided upper bound."),
        count(
            "matched",
            "Those of `tested` that have a counterpart of another make in that category and "
            "region, at that age and span. The fewer they are, the less a ratio near 1 says.",
        ),
        _COMPARISON,
    ),
    key=("manufacturer",),
    ordered=(
        ("failed", "tested"),
        ("matched", "tested"),
        ("ratio_low", "ratio"),
        ("ratio", "ratio_high"),
    ),
)

CATEGORY_COMPARISON = Table(
    "category_comparison",
    "category and manufacturer",
    "The same comparison within each category of meter.",
    (_CATEGORY, *MANUFACTURER_COMPARISON.columns),
    key=("category", "manufacturer"),
    ordered=MANUFACTURER_COMPARISON.ordered,
)

FACTOR_EFFECTS = Table(
    "factor_effects",
    "model, factor and value",
    "Failures over those expected of the model at equal ages and spans.",
    (
        MODEL,
        text(
            "factor",
            "What the tests are divided by. The year installed stands in for an unknown year made.",
            *("region", "bench", "variant", "throughput", "year_made", "year_installed"),
            required=True,
        ),
        text("value", "The region, bench, variant, band of throughput or year.", required=True),
        TESTED,
        FAILED,
        amount("ratio", "Observed over expected; above 1 is worse than the model."),
        amount("ratio_low", "Its lower bound, allowing for the number of comparisons."),
        amount("ratio_high", "Its upper bound, likewise."),
        amount("expected_failed", "The failures expected at the same ages and spans."),
        count("matched", "Those of `tested` with a counterpart of another value at that age."),
        _COMPARISON,
    ),
    key=("model", "factor", "value"),
    ordered=(("failed", "tested"), ("ratio_low", "ratio"), ("ratio", "ratio_high")),
)
