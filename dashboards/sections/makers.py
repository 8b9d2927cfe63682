"""Manufacturers against the fleet, outlier batches and the causes of failures."""

import re
from collections.abc import Sequence

import polars as pl

from dashboards import words
from dashboards.blocks import Block, Columns, Heading, Record, Text, capped, table
from dashboards.charts import counts, reliability
from dashboards.charts.style import SERIES
from dashboards.sections import decisions, ratios
from dashboards.sections.groups import group_query
from dashboards.source import Scope, Source, manufacturers

OTHER_MAKER = "[another manufacturer]"
MOST_CURVES = len(SERIES)
_MOST_MAKERS, _MOST_OUTLIERS, _MOST_CAUSES = 25, 25, 10


def ranking(source: Source, scope: Scope) -> list[Block]:
    """Failures over those expected, by category. A manufacturer's scope shows only its own."""
    rows = source.frame(comparison_query(source, scope), scope)
    if rows.is_empty():
        lacking = "No tested batch here names its manufacturer, so there is nothing to compare."
        return [
            Text(f"{lacking} A manufacturer column in the records or inventory adds it.", "info")
        ]
    blocks: list[Block] = []
    named = rows["category"].is_not_null().any()
    for alike in rows.drop_nulls("ratio").partition_by("category"):
        category = alike["category"][0]
        if named:
            blocks.append(Heading(f"Category: {category}" if category else "With no category", 3))
        blocks += _ranked(alike, "its category" if named else "the fleet")
    blocks += _unranked(rows.filter(pl.col("ratio").is_null()), named)
    note = (
        "Expected is what all makes show at the same age and time since verification, within the "
        "same category and region."
    )
    if not named:
        note += " Set `category` for each model, so that gas meters are not ranked against water."
    if "category_comparison" in source.lacking:
        note = "Expected is what all makes show at the same age and time since verification."
    return [*blocks, Text(note, "note")]


def comparison_query(source: Source, scope: Scope) -> str:
    """The scope's manufacturers in each category, the best first, with `category` and a ratio.

    A maker with no counterpart is its own yardstick, so its ratio of 1 is left out.
    """
    rows = "FROM category_comparison"
    if not source.rows(f"{rows} LIMIT 1"):
        rows = "SELECT NULL::VARCHAR AS category, * FROM manufacturer_comparison"
    return (
        "SELECT category, manufacturer, tested, failed, matched, "
        "if(matched > 0 AND ratio NOT NULL, COLUMNS('^(expected_failed|ratio.*)$'), NULL) AS '\\1' "
        f"FROM ({rows}) WHERE {'manufacturer IN $makers' if scope.makers else 'true'} "
        "ORDER BY category NULLS LAST, if(matched > 0, ratio, NULL) NULLS LAST, manufacturer"
    )


def _ranked(makers: pl.DataFrame, yardstick: str) -> list[Block]:
    most_tested = pl.col("tested").rank("ordinal", descending=True) <= _MOST_MAKERS
    rows = makers.filter(most_tested).with_columns(label="manufacturer").to_dicts()
    columns: Columns = {
        "Manufacturer": lambda row: row["manufacturer"],
        f"Against {yardstick}": lambda row: ratios.standing(row, _overlap(row)),
        "Tested": lambda row: words.count(row["tested"]),
        "Failed": lambda row: words.count(row["failed"]),
        "Expected to fail": lambda row: words.expected(row["expected_failed"]),
        "Ratio (bounds)": ratios.in_words,
    }
    return [
        *ratios.chart(rows, "Failures at equal ages and intervals", yardstick),
        table(rows, columns, list(columns)[2:]),
        *capped(len(rows), len(makers), "manufacturers", "They are the most tested."),
    ]


def _unranked(makers: pl.DataFrame, with_category: bool) -> list[Block]:
    rows = makers.sort("tested", descending=True, maintain_order=True).head(_MOST_MAKERS).to_dicts()
    if not rows:
        return []
    columns: Columns = {
        "Manufacturer": lambda row: row["manufacturer"],
        **({"Category": lambda row: row["category"]} if with_category else {}),
        "Why": lambda row: _overlap(row) or "too few tests or failures beside another make",
        "Tested": lambda row: words.count(row["tested"]),
        "Failed": lambda row: words.count(row["failed"]),
    }
    return [
        Heading("Cannot be compared", 3),
        table(rows, columns, ("Tested", "Failed")),
        *capped(len(rows), len(makers), "manufacturers", "They are the most tested."),
    ]


def _overlap(row: Record) -> str:
    """A caution where most of a maker's tests have no other make beside them."""
    if not row["matched"]:
        return "no other make was tested at its ages, in its category and regions"
    share = row["matched"] / row["tested"]
    return f"only {words.percent(share)} of its tests have another make to go by" * (share < 0.5)


def models_with_curves(source: Source, scope: Scope) -> list[str]:
    """The models that have a curve: each maker's most tested first, then each one's second."""
    query = """
        SELECT model FROM model_intervals
        WHERE {whole_models} AND model IN (SELECT model FROM reliability_curves WHERE batch IS NULL)
        ORDER BY manufacturer IS NULL,
                 row_number() OVER (PARTITION BY manufacturer ORDER BY tested DESC, model),
                 tested DESC, model
    """
    return source.frame(query, scope)["model"].to_list()


def curves(source: Source, models: Sequence[str]) -> list[Block]:
    """Some models' curves over each other. Those that count from different starts stay apart."""
    rows = source.frame(
        """
        SELECT model, concat_ws(' · ', model, manufacturer) AS name, counted_from, years,
               reliability
        FROM reliability_curves JOIN model_intervals USING (model)
        WHERE batch IS NULL AND list_contains($models::VARCHAR[], model)
        ORDER BY counted_from DESC, manufacturer, model, years
        """,
        models=list(models),
    )
    blocks: list[Block] = []
    for alike in rows.partition_by("counted_from"):
        lines = {each["name"][0]: each.to_dicts() for each in alike.partition_by("model")}
        targets = {source.settings.target_of(model) for model in alike["model"].unique()}
        blocks.append(reliability.overlaid(lines, alike["counted_from"][0], sorted(targets)))
    return blocks


def outliers(source: Source, scope: Scope) -> list[Block]:
    """Batches that are clearly worse than the rest of their model."""
    heading = Heading("Outlier batches")
    query = f"SELECT *, count(*) OVER () AS total {group_query(whole=False, only='outlier')}"
    rows = source.rows(f"{query} LIMIT $most", scope, most=_MOST_OUTLIERS)
    if not rows:
        return [heading, Text("No batch is clearly worse than the rest of its model.")]
    return [
        heading,
        Text("Each is clearly worse than the rest of its model."),
        decisions.listing([row | {"outlier": False} for row in rows]),
        *capped(len(rows), rows[0]["total"], "outliers", "They are the most urgent."),
    ]


def causes(source: Source, scope: Scope) -> list[Block]:
    """Why the tested meters failed."""
    heading = Heading("Causes of failure")
    found = source.frame(
        "SELECT failure_cause, sum(failed) AS failed FROM failure_causes "
        "WHERE {batches} AND failed > 0 GROUP BY 1 ORDER BY 2 DESC, 1",
        scope,
    )
    if found["failure_cause"].is_null().all():
        return [heading, Text("The records give no cause for any failure.")]
    total, rivals = int(found["failed"].sum()), rivals_pattern(source, scope)
    shown: dict[str, int] = {}
    for cause, failed in found.head(_MOST_CAUSES).iter_rows():
        name = rivals.sub(OTHER_MAKER, cause) if cause else "No cause given"
        shown[name] = shown.get(name, 0) + failed
    if rest := total - sum(shown.values()):
        shown[words.counted(len(found) - _MOST_CAUSES, "other cause")] = rest
    bars = [
        {"label": name, "value": n, "text": f"{n:,} ({words.percent(n / total)})"}
        for name, n in shown.items()
    ]
    return [heading, counts.bars(bars, words.counted(total, "failure"), "Failures")]


def rivals_pattern(source: Source, scope: Scope) -> re.Pattern[str]:
    """Finds other manufacturers in free text, by a whole name or by a first word that is theirs."""
    others = [names for names in manufacturers(source).values() if names != scope.makers]
    own = " ".join(scope.makers).casefold()
    names = {name for spellings in others for name in spellings} if scope.makers else set()
    firsts = {word for name in names for word in re.findall(r"\w{4,}", name)[:1]}
    names |= {word for word in firsts if word.casefold() not in own}
    choices = "|".join(map(re.escape, sorted(names, key=len, reverse=True))) or "(?!)"
    return re.compile(rf"(?<!\w)(?:{choices})(?!\w)", re.IGNORECASE)
