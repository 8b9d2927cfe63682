"""What a build advises, in plain text: the next twelve months first, then the intervals."""

from collections import Counter

from dashboards import words
from dashboards.blocks import Record
from dashboards.planning.agenda import Agenda, coming_year, why_no_plan
from dashboards.planning.comparison import against_assigned
from dashboards.planning.costs import cost_unit, has_prices
from dashboards.source import FLEET, Source
from dashboards.terminal import columns, paragraph

# With these, the whole summary fits one tall terminal window.
_MOST_STEPS, _MOST_INTERVALS = 20, 10
# Changes come first, and each model's most tested batch before any model's second.
_INTERVALS = """
    SELECT f.*, simulated, action
    FROM forecast_intervals f JOIN batches USING (model, batch)
    LEFT JOIN (FROM plan WHERE step = 1) USING (model, batch)
    ORDER BY decision = 'keep' AND next_decision = 'keep',
             row_number() OVER (PARTITION BY model ORDER BY f.tested DESC, batch),
             f.tested DESC, model, batch
"""


def advice_summary(source: Source) -> str:
    """The plan and the intervals of the whole fleet."""
    batches = source.rows(_INTERVALS)
    if not batches:
        return "No batch has records up to that date."
    parts = [*_plan(source), *_intervals(batches)]
    if any(row["simulated"] for row in batches):
        parts.append("* Simulated data.")
    return "\n\n".join(parts)


def _plan(source: Source) -> list[str]:
    if reason := why_no_plan(source, FLEET):
        return [paragraph(reason)]
    agenda, comparison = coming_year(source, FLEET), against_assigned(source, FLEET)
    unit = "" if agenda.cost.money and not agenda.cost.verifications else cost_unit(source, FLEET)
    parts = ["THE NEXT TWELVE MONTHS\n" + paragraph(f"{agenda.told} {unit}")]
    if agenda.steps:
        parts.append(_steps(source, agenda))
    parts += map(
        paragraph, filter(None, [agenda.approval_told, comparison.told if comparison else ""])
    )
    return [*parts, "Reasons: `metrolife plan`. Work orders: `metrolife plan --output orders.csv`."]


def _steps(source: Source, agenda: Agenda) -> str:
    """The dearest steps, in the order of their dates."""
    dearest = sorted(agenda.steps, key=lambda step: -step["cost"])[:_MOST_STEPS]
    mixed = agenda.cost.money is not None and agenda.cost.verifications is not None
    rows = [
        (
            str(step["due_on"]),
            step["action"],
            _model(step),
            step["batch"],
            step["meters"],
            step["cost_text"]
            if mixed and not has_prices(source, step["model"])
            else round(step["cost"]),
            "; ".join(filter(None, (words.passing(step), *words.caveats(step)))),
        )
        for step in sorted(dearest, key=agenda.steps.index)
    ]
    table = columns(("by", "action", "model", "batch", "meters", "cost", ""), rows)
    if len(rows) < len(agenda.steps):
        table += f"\nThese are the {len(rows)} dearest of {len(agenda.steps):,} steps."
    return table


def _intervals(batches: list[Record]) -> list[str]:
    advice = [(row, _for_new(row), _for_in_service(row)) for row in batches]
    tallies = [
        ", ".join(f"{n:,} {decision}" for decision, n in Counter(column).most_common())
        for column in zip(*((new[0], old[0]) for _, new, old in advice), strict=True)
    ]
    head = (
        f"INTERVALS\nBatches, for new meters: {tallies[0]}.\n"
        f"Batches, for meters in service: {tallies[1]}."
    )
    decided = [each for each in advice if each[0]["decision"] != "insufficient_data"]
    rows = [
        (
            _model(row),
            row["batch"],
            row["tested"],
            row["failed"],
            words.years(row["assigned_years"]),
            " ".join(new).strip(),
            " ".join(old).strip(),
        )
        for row, new, old in decided[:_MOST_INTERVALS]
    ]
    rest = "All batches, with reasons: `metrolife export forecast_intervals`."
    if not rows:
        return [f"{head}\n{rest}"]
    if len(rows) < len(decided):
        rest = f"These are {len(rows)} of the {len(decided):,} batches with advice.\n{rest}"
    header = ("model", "batch", "tested", "failed", "assigned", "new meters", "meters in service")
    return [head, f"{columns(header, sorted(rows))}\n{rest}"]


def _for_new(row: Record) -> tuple[str, str]:
    return _advice(row["decision"], row["recommended_years"])


def _for_in_service(row: Record) -> tuple[str, str]:
    """A batch that the plan replaces needs no shorter interval."""
    if row["action"] == "replace" and row["next_decision"] == "shorten":
        return "replace", ""
    return _advice(row["next_decision"], row["next_years"])


def _advice(decision: str, interval: float | None) -> tuple[str, str]:
    """The decision in words, and its interval."""
    if words.impractical(decision, interval):
        return words.REPAIR.lower(), ""
    if decision == "insufficient_data":
        return "with too little data", ""
    return decision, words.years(interval)


def _model(row: Record) -> str:
    return f"{row['model']}{' *' * row['simulated']}"
