"""The case for one batch's decision, or one model's. `row` is from `groups`."""

import json

from dashboards import words
from dashboards.blocks import (
    Block,
    Columns,
    Figure,
    Figures,
    Heading,
    Record,
    Text,
    capped,
    side_by_side,
    table,
)
from dashboards.charts import counts, intervals, reliability
from dashboards.charts.calculator import drift_band
from dashboards.sections.groups import for_in_service, for_new
from dashboards.source import Scope, Source
from methods.drift import drift_curve
from methods.normal import coverage_factor

_OWN = "model = $model AND batch IS NOT DISTINCT FROM $batch"
_MOST_POINTS, _MOST_BUILDS = 8, 40
# Pools cells to the nearest year, since a campaign at about 8 years falls in both 7 and 8. The SD
# takes in the spread within the cells and that between their means.
_ERRORS = """
    SELECT test_point, round(age) AS year, sum(readings) AS readings,
           max(if(signed, lower_limit, -"limit")) AS lower,
           min(if(signed, upper_limit, "limit")) AS upper,
           weighted_avg(age, readings) AS age, any_value(pooled) AS mean,
           sqrt(sum((readings - 1) * coalesce(sd, 0) ^ 2 + readings * (mean - pooled) ^ 2)
                / nullif(sum(readings) - 1, 0)) AS sd
    FROM (
        SELECT *, sum(mean * readings) OVER alike / sum(readings) OVER alike AS pooled
        FROM (
            SELECT *, mean_age_years AS age, coalesce(lower_limit, upper_limit) NOT NULL AS signed
            FROM batch_errors WHERE {batches}
        )
        WINDOW alike AS (PARTITION BY test_point, round(age))
    ) cells GROUP BY test_point, round(cells.age) ORDER BY 1, 2
"""


def _scope(row: Record) -> Scope:
    return Scope(row["model"], row["batch"])


def verdict(row: Record) -> list[Block]:
    """Both decisions, and the reason."""
    new, old, tested, failed = for_new(row), for_in_service(row), row["tested"], row["failed"]
    assigned = row["assigned_years"]
    share = f"{words.percent(failed / tested)} of those tested" if tested else "none tested yet"
    figures = [
        Figure(f"{words.NEW}: first interval", new.text, new.note, new.decision),
        Figure(f"{words.IN_SERVICE}: next interval", old.text, old.note, old.decision),
        Figure("Assigned interval", words.years(assigned), "in force" if assigned else "not known"),
        Figure("Failed", f"{failed:,} of {tested:,}", share),
    ]
    too_short = " Nobody could keep an interval under three months: repair or replace instead."
    impractical = "repair" in (new.decision, old.decision)
    return [Figures(figures), Text(row["reason"] + too_short * impractical)]


def curve(source: Source, row: Record) -> list[Block]:
    """Reliability over age; the model's, for a batch that takes its figures."""
    for scope in dict.fromkeys([_scope(row), Scope(row["model"])]):
        fitted, observed = (
            source.rows(f"FROM {name} WHERE {_OWN} ORDER BY years", scope)
            for name in ("reliability_curves", "observed_reliability")
        )
        if fitted:
            blocks: list[Block] = [reliability.reliability(fitted, observed, row)]
            if scope.batch != row["batch"]:
                note = "This batch has too few tested for a curve. This one is its whole model's."
                blocks.append(Text(note, "note"))
            return blocks
    ages = source.rows(
        "SELECT age_years, sum(tested) AS tested, sum(failed) AS failed FROM batch_ages "
        "WHERE {batches} AND tested > 0 GROUP BY 1 ORDER BY 1",
        _scope(row),
    )
    bars = [
        {
            "label": "Age unknown" if age["age_years"] is None else f"Age {age['age_years']}",
            "value": age["tested"],
            "text": f"{age['tested']:,} tested, {age['failed']:,} failed",
        }
        for age in ages
    ]
    nothing = Text("There is too little data for a reliability curve.", "info")
    return [nothing, *([counts.bars(bars, "What is on record", "Verifications")] if bars else [])]


def errors(source: Source, row: Record) -> list[Block]:
    """The errors' mean and spread at each test point, with `drift`'s forecast at the worst."""
    heading, cells = Heading("Errors against their limits"), source.frame(_ERRORS, _scope(row))
    if cells.is_empty():
        return [heading, Text("The records have no measured errors, only passes and failures.")]
    if (cells := cells.drop_nulls("age")).is_empty():
        return [heading, Text("Errors were measured, but at no known age.")]
    worst, band = _drift(source, row)
    points = sorted(cells.partition_by("test_point"), key=lambda p: p["test_point"][0] != worst)
    k, charts = float(coverage_factor(row["target"])), []
    for point in points[:_MOST_POINTS]:
        name = point["test_point"][0]
        seen = [_error_bar(cell, k) for cell in point.to_dicts()]
        lower, upper = (point[side].drop_nulls().to_list() for side in ("lower", "upper"))
        limits = max(lower, default=None), min(upper, default=None)
        title = f"Test point {name}" if name else "All readings"
        charts.append(reliability.errors(title, seen, band if name == worst else [], limits))
    note = f"Dots: the mean error. Bars: ±{k:.2f} SD, or {words.level(row['target'])} of meters."
    if band:
        note += " Blue band: the drift method's forecast, at the point that meets its limit first."
    rest = capped(len(charts), len(points), "test points", "The table batch_errors has them all.")
    return [heading, *side_by_side(charts), Text(note, "note"), *rest]


def _error_bar(cell: Record, k: float) -> Record:
    mean, sd = cell["mean"], cell["sd"]
    told = f"mean {words.number(mean)}, SD {words.number(sd)}, {cell['readings']:,} readings"
    low, high = (mean + side * k * (sd or 0) for side in (-1, 1))
    return {"age": cell["age"], "mean": mean, "low": low, "high": high, "told": told}


def _drift(source: Source, row: Record) -> tuple[str | None, list[Record]]:
    query = f"FROM method_results WHERE {_OWN} AND method = 'drift' AND status != 'not_applicable'"
    for result in source.rows(query, _scope(row)):
        found = json.loads(result["details"])
        limit, age = found["limit"] or 1, found["age_years"]
        sizes = [found[name] for name in ("mean_new", "mean_aged", "sd_new", "sd_aged")]
        if None not in sizes and min(sizes[2:]) > 0:
            new, aged, sd_new, sd_aged = (size / limit for size in sizes)
            fitted = drift_curve((new, aged), (sd_new, sd_aged), (0, age))
            until = 1.1 * max(age, result["interval_years"] or 0)
            return found["test_point"], drift_band(fitted, limit, row["target"], until)
    return None, []


def methods(source: Source, row: Record) -> list[Block]:
    """Every method's answer, and why the others did not apply."""
    found = source.rows(f"FROM method_results WHERE {_OWN} ORDER BY method", _scope(row))
    applied = [each for each in found if each["status"] != "not_applicable"]
    answers = [("forecast", row["forecast_years"])]
    answers += [(each["method"], each["interval_years"]) for each in applied]
    bars = [
        {"label": words.named(method), "years": years, "ours": method == "forecast"}
        for method, years in answers
        if years is not None and method != "replacement-age"  # an age, and no interval
    ]
    columns: Columns = {
        "Method": lambda each: words.named(each["method"]),
        "Interval": lambda each: {"no_crossing": "No end", "not_applicable": "Not applied"}.get(
            each["status"], words.years(each["interval_years"])
        ),
        "What to beware of, or what it lacks": lambda each: each["reason"],
    }
    listed = table(
        [*applied, *(each for each in found if each not in applied)], columns, ["Interval"]
    )
    return [
        Heading("Every method's answer"),
        *([intervals.method_bars(bars, row["assigned_years"])] if bars else []),
        Text(
            "The decision rests on the forecast with bounds. The rest are for comparison.", "note"
        ),
        listed,
    ]


def schedule(source: Source, row: Record) -> list[Block]:
    """The intervals to come."""
    heading = Heading("Schedule for the meters in service")
    if row["batch"] is None:
        return [heading, Text("Each batch has its own. Choose one above.")]
    if words.impractical(row["next_decision"], row["next_years"]):
        return [heading, Text("No practical interval holds the target: repair or replace them.")]
    steps = source.rows("FROM interval_schedule WHERE {batches} ORDER BY number", _scope(row))
    if not steps:
        return [heading, Text("No interval can be named yet.")]
    bars = [
        {
            "label": f"Verification {step['number']}",
            "value": step["interval_years"],
            "text": f"after {words.years(step['interval_years'])}"
            + ("" if step["age_years"] is None else f", at age {step['age_years']:.1f}"),
        }
        for step in steps
    ]
    subtitle = "From a pass at the batch's present age"
    blocks: list[Block] = [heading, Text(f"{subtitle}, verify again {bars[0]['text']}.")]
    if len(steps) > 1:
        blocks[1] = counts.bars(bars, "The intervals to come", "Interval", subtitle)
    if (life := row["service_life_years"]) is None:
        return blocks
    estimate = row["service_life_forecast_years"]
    told = (
        f"Its service life is at least {words.years(life, down=True)}"
        + ("" if estimate is None else f", and {words.years(estimate)} by the forecast")
        + ". Past that age, even a quarter of the assigned interval is too long to hold the target."
    )
    return [*blocks, Text(told)]


def backtest(source: Source, row: Record) -> list[Block]:
    """How the methods fared on the model's latest campaigns."""
    heading = Heading("Backtest: would the forecast have been right?")
    rows = source.rows(
        "FROM backtest WHERE {batches} QUALIFY cutoff = max(cutoff) OVER () "
        "ORDER BY method != 'forecast', method",
        Scope(row["model"]),
    )
    if not rows:
        return [heading, Text("The model has too few dated verifications to hold some back.")]
    first, found = rows[0], rows[0]["observed"]
    dots = [
        {
            "label": words.named(each["method"]),
            "value": each["predicted"],
            "low": each["low"],
            "high": each["high"],
            "text": _predicted(each),
        }
        for each in rows
    ]
    end = 1.1 * max(1, found, *(max(each["predicted"], each["high"] or 0) for each in rows))
    subtitle = f"The dashed line is the {found:,} that were found"
    told = (
        f"Refitted to the whole model's records up to {first['cutoff']}, and tried on the "
        f"{first['tested']:,} verifications since. {words.named(first['method'])} predicted "
        f"{_predicted(first)} failures, and {found:,} were found"
    )
    if first["low"] is not None and first["high"] is not None:
        told += f", {'within' if first['low'] <= found <= first['high'] else 'outside'} the bounds"
    chart = counts.ranges(dots, "Failures predicted", "Failures", subtitle, found, end)
    return [heading, chart, Text(f"{told}.")]


def _predicted(row: Record) -> str:
    bounds = f" ({words.count(row['low'])} to {words.count(row['high'])})"
    return words.count(row["predicted"]) + ("" if row["high"] is None else bounds)


def past_builds(source: Source, row: Record) -> list[Block]:
    """The batch's forecast in each build."""
    heading = Heading("Past builds")
    if row["batch"] is None:
        return [heading, Text("Forecasts are followed by batch. Choose one above.")]
    query = "FROM forecast_history WHERE {batches} ORDER BY build DESC LIMIT $most"
    rows = source.rows(query, _scope(row), most=_MOST_BUILDS)[::-1]
    if len(rows) < 2:
        return [heading, Text("This is the batch's first build. Later ones will be charted here.")]
    return [heading, intervals.forecast_history(rows)]
