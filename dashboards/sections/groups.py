"""Batches and models with their decisions, most urgent first, and how they are named."""

from dashboards import words
from dashboards.blocks import Cell, Record, Text
from dashboards.source import Scope, Source

_BATCHES = """
    SELECT f.*, model_name, simulated, target, spans_assumed, spans_unknown, in_service,
           remaining_years, expected_out_of_limits, service_life_years,
           service_life_forecast_years, shown_until, forecast_until, replaced_on,
           coalesce(in_service > 0 AND present_age_years >= service_life_forecast_years, false)
               AS worn
    FROM forecast_intervals f JOIN batches USING (model, batch)
    LEFT JOIN batch_life USING (model, batch) LEFT JOIN (
        SELECT model, batch, due_on AS replaced_on FROM plan WHERE step = 1 AND action = 'replace'
    ) USING (model, batch) WHERE {batches}
"""
_MODELS = """
    SELECT *, NULL::VARCHAR AS batch, false AS worn, false AS outlier FROM model_intervals JOIN (
        SELECT model, min(model_name) AS model_name, bool_or(simulated) AS simulated,
               max(target) AS target, sum(spans_assumed) AS spans_assumed,
               sum(spans_unknown) AS spans_unknown, sum(in_service) AS in_service,
               sum(expected_out_of_limits ORDER BY batch) AS expected_out_of_limits
        FROM batches LEFT JOIN batch_life USING (model, batch) WHERE {whole_models} GROUP BY 1
    ) USING (model)
"""
# `advice` and `next_advice` are the decisions, with "repair" where `words.impractical` holds.
_ADVICE = ", ".join(
    f"if({prefix}decision IN ('shorten', 'assign') AND {years} < {words.SHORTEST_PRACTICAL_YEARS}, "
    f"'repair', {prefix}decision) AS {prefix}advice"
    for prefix, years in (("", "recommended_years"), ("next_", "next_years"))
)
_URGENCY = """
    'shorten' IN (decision, next_decision) DESC, decision = 'shorten' DESC,
    decision = 'insufficient_data' AND next_decision = 'insufficient_data',
    decision = 'keep' AND next_decision = 'keep',
    expected_out_of_limits DESC NULLS LAST, tested DESC, model, batch
"""
_CHOSEN = """
    $decision = '' OR $decision IN (advice, next_advice)
    OR $decision = 'replace' AND (worn OR 'repair' IN (advice, next_advice))
"""


def group_query(*, whole: bool, only: str = "true") -> str:
    """The query of a scope's batches, or of its whole models."""
    rows = _MODELS if whole else _BATCHES
    return f"FROM (SELECT *, {_ADVICE} FROM ({rows})) WHERE {only} ORDER BY {_URGENCY}"


def groups(
    source: Source, scope: Scope, most: int, *, whole: bool = False, decision: str = ""
) -> tuple[list[Record], int]:
    """The most urgent, each with a `label`, and how many there are in all."""
    query = f"SELECT *, count(*) OVER () AS total {group_query(whole=whole, only=_CHOSEN)}"
    rows = source.rows(f"{query} LIMIT $most", scope, most=most, decision=decision)
    return [row | {"label": label(row)} for row in rows], rows[0]["total"] if rows else 0


def group(source: Source, scope: Scope) -> Record:
    """The scope's batch, or its model if it names no batch."""
    return groups(source, scope, 1, whole=scope.batch is None)[0][0]


def unforecast(row: Record) -> bool:
    """Whether it has too little data for either interval."""
    return bool(row["decision"] == row["next_decision"] == "insufficient_data")


def label(row: Record) -> str:
    """A short name for a chart's axis."""
    return " · ".join(filter(None, (row["model"], row.get("batch"))))


def link(row: Record) -> Cell:
    """The name as a link to its page, over what else is known of it."""
    notes = [row.get("model_name"), "simulated" if row.get("simulated") else None]
    selection = {name: row[name] for name in ("model", "batch") if row.get(name)}
    return Cell(label(row), ", ".join(filter(None, notes)), link=selection)


def for_new(row: Record) -> Cell:
    """The advice for new meters, over its forecast."""
    note = _grounds(row, "")
    if note and row["counted_from"] != "new":
        note += ", counted from the last verification"
    return advice(row["decision"], row["recommended_years"], note)


def for_in_service(row: Record) -> Cell:
    """The advice for meters in service, over its forecast."""
    note, age = _grounds(row, "next_"), row["present_age_years"]
    if note and age is not None:
        note += f" at age {age:.1f}"
    if replaced_on := row.get("replaced_on"):
        note = ". ".join(filter(None, (note, f"The plan replaces it by {replaced_on}")))
    elif row["worn"]:
        note += ". Worn out"
    return advice(row["next_decision"], row["next_years"], note)


def advice(decision: str, interval: float | None, note: str) -> Cell:
    """A decision with its interval, in that decision's sign and colour."""
    sign = "repair" if words.impractical(decision, interval) else decision
    return Cell(words.advice(decision, interval), note, sign)


def _grounds(row: Record, prefix: str) -> str:
    figures = [row[f"{prefix}{name}_years"] for name in ("forecast", "lower", "upper")]
    if row[f"{prefix}decision"] == "insufficient_data" or figures[1] is None:
        return ""
    return f"Forecast {words.forecast(*figures)}"


def simulated_notice(source: Source, scope: Scope) -> list[Text]:
    """Says that the scope's data is simulated, if any is."""
    query = "SELECT model, bool_or(simulated) AS made_up FROM batches WHERE {batches} GROUP BY 1"
    models = source.frame(f"{query} ORDER BY 1", scope)
    made_up, real = (models.filter(made_up=flag)["model"].to_list() for flag in (True, False))
    if not made_up:
        return []
    if not real:
        which = "all the records here"
    elif len(real) < min(len(made_up), 6):
        which = f"the records of every model but {', '.join(real)}"
    elif len(made_up) < 6:
        which = f"the records of {', '.join(made_up)}"
    else:
        which = f"the records of {len(made_up):,} of the {len(models):,} models"
    return [Text(f"Simulated data: {which} are made up, and describe no real meters.", "warning")]
