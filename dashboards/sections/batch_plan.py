"""One batch's plan, and the decisions of the scheme that governs it."""

from collections import Counter

import polars as pl

from dashboards import words
from dashboards.blocks import (
    Block,
    Cell,
    Columns,
    Figure,
    Figures,
    Heading,
    Record,
    Text,
    capped,
    table,
)
from dashboards.charts import plan as charts
from dashboards.planning import agenda
from dashboards.planning.costs import Cost, cost_unit, has_prices
from dashboards.sections.groups import link
from dashboards.sections.plan import step_table
from dashboards.source import Scope, Source

_LIFE = "SELECT l.*, target FROM batch_life l JOIN batches USING (model, batch) WHERE {batches}"
_NUMBERED: Columns = {"Step": lambda row: "1, the next" if row["step"] == 1 else str(row["step"])}
_LOT_SIGNS = {"accept": "extend", "reject": "replace", "second_sample": "sample"}
_MOST_SAMPLES, _MOST_STEPS = 20, 6


def next_step(source: Source, scope: Scope) -> list[Block]:
    """What to do next with a batch, and why; or why it has no plan."""
    if reason := agenda.why_no_plan(source, scope):
        return [Text(reason, "info")]
    step, life = agenda.steps(source, scope, "step = 1")[0], source.row(_LIFE, scope)
    as_of = source.build["as_of"]
    task = f"{words.ACTIONS[step['action']]} {words.counted(step['meters'], 'meter')}"
    whole = step["meters"] == life["in_service"]
    share = "all that are in service" if whole else f"of {life['in_service']:,} in service"
    unit = "at the prices set" if has_prices(source, step["model"]) else "no prices are set"
    figures = [
        Figure("Next step", task, words.passing(step) or share, step["action"]),
        Figure("By", str(step["due_on"]), "it is due now" * (step["due_on"] <= as_of)),
        Figure("Cost", step["cost_text"], unit),
        _shown(life, source),
    ]
    blocks: list[Block] = [Figures(figures), Text(step["reason"])]
    if step["needs_approval"]:
        told = (
            f"This needs approval: it leaves {words.counted(step['past_due'] or 0, 'meter')} in "
            f"service past the date due. Approval would save {step['saves_text']}. Without it, "
            "the work orders list each such meter by its own date."
        )
        blocks.append(Text(told, "info"))
    return blocks


def _shown(life: Record, source: Source) -> Figure:
    as_of, shown, forecast = source.build["as_of"], life["shown_until"], life["forecast_until"]
    title = "Shown to hold the target"
    if shown is None:
        return Figure(title, "Not known", "too little data")
    if forecast is None:
        note = f"at {words.level(source.settings.confidence)} confidence"
    else:
        note = f"by the forecast, {f'until {forecast}' if forecast > as_of else 'not today either'}"
    return Figure(title, f"Until {shown}" if shown > as_of else "Not today", note)


def outlook(source: Source, scope: Scope) -> list[Block]:
    """The share out of limits over calendar time, with the steps marked."""
    days = source.rows("FROM batch_outlook WHERE {batches} ORDER BY day", scope)
    if len(days) < 2:
        return []
    life = source.row(_LIFE, scope)
    return [
        charts.outlook(
            days,
            agenda.steps(source, scope),
            life["target"],
            life["shown_until"],
            source.build["as_of"],
        )
    ]


def course(source: Source, scope: Scope) -> list[Block]:
    """A batch's first few steps and its last, if it has more than one."""
    steps = sorted(agenda.steps(source, scope), key=lambda step: step["step"])
    if len(steps) < 2:
        return []
    return [Heading("The likely course", 3), *_course(source, steps)]


def _course(source: Source, steps: list[Record]) -> list[Block]:
    if len(steps) <= _MOST_STEPS:
        return [step_table(steps, source, _NUMBERED)]
    shown, between = [*steps[: _MOST_STEPS - 2], steps[-1]], steps[_MOST_STEPS - 2 : -1]
    kinds = Counter(step["action"] for step in between)
    told = words.listed([f"{n:,} to {action}" for action, n in kinds.items()])
    note = f"Steps {between[0]['step']} to {between[-1]['step']} are left out here: {told}."
    return [step_table(shown, source, _NUMBERED), Text(note, "note")]


def trial(source: Source, scope: Scope, tried: pl.DataFrame, *, in_money: bool) -> list[Block]:
    """A batch's rows of `plan` under another sample size or other prices, and the published."""

    def cost(amount: float) -> str:
        return str(Cost(amount, None) if in_money else Cost(None, amount))

    steps: list[Record] = [
        row | {"cost_text": cost(row["cost"])} for row in tried.sort("step").to_dicts()
    ]
    published = sorted(agenda.steps(source, scope), key=lambda step: step["step"])
    if not steps or not published:
        return [Text("This batch has no step to try.", "info")]
    new, old = steps[0], published[0]
    figures = [
        Figure("Next step", _task(new), f"published: {_task(old).lower()}", new["action"]),
        Figure("By", str(new["due_on"]), f"published: {old['due_on']}"),
        Figure("Its cost", new["cost_text"], f"published: {old['cost_text']}"),
        Figure(
            f"All steps, to {steps[-1]['due_on'].year}",
            cost(sum(step["cost"] for step in steps)),
            f"published: {Cost.of(source, published)}, to {published[-1]['due_on'].year}",
        ),
    ]
    note = "Nothing was stored. To keep other prices, put them in metrolife.toml and run again."
    unit = [] if in_money else [Text(cost_unit(source, scope), "note")]
    return [Figures(figures), *_course(source, steps), Text(note, "note"), *unit]


def _task(step: Record) -> str:
    return f"{words.ACTIONS[step['action']]} {step['meters']:,}"


def lot_decisions(source: Source, scope: Scope) -> list[Block]:
    """What the regulator's scheme made of each sample, the latest first."""
    rows = source.rows(
        "SELECT *, count(*) OVER () AS total FROM lot_decisions WHERE {batches} "
        "ORDER BY tested_on DESC, model, batch LIMIT $most",
        scope,
        most=_MOST_SAMPLES,
    )
    if not rows:
        return []
    columns: Columns = {
        **({} if scope.batch else {"Lot": link}),
        "Decision": _lot_decision,
        "Tested on": lambda row: words.day(row["tested_on"]),
        "Lot size": lambda row: words.count(row["lot_size"]),
        "Failed of tested": lambda row: Cell(
            f"{row['failed']:,} of {row['tested']:,}",
            "" if None in (row["accept"], row["sample"]) else _allowed(row),
        ),
        "Valid until": lambda row: words.day(row["valid_until"]),
        "Why": lambda row: row["reason"],
    }
    numbers = ("Tested on", "Lot size", "Failed of tested", "Valid until")
    note = "`metrolife report --model MODEL --lot BATCH --output lot.html` writes a lot's report."
    return [
        Heading("Samples under a scheme"),
        table(rows, columns, numbers, "Why"),
        *capped(len(rows), rows[0]["total"], "samples", "They are the latest."),
        Text(note, "note"),
    ]


def _lot_decision(row: Record) -> Cell:
    sign = _LOT_SIGNS.get(row["decision"], "insufficient_data")
    return Cell(words.LOT_DECISIONS[row["decision"]], f"under {row['scheme']}", sign)


def _allowed(row: Record) -> str:
    return f"{row['accept']:,} of {row['sample']:,} allowed"
