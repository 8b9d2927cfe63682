"""What else drives failure: region, bench, variant, throughput and year of manufacture."""

from dashboards import words
from dashboards.blocks import Block, Columns, Heading, Text, capped, side_by_side, table
from dashboards.charts import counts
from dashboards.sections import ratios
from dashboards.sections.makers import OTHER_MAKER, rivals_pattern
from dashboards.source import FLEET, Scope, Source

_YEAR = "factor IN ('year_made', 'year_installed')"
# How far the bounds lie from 1, as a logarithm; below zero while they span it.
_CLEARNESS = (
    "greatest(ln(greatest(ratio_low, 1e-9)), -ln(greatest(coalesce(ratio_high, 1e9), 1e-9)))"
)
# Where a band of throughput starts; null for the lowest band, and for other factors.
_BAND = """
    if(factor = 'throughput', try_cast(replace(split_part(value, ' ', 1), ',', '') AS DOUBLE), NULL)
"""
_MOST_EFFECTS, _MOST_TRENDS_OF_FLEET, _MOST_TRENDS = 24, 6, 30


def effects(source: Source, scope: Scope) -> list[Block]:
    """The clearest effects within the models that lie wholly in a scope."""
    rows = source.rows(
        f"""
        FROM (
            SELECT *, count(*) OVER () AS total FROM factor_effects
            WHERE {{whole_models}} AND NOT {_YEAR}
            ORDER BY max({_CLEARNESS}) OVER (PARTITION BY model, factor) DESC, model, factor,
                     {_CLEARNESS} DESC, value
            LIMIT $most
        ) ORDER BY model, factor, {_BAND} NULLS FIRST, ratio, value
        """,
        scope,
        most=_MOST_EFFECTS,
    )
    heading = Heading("What else drives failure")
    if not rows:
        lacking = (
            "No model here was tested in more than one region, bench, variant or band of "
            "throughput. Those columns in the records add the comparison."
        )
        return [] if "factor_effects" in source.lacking else [heading, Text(lacking)]
    rivals = rivals_pattern(source, scope)
    for row in rows:
        row["named"] = f"{words.plain(row['factor'])}: {rivals.sub(OTHER_MAKER, row['value'])}"
        row["label"] = f"{row['model']} · {row['named']}"
    columns: Columns = {
        "Model": lambda row: row["model"],
        "Meters of": lambda row: row["named"],
        "Against the model": ratios.standing,
        "Failed of tested": lambda row: f"{row['failed']:,} of {row['tested']:,}",
        "Ratio (bounds)": ratios.in_words,
    }
    note = (
        "Expected is what the whole model shows at the same age and time since verification. The "
        "bounds allow for the number of comparisons. `split_by` in the settings makes separate "
        "batches of such meters."
    )
    rest = "They are the clearest; `metrolife export factor_effects` gives them all."
    return [
        heading,
        *ratios.chart(rows, "Parts of a model against the whole", "the model"),
        table(rows, columns, list(columns)[3:]),
        Text(note, "note"),
        *capped(len(rows), rows[0]["total"], "effects", rest),
    ]


def trends(source: Source, scope: Scope) -> list[Block]:
    """Each model by year of manufacture; first those in which a year stands out most."""
    years = source.frame(
        f"""
        SELECT *, value AS label FROM factor_effects
        WHERE {{whole_models}} AND {_YEAR} AND ratio NOT NULL
        QUALIFY count(*) OVER (PARTITION BY model) > 1
        ORDER BY max({_CLEARNESS}) OVER (PARTITION BY model) DESC, model, value
        """,
        scope,
    )
    heading = Heading("By year of manufacture")
    if years.is_empty():
        lacking = "No model here has two years of manufacture that were tested at like ages."
        return [] if "factor_effects" in source.lacking else [heading, Text(lacking)]
    models = years.partition_by("model")
    charts = [
        counts.trend(
            *ratios.dots(model.to_dicts()),
            model["model"][0],
            words.plain(model["factor"][0]),
            "Found over expected",
        )
        for model in models[: _MOST_TRENDS_OF_FLEET if scope == FLEET else _MOST_TRENDS]
    ]
    note = (
        "Each year's failures over those expected of the whole model at the same age. Under the "
        "dashed line is better. Bars are the bounds; one that reaches the edge goes on past it."
    )
    rest = "A year stands out most in these. A manufacturer's or a model's report has its own."
    return [
        heading,
        Text(note, "note"),
        *side_by_side(charts),
        *capped(len(charts), len(models), "models", rest),
    ]
