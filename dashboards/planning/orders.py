"""The steps that fall due by some date, and what the work orders hold, in plain text."""

import textwrap
from collections.abc import Iterable, Iterator
from datetime import date

import polars as pl

from dashboards import words
from dashboards.blocks import Record
from dashboards.planning.agenda import why_no_plan
from dashboards.planning.costs import Cost, cost_unit
from dashboards.sections.groups import simulated_notice
from dashboards.source import FLEET, Scope, Source
from dashboards.terminal import paragraph, printable
from transforms.lots import LotTerms
from transforms.lots.orders import WorkOrders

_INDENT = " " * len("2030-01-01  ")
_APPROVAL = (
    "If you may act on an extension without asking anyone, or once it is approved, set "
    '`may_extend = true` under [models."NAME"] in metrolife.toml and run again.'
)


def orders_summary(source: Source, orders: WorkOrders, totals: pl.DataFrame) -> str:
    """What `metrolife plan` prints. `totals` are those of the orders."""
    if reason := why_no_plan(source, FLEET):
        return paragraph(reason)
    steps = orders.steps.sort("due_on", "model", "batch", "step")
    within = steps.filter(pl.col("due_on") <= orders.until)
    ordered, likely = (
        within.filter("ordered").to_dicts(),
        within.filter(~pl.col("ordered")).to_dicts(),
    )
    visits = {(row["model"], row["batch"]): row for row in totals.to_dicts()}

    parts = [f"THE PLAN FROM {source.build['as_of']} TO {orders.until}"]
    if ordered:
        parts.append(paragraph(f"{_work(source, ordered)} {cost_unit(source, FLEET)}"))
        parts.append(
            "\n".join(_step(source, step, _remarks(source, step, visits)) for step in ordered)
        )
    else:
        parts.append(f"No step falls due. The first is on {steps['due_on'].min()!s}.")
    if likely:
        told = "These depend on the results before them, so they get no work orders yet. "
        told += _work(source, likely)
        parts += [
            f"LIKELY TO FOLLOW\n{paragraph(told)}",
            "\n".join(_step(source, s) for s in likely),
        ]
    parts += _approvals(source, steps.filter(step=1).to_dicts(), visits, orders.until)
    parts += [paragraph(notice.text) for notice in simulated_notice(source, FLEET)]
    return "\n\n".join(parts)


def _work(source: Source, steps: list[Record]) -> str:
    tasks = [
        f"{action} {words.counted(meters, 'meter')}"
        for action in words.ACTIONS
        if (meters := sum(step["meters"] for step in steps if step["action"] == action))
    ]
    return f"{words.listed(tasks).capitalize()}. That costs {Cost.of(source, steps)}."


def _step(source: Source, step: Record, remarks: Iterable[str] = ()) -> str:
    spares = f" and {words.counted(step['spares'], 'spare')}" * bool(step["spares"])
    facts = [
        f"{step['action']} {words.counted(step['meters'], 'meter')}{spares}",
        words.passing(step),
        f"cost {Cost.of(source, [step])}",
        "needs approval" * step["needs_approval"],
    ]
    head = f"{step['due_on']}  {_name(step)}: {'; '.join(filter(None, facts))}"
    return "\n".join([printable(head), *map(_indented, remarks)])


def _remarks(source: Source, step: Record, visits: dict[tuple[str, str], Record]) -> Iterator[str]:
    yield step["reason"]
    if step["action"] != "sample":
        return
    drawn = visits.get((step["model"], step["batch"]), {}).get("planned", 0)
    if drawn < step["meters"]:
        yield (
            f"Only {drawn:,} can be drawn: the rest have no serial, or the scheme bars them from "
            "this sample. Add an inventory that names the others, or verify the batch."
        )
    model = source.settings.model(step["model"])
    if model.scheme and not model.scheme_options.keep_sample and _keeps_a_sample(source, step):
        yield (
            f'This is a fresh draw, though the text of "{model.scheme}" keeps a lot\'s sample for '
            "later. To draw those meters again, set `scheme_options = { keep_sample = true }`."
        )


def _keeps_a_sample(source: Source, step: Record) -> bool:
    if LotTerms.when_new(source.settings, step["model"]).rules.reuse != "kept":
        return False
    query = "FROM lot_decisions WHERE {batches} AND decision = 'accept' LIMIT 1"
    return bool(source.rows(query, Scope(step["model"], step["batch"])))


def _approvals(
    source: Source, firsts: list[Record], visits: dict[tuple[str, str], Record], until: date
) -> list[str]:
    """The meters whose own due dates put them in the orders, and what approval would change."""
    lines, waiting = [], []
    for step in firsts:
        visit = visits.get((step["model"], step["batch"]), {})
        owed, asks = visit.get("unplanned", 0), step["needs_approval"]
        if asks and (owed or step["due_on"] <= until):
            waiting.append(step)
        elif not owed:
            continue
        told = (
            f"verify {words.counted(owed, 'meter')}, from {visit['first_owed_on']}"
            if owed
            else f"no other meter is due by {until}"
        )
        if asks and step["approval_saves"]:
            told += f"; approval would save {Cost.of(source, [step], 'approval_saves')}"
        lines.append(printable(f"{_name(step)}: {told}"))
    if not lines:
        return []
    head = (
        "Evidence is no permit, so the work orders also list each meter whose own due date comes "
        "before its planned visit. The costs above leave these verifications out."
    )
    parts = [f"WITHOUT APPROVAL\n{paragraph(head)}", "\n".join(lines)]
    if waiting:
        saves = Cost.of(source, waiting, "approval_saves")
        parts.append(paragraph(f"Approval would save {saves} in all. {_APPROVAL}"))
    return parts


def _name(step: Record) -> str:
    return f"{step['model']}, batch {step['batch']}"


def _indented(text: str) -> str:
    return textwrap.fill(
        printable(text),
        100,
        initial_indent=_INDENT,
        subsequent_indent=_INDENT,
        break_on_hyphens=False,
    )
