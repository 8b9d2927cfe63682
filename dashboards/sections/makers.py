"""Manufacturers against the fleet, outlier batches and the causes of failures."""

import re
from collections.abc import Sequence

from dashboards import words
from dashboards.blocks import Block, Cell, Columns, Heading, Record, Text, capped, table
from dashboards.charts import counts, reliability
from dashboards.charts.style import SERIES
from dashboards.sections import decisions
from dashboards.sections.groups import group_query
from dashboards.source import Scope, Source, manufacturers

MOST_CURVES = len(SERIES)
_MOST_MAKERS, _MOST_OUTLIERS, _MOST_CAUSES = 25, 25, 10


def ranking(source: Source, scope: Scope) -> list[Block]:
    """Failures over those expected at equal ages. A manufacturer's scope shows only its own."""
    rows = source.rows(
        "SELECT *, count(*) OVER () AS total FROM manufacturer_comparison "
        f"WHERE {'manufacturer IN $makers' if scope.makers else 'true'} "
        "ORDER BY tested DESC, manufacturer LIMIT $most",
        scope,
        most=_MOST_MAKERS,
    )
    if not rows:
        lacking = "No tested batch here names its manufacturer, so there is nothing to compare."
        return [
            Text(f"{lacking} A manufacturer column in the records or inventory adds it.", "info")
        ]
    rows.sort(key=lambda row: (not _comparable(row), row["ratio"] or 0))
    dots = [
        {
            "label": row["manufacturer"],
            "value": row["ratio"],
            "low": row["ratio_low"],
            "high": row["ratio_high"],
            "text": _ratio(row),
        }
        for row in rows
        if _comparable(row)
    ]
    blocks: list[Block] = []
    if dots:
        end = 1.15 * max(1.5, *(min(dot["high"], 2 * dot["value"]) for dot in dots))
        title, measure = (
            "Failures at equal ages and intervals",
            "Failures found over those expected",
        )
        subtitle = "Left of the dashed line is better than the fleet. Bars are the bounds"
        blocks.append(counts.ranges(dots, title, measure, subtitle, 1, end))
    columns: Columns = {
        "Tested": lambda row: words.count(row["tested"]),
        "Failed": lambda row: words.count(row["failed"]),
        "Expected to fail": lambda row: words.expected(
            row["expected_failed"] if _comparable(row) else None
        ),
        "Ratio (bounds)": _ratio,
    }
    named: Columns = {
        "Manufacturer": lambda row: row["manufacturer"],
        "Against the fleet": _standing,
    }
    note = (
        "Expected is what the whole fleet shows at the same age and time since verification. It "
        "does not allow for the kind of meter or where it serves."
    )
    return [
        *blocks,
        table(rows, named | columns, list(columns)),
        Text(note, "note"),
        *capped(len(rows), rows[0]["total"], "manufacturers", "They are the most tested."),
    ]


def _comparable(row: Record) -> bool:
    """With no counterpart, a maker is its own yardstick, and its ratio of 1 says nothing."""
    return row["ratio"] is not None and row["matched"] > 0


def _ratio(row: Record) -> str:
    if not _comparable(row):
        return words.UNKNOWN
    return f"{row['ratio']:.2f} ({row['ratio_low']:.2f} to {row['ratio_high']:.2f})"


def _standing(row: Record) -> Cell:
    if not _comparable(row):
        why = "no failures to go by" if row["matched"] else "no other make was tested at its ages"
        return Cell("Cannot be compared", why, "insufficient_data")
    share = row["matched"] / row["tested"]
    note = (
        f"only {words.percent(share)} of its tests have another make to go by"
        if share < 0.5
        else ""
    )
    if row["ratio_low"] > 1:
        return Cell("Worse", note, "shorten")
    return (
        Cell("Better", note, "extend")
        if row["ratio_high"] < 1
        else Cell("No clear difference", note, "keep")
    )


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
        name = rivals.sub("[another manufacturer]", cause) if cause else "No cause given"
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
