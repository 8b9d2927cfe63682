"""Which intervals to extend or shorten, and what that does to the verifications."""

from collections.abc import Sequence
from datetime import date

from dashboards import words
from dashboards.blocks import (
    Block,
    Cell,
    Columns,
    Figure,
    Figures,
    Heading,
    Record,
    Table,
    Tallies,
    Text,
    table,
)
from dashboards.charts import counts
from dashboards.charts.intervals import interval_pair
from dashboards.sections.groups import (
    for_in_service,
    for_new,
    group_query,
    link,
    unforecast,
)
from dashboards.source import Scope, Source

WHOM = (
    "The interval for new meters runs from installation to the first verification, and is unsafe "
    "for aged ones. Meters in service follow their own, which starts with a pass at their present "
    "age."
)
_MOST_MODELS = 15


def headline(source: Source, scope: Scope) -> list[Block]:
    """How many batches get each decision."""
    query = "SELECT advice, next_advice, worn, count(*) AS n FROM ({}) GROUP BY ALL"
    alike = source.frame(query.format(group_query(whole=False)), scope)
    tallies = {}
    for whom, column in ((words.NEW, "advice"), (words.IN_SERVICE, "next_advice")):
        found = {code: alike.filter(**{column: code})["n"].sum() for code in words.ADVICE}
        tallies[f"Batches, for {whom.lower()}"] = cells = [
            Cell(f"{n:,}", words.ADVICE[code], code)
            for code, n in found.items()
            if n or code in ("shorten", "keep", "extend")
        ]
    if worn := alike.filter("worn")["n"].sum():
        cells.append(Cell(f"{worn:,}", "Also worn out", "replace"))
    return [Tallies(tallies)]


def picture(rows: Sequence[Record]) -> list[Block]:
    """Assigned against forecast intervals."""
    if all(map(unforecast, rows)):
        advice = "A forecast needs 30 periodic verifications of a model. Add its earlier years."
        return [Text(f"There is too little data to forecast these. {advice}", "info")]
    key = "The pale bar spans the forecast's bounds; one that reaches the edge goes on past it."
    return [interval_pair(rows), Text(f"{key} {WHOM}", "note")]


def listing(rows: Sequence[Record]) -> Table:
    """The decisions, with their forecasts."""
    name = "Batch" if rows[0]["batch"] else "Model"
    return table(
        rows,
        {
            name: link,
            "Failed of tested": lambda row: Cell(
                f"{row['failed']:,} of {row['tested']:,}", "an outlier" if row["outlier"] else ""
            ),
            "Assigned": lambda row: words.years(row["assigned_years"]),
            words.NEW: for_new,
            words.IN_SERVICE: for_in_service,
        },
        right=("Failed of tested", "Assigned"),
    )


def workload(source: Source, scope: Scope) -> list[Block]:
    """Verifications by year under the assigned intervals and under the advice."""
    years = source.rows(
        "SELECT year, sum(assigned) AS assigned, sum(recommended) AS recommended "
        "FROM workload WHERE {whole_models} GROUP BY 1 ORDER BY 1",
        scope,
    )
    blocks: list[Block] = [Heading("Verifications if only the intervals change")]
    if not any(row["assigned"] or row["recommended"] for row in years):
        needs = "This needs meters in service, known one by one, and an interval for them."
        return [*blocks, Text(needs)]
    span = max((date(years[-1]["year"], 12, 31) - source.build["as_of"]).days / 365.25, 1)
    models = source.frame(
        """
        SELECT model, sum(recommended - assigned) / $span AS added,
               sum(expected_failed) / $span AS failed,
               sum(expected_failed_assigned) / $span AS failed_assigned
        FROM workload WHERE {whole_models} GROUP BY 1 ORDER BY abs(added) DESC NULLS LAST, 1
        """,
        scope,
        span=span,
    )
    added, period = models["added"].drop_nulls(), f"{years[0]['year']} to {years[-1]['year']}"
    saved, more = -float(added.clip(upper_bound=0).sum()), float(added.clip(0).sum())
    figures = [
        Figure("Saved a year", words.count(saved), "in models that need fewer"),
        Figure("Added a year", words.count(more), "in models that need more"),
        Figure("Net change a year", f"{round(more) - round(saved):+,}", f"the mean of {period}"),
    ]
    if not (known := models.drop_nulls()).is_empty():
        before, after = (words.count(float(known[n].sum())) for n in ("failed_assigned", "failed"))
        partly = ", in the models that have a forecast" * (len(known) < len(models))
        note = f"against {before} by the assigned intervals{partly}"
        figures.append(Figure("Failures found a year", after, note))
    series = {"assigned": "By the assigned intervals", "recommended": "By the advice"}
    subtitle = "Those overdue fall in the first year"
    blocks += [
        *([Figures(figures)] if len(added) else []),
        counts.paired_bars(years, series, "Verifications by year", "Verifications", subtitle),
    ]
    moved = [
        {
            "label": model,
            "value": n,
            "text": f"{words.count(abs(n))} {'added' if n > 0 else 'saved'}",
        }
        for model, n in models.head(_MOST_MODELS).select("model", "added").iter_rows()
        if abs(n or 0) >= 0.5
    ]
    if len(moved) > 1:
        subtitle = "The largest changes" if len(models) > _MOST_MODELS else ""
        blocks.append(counts.bars(moved, "Verifications a year, by model", "Change", subtitle))
    note = (
        "This verifies every meter now in service at the advised intervals, as it ages. The plan "
        "also samples and replaces, and so needs fewer."
    )
    if unknown := len(models) - len(added):
        note += (
            f" For {words.counted(unknown, 'model')}, the assigned interval or the advice is not "
            "known: the chart counts what is, and the saving leaves them out."
        )
    query = "SELECT count(*) AS n FROM model_intervals WHERE {models} AND NOT ({whole_models})"
    if shared := source.row(query, scope)["n"]:
        note += f" It leaves out {words.counted(shared, 'model')} that others also make."
    return [*blocks, Text(note, "note")]


def channels(source: Source) -> list[Block]:
    """The measuring channels of the settings, if there are any."""
    columns: Columns = {
        "Channel": lambda row: Cell(row["channel"], row["reason"] or ""),
        "Works when": lambda row: row["works_when"],
        "Chance that it works": lambda row: words.percent(row["availability"]),
        "Interval": lambda row: words.years(row["interval_years"]),
    }
    rows = source.rows("FROM channel_intervals ORDER BY channel")
    return [Heading("Measuring channels"), table(rows, columns, list(columns)[2:])] if rows else []
