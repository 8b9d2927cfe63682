"""What to do in the next twelve months, and what needs approval."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from dashboards import words
from dashboards.blocks import Record
from dashboards.planning.costs import Cost
from dashboards.source import Scope, Source

STEPS = """
    SELECT p.*, model_name, simulated FROM plan p JOIN batches USING (model, batch) WHERE {batches}
"""
# The meters that fall due in batches that need approval, less those that are verified or replaced
# anyway. A step that verifies part of a batch takes the meters that are due first.
_DUE_WITHOUT_APPROVAL = """
    SELECT coalesce(sum(greatest(due - visited, 0)), 0) AS meters FROM (
        SELECT model, batch, count(*) AS due FROM remaining_life
        WHERE {batches} AND due_on <= $until GROUP BY ALL
    ) JOIN (
        SELECT model, batch, sum(if(action != 'sample' AND due_on <= $until, meters, 0)) AS visited
        FROM plan GROUP BY ALL HAVING bool_or(step = 1 AND needs_approval)
    ) USING (model, batch)
"""


def why_no_plan(source: Source, scope: Scope) -> str | None:
    """Why a scope has no step at all; None if it has one."""
    if "plan" in source.lacking:
        return words.NO_PLAN
    if source.rows("FROM plan WHERE {batches} LIMIT 1", scope):
        return None
    if source.rows("FROM batch_life WHERE {batches} AND in_service > 0 LIMIT 1", scope):
        return (
            "There is no plan: these meters have neither a forecast nor an assigned interval. "
            "Set `interval_years` for their model in metrolife.toml."
        )
    return (
        "There is no plan, because no meter is known to be in service here. "
        "Add records with serials, or an inventory."
    )


@dataclass(frozen=True)
class Work:
    """The steps of one kind in the next twelve months."""

    batches: int
    meters: int
    cost: Cost


@dataclass(frozen=True)
class Agenda:
    """The next twelve months. Steps are rows of `plan`, with their cost in words as `cost_text`.

    `steps` fall due by `until`, the soonest and dearest first; `later` is the first one after it.
    `approvals` are the next steps that need approval, whenever they fall, the most saving first.
    """

    until: date
    steps: list[Record]
    later: Record | None
    work: dict[str, Work]
    cost: Cost
    approvals: list[Record]
    approval_saves: Cost
    due_without_approval: int

    @property
    def told(self) -> str:
        """What to do and what it costs, in one sentence."""
        if not self.steps:
            first = f" The first step is on {self.later['due_on']}." if self.later else ""
            return f"The plan has no step by {self.until}.{first}"
        tasks = [
            f"{action} {words.counted(work.meters, 'meter')} of "
            f"{words.counted(work.batches, 'batch', 'batches')}"
            for action, work in self.work.items()
            if work.batches
        ]
        priced = " at the prices set" * (self.cost.verifications is None)
        return f"By {self.until}: {words.listed(tasks)}. That costs {self.cost}{priced}."

    @property
    def approval_told(self) -> str:
        """What needs approval and what that would save; empty if nothing does."""
        if not self.approvals:
            return ""
        meters = words.counted(sum(step["past_due"] or 0 for step in self.approvals), "meter")
        told = (
            f"The plan for {words.counted(len(self.approvals), 'batch', 'batches')} needs "
            f"approval, as it leaves {meters} in service past the date due. "
            f"Approval would save {self.approval_saves}. Without it, the work orders list each "
            "such meter by its own date"
        )
        if self.due_without_approval:
            return f"{told}, which adds {self.due_without_approval:,} by {self.until}."
        return f"{told}, which adds none by {self.until}."


def coming_year(source: Source, scope: Scope) -> Agenda:
    """What falls due within a year of the build's date."""
    until = a_year_on(source.build["as_of"])
    rows = steps(source, scope, "step = 1 OR due_on <= $until", until=until)
    due = [row for row in rows if row["due_on"] <= until]
    work = {}
    for action in words.ACTIONS:
        alike = [row for row in due if row["action"] == action]
        batches = len({(row["model"], row["batch"]) for row in alike})
        work[action] = Work(batches, sum(row["meters"] for row in alike), Cost.of(source, alike))
    approvals = [row for row in rows if row["step"] == 1 and row["needs_approval"]]
    approvals.sort(key=lambda row: -(row["approval_saves"] or 0))
    return Agenda(
        until,
        due,
        next((row for row in rows if row["due_on"] > until), None),
        work,
        Cost.of(source, due),
        approvals,
        Cost.of(source, approvals, "approval_saves"),
        source.row(_DUE_WITHOUT_APPROVAL, scope, until=until)["meters"] if approvals else 0,
    )


def steps(source: Source, scope: Scope, only: str = "true", **values: object) -> list[Record]:
    """A scope's steps, the soonest and dearest first, with their costs in words."""
    query = f"{STEPS} AND ({only}) ORDER BY due_on, step, cost DESC, model, batch"
    return with_cost_texts(source, source.frame(query, scope, **values).to_dicts())


def with_cost_texts(source: Source, rows: Iterable[Record]) -> list[Record]:
    """Rows of `plan`, each with `cost_text` and `saves_text`."""
    return [
        row
        | {
            "cost_text": str(Cost.of(source, [row])),
            "saves_text": str(Cost.of(source, [row], "approval_saves")),
        }
        for row in rows
    ]


def a_year_on(day: date) -> date:
    """The same day next year; 29 February gives the 28th."""
    return day.replace(day.year + 1, day=28 if (day.month, day.day) == (2, 29) else day.day)
