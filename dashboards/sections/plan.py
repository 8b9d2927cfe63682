"""What to do in the next twelve months, the course after that, and what it buys."""

from collections.abc import Sequence

from dashboards import words
from dashboards.blocks import (
    Block,
    Cell,
    Columns,
    Figure,
    Figures,
    Heading,
    Pair,
    Record,
    Table,
    Text,
    capped,
    table,
)
from dashboards.charts import plan as charts
from dashboards.planning import agenda
from dashboards.planning.comparison import Course, against_assigned, by_model
from dashboards.planning.costs import cost_unit
from dashboards.sections.groups import label, link
from dashboards.source import Scope, Source

_TIMELINE_YEARS = 15
_MOST_ON_TIMELINE, _MOST_MODELS = 40, 15
_REST = "`metrolife export plan` gives them all."


def headline(source: Source, scope: Scope) -> list[Block]:
    """The work of the next twelve months and its cost, or why there is no plan."""
    if reason := agenda.why_no_plan(source, scope):
        return [Text(reason, "info")]
    year = agenda.coming_year(source, scope)
    heading = Heading(f"The next twelve months, to {year.until}")
    approval = [Text(year.approval_told, "info")] * bool(year.approvals)
    if not year.steps:
        return [heading, Text(year.told), *approval, Text(cost_unit(source, scope), "note")]
    figures = [
        Figure(
            words.ACTIONS[action],
            words.counted(work.meters, "meter"),
            f"of {words.counted(work.batches, 'batch', 'batches')}, for {work.cost}"
            if work.batches
            else "no batch",
            action if work.batches else "",
        )
        for action, work in year.work.items()
    ]
    unit = "in all" if year.cost.money is None else "in all, at the prices set"
    figures.append(Figure("Cost", str(year.cost), unit))
    unpriced = [Text(cost_unit(source, scope), "note")] * (year.cost.verifications is not None)
    return [heading, Figures(figures), *unpriced, *approval]


def coming_steps(source: Source, scope: Scope, most: int) -> list[Block]:
    """The dearest steps of the next twelve months, in the order of their dates."""
    steps = agenda.coming_year(source, scope).steps
    if not steps:
        return []
    shown = sorted(sorted(steps, key=lambda step: -step["cost"])[:most], key=steps.index)
    return [
        Heading("The steps of these twelve months"),
        step_table(shown, source, {"Batch": link}),
        *capped(len(shown), len(steps), "steps", f"They are the dearest. {_REST}"),
    ]


def step_table(steps: Sequence[Record], source: Source, first: Columns) -> Table:
    """Rows of `plan`, after the `first` columns."""
    as_of = source.build["as_of"]

    def caveats(row: Record) -> list[str]:
        """Where the steps are numbered, it goes without saying that one follows another."""
        return ["needs approval"] * row["needs_approval"] if "Step" in first else words.caveats(row)

    columns: Columns = {
        "Action": lambda row: Cell(words.ACTIONS[row["action"]], words.passing(row), row["action"]),
        "By": lambda row: Cell(str(row["due_on"]), "now" * (row["due_on"] <= as_of)),
        "Meters": lambda row: Cell(
            words.count(row["meters"]),
            f"and {words.counted(row['spares'], 'spare')}" if row["spares"] else "",
        ),
        "Cost": lambda row: row["cost_text"],
        "Why": lambda row: Cell(row["reason"], "; ".join(caveats(row)).capitalize()),
    }
    return table(steps, first | columns, ("By", "Meters", "Cost"), "Why")


def approvals(source: Source, scope: Scope, most: int) -> list[Block]:
    """The batches whose next step needs approval, the most saving first."""
    steps = agenda.coming_year(source, scope).approvals
    if not steps:
        return []
    columns: Columns = {
        "Batch": link,
        "Next step": lambda row: Cell(words.ACTIONS[row["action"]], "", row["action"]),
        "By": lambda row: str(row["due_on"]),
        "Meters left past their date": lambda row: words.count(row["past_due"]),
        "Approval would save": lambda row: row["saves_text"],
    }
    note = (
        "Evidence is no permit: whoever assigns the intervals must agree. The saving is what "
        "verifying those meters on their own dates would cost. Once you may act, set "
        "`may_extend = true` for the model, or name its `scheme`."
    )
    return [
        Heading("What needs approval"),
        table(steps[:most], columns, list(columns)[2:]),
        *capped(most, len(steps), "batches", f"They would save the most. {_REST}"),
        Text(note, "note"),
    ]


def timeline(source: Source, scope: Scope) -> list[Block]:
    """The largest batches, in the order of their next steps."""
    batches = source.rows(
        """
        FROM (
            SELECT model, batch, shown_until, forecast_until, due_on, action, in_service,
                   count(*) OVER () AS total
            FROM plan JOIN batch_life USING (model, batch) WHERE {batches} AND step = 1
            ORDER BY in_service DESC, model, batch LIMIT $most
        ) ORDER BY due_on, action, model, batch
        """,
        scope,
        most=_MOST_ON_TIMELINE,
    )
    if not batches:
        return []
    keys = [[row["model"], row["batch"]] for row in batches]
    steps = agenda.steps(source, scope, "list_contains($keys, [model, batch])", keys=keys)
    labelled = [[row | {"label": label(row)} for row in rows] for rows in (batches, steps)]
    return [
        Heading("Timeline"),
        charts.timeline(labelled[0], labelled[1], source.build["as_of"], _TIMELINE_YEARS),
        *capped(len(batches), batches[0]["total"], "batches", "They have the most meters."),
    ]


def against_today(source: Source, scope: Scope) -> list[Block]:
    """Cost and meters out of limits by year, under the plan and at the assigned intervals."""
    found = against_assigned(source, scope)
    if found is None:
        return []
    cost, out = found.cost, found.out_of_limits
    measure = "Cost" if found.in_money else "Cost, in verifications"
    figures = [Figure("Cost a year", found.cost_text(cost.plan), _against(cost))]
    drawn = [
        charts.by_year(cost.years, "What it costs", measure, "Overdue work falls in the first year")
    ]
    notes = [
        "Today's practice verifies at the assigned intervals and replaces only the meters that "
        f"fail. The figures are means over {found.period}."
    ]
    if cost.left_out:
        notes.append(
            f"The costs leave out {words.counted(cost.left_out, 'model')} with no "
            f"{'prices, no ' * found.in_money}plan or no assigned interval."
        )
    if out:
        figures.append(Figure("Meters out of limits", words.expected(out.plan), _against(out)))
        drawn.append(
            charts.by_year(
                out.years, "What it buys", "Meters out of limits", "Expected in mid-year"
            )
        )
        if out.left_out:
            notes.append(
                f"Meters out of limits leave out {words.counted(out.left_out, 'model')} with no "
                "forecast or no assigned interval."
            )
    query = "SELECT count(*) AS n FROM model_intervals WHERE {models} AND NOT ({whole_models})"
    if shared := source.row(query, scope)["n"]:
        notes.append(f"Both leave out {words.counted(shared, 'model')} that others also make.")
    return [
        Heading("Against today's practice"),
        Figures(figures),
        Pair(drawn) if out else drawn[0],
        Text(" ".join(notes), "note"),
        *_by_model(source, scope),
    ]


def _by_model(source: Source, scope: Scope) -> list[Block]:
    """Where the plan saves, and where it pays for fewer meters out of limits."""
    rows = by_model(source, scope)
    if len(rows) < 2:
        return []
    columns: Columns = {
        "Model": link,
        "Cost a year, today": lambda row: row["cost_assigned_text"],
        "Cost a year, plan": lambda row: row["cost_text"],
        "Change": lambda row: _change(row["cost"], row["cost_assigned"]),
        "Out of limits, today": lambda row: words.expected(row["out_of_limits_assigned"]),
        "Out of limits, plan": lambda row: words.expected(row["out_of_limits"]),
    }
    return [
        table(rows[:_MOST_MODELS], columns, list(columns)[1:]),
        *capped(_MOST_MODELS, len(rows), "models", "Their costs change the most."),
    ]


def _against(course: Course) -> str:
    if course.assigned is None:
        return "by the plan; no assigned interval is known to set against it"
    told = f"by the plan, against {words.expected(course.assigned)} at the assigned intervals"
    change = _change(course.plan, course.assigned)
    return f"{told}: {change}" if change else told


def _change(plan: float, assigned: float) -> str:
    if not assigned:
        return ""
    if (ratio := plan / assigned) >= 2:
        return f"{ratio:.1f} times as much"
    change = round(100 * (ratio - 1))
    return f"{abs(change)}% {'more' if change > 0 else 'less'}" if change else "the same"
