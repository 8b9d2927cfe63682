"""What comes due when, and one instrument's history."""

import re
from collections import defaultdict
from functools import cache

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
from dashboards.charts import counts
from dashboards.sections.groups import label, link
from dashboards.source import Scope, Source
from transforms.identity import fold

NONE_IN_SERVICE = Text(
    "No meter is known to be in service here. Counts name no single meters: add records with "
    "serials, or an inventory.",
    "info",
)
_SERVICE_LIFE = "Service life ends when even a quarter of the assigned interval is too long."
_YEARS_SHOWN, _MOST_BATCHES, _MOST_INSTRUMENTS, _MOST_VISITS = 15, 15, 5, 200
# A text with no more bytes than the serial has letters can differ from it only by case.
_SAME_SERIAL = """
    if(strlen(serial) <= length($folded), upper(serial) = $folded,
       regexp_full_match(serial, $spelled))
"""
# A model has both limits unless every reading of it lacks one of them.
_SIDES = """
    SELECT count(lower_limit) > 0 OR count(upper_limit) = 0 AS lower,
           count(upper_limit) > 0 OR count(lower_limit) = 0 AS upper
    FROM batch_errors WHERE {batches}
"""
# A year of 0 stands for "already past".
_DUE = """
    SELECT if(due_on < $as_of, 0, year(due_on)) AS assigned,
           if(forecast_due_on < $as_of, 0, year(forecast_due_on)) AS forecast,
           count(*) AS meters, count(*) - count(method) AS unknown,
           sum(1 - reliability_now) AS out
    FROM remaining_life WHERE {batches} GROUP BY ALL
"""


def coming_due(source: Source, scope: Scope) -> list[Block]:
    """The meters in service by the year in which each is next due."""
    as_of = source.build["as_of"]
    groups = source.frame(_DUE, scope, as_of=as_of)
    if groups.is_empty():
        return [NONE_IN_SERVICE]
    last = as_of.year + _YEARS_SHOWN
    years: dict[int, Record] = {
        year: {"year": year or "Past", "assigned": 0, "forecast": 0}
        for year in (0, *range(as_of.year, last + 1))
    }
    years[last]["year"] = f"{last}+"
    for basis in ("assigned", "forecast"):
        for year, meters in groups.select(basis, "meters").drop_nulls().iter_rows():
            years[min(year, last)][basis] += meters
    total, unknown = int(groups["meters"].sum()), int(groups["unknown"].sum())
    past, out = (
        (years[0]["forecast"], float(groups["out"].sum())) if unknown < total else (None,) * 2
    )
    figures = [
        Figure("In service", words.count(total), f"meters on {as_of}"),
        Figure("Overdue", words.count(years[0]["assigned"]), "past their assigned interval"),
        Figure("Under the target", words.count(past), "past their forecast date: verify first"),
        Figure("Out of limits today", words.expected(out), "expected, among those with a forecast"),
    ]
    series = {"assigned": "By the assigned interval", "forecast": "By the forecast"}
    chart = counts.paired_bars(list(years.values()), series, "When each is next due", "Meters")
    note = (
        "A meter's forecast date is when its own chance of being within limits falls to the target."
    )
    if unknown:
        note += f" {unknown:,} of the {total:,} have too little data for one."
    return [Figures(figures), chart, Text(note, "note")]


def by_batch(source: Source, scope: Scope) -> list[Block]:
    """The batches with the most meters out of limits."""
    rows = source.rows(
        """
        SELECT l.*, model_name, simulated, present_age_years, count(*) OVER () AS total
        FROM batch_life l JOIN batches USING (model, batch)
        JOIN forecast_intervals USING (model, batch) WHERE {batches} AND in_service > 0
        ORDER BY expected_out_of_limits DESC NULLS LAST, in_service DESC, model, batch LIMIT $most
        """,
        scope,
        most=_MOST_BATCHES,
    )
    if not rows:
        return []
    columns: Columns = {
        "In service": lambda row: words.count(row["in_service"]),
        "Expected out of limits": lambda row: words.expected(row["expected_out_of_limits"]),
        "Median life left": lambda row: _left(row["remaining_years"]),
        "Age": lambda row: words.years(row["present_age_years"]),
        "Service life": lambda row: words.forecast(
            row["service_life_forecast_years"], row["service_life_years"], None
        ),
    }
    rest = "They have the most meters out of limits."
    return [
        Heading("Life left by batch"),
        table(rows, {"Batch": link, **columns}, list(columns)),
        Text(f"Life left runs to the forecast date. {_SERVICE_LIFE}", "note"),
        *capped(len(rows), rows[0]["total"], "batches", rest),
    ]


def _left(years: float | None) -> str:
    return "Used up" if years == 0 else words.years(years)


def instrument(source: Source, serial: str) -> list[Block]:
    """The history and outlook of each instrument with this serial, in any spelling."""
    matching = f"WHERE {_SAME_SERIAL} ORDER BY model, variant"
    values: Record = {
        "folded": fold(serial),
        "spelled": _any_spelling(serial),
        "most": _MOST_INSTRUMENTS * _MOST_VISITS,
    }
    found: dict[tuple[str, str], tuple[list[Record], list[Record]]] = defaultdict(lambda: ([], []))
    queries = (
        f"FROM verifications {matching}, verified_on, kind",
        f"FROM remaining_life {matching}",
    )
    for place, query in enumerate(queries):
        for row in source.rows(f"{query} LIMIT $most", **values):
            found[row["model"], fold(row["variant"] or "")][place].append(row)
    if not found:
        return [Text(f'No instrument has the serial "{serial}". Leading zeros count.')]
    blocks = [b for key in sorted(found)[:_MOST_INSTRUMENTS] for b in _history(source, *found[key])]
    rest = "`metrolife sql` finds the others in verifications."
    return [*blocks, *capped(_MOST_INSTRUMENTS, len(found), "instruments with that serial", rest)]


def _history(source: Source, visits: list[Record], life: list[Record]) -> list[Block]:
    who, visits = (life or visits)[-1], visits[-_MOST_VISITS:]
    name = ", ".join(filter(None, (label(who), who["variant"], f"serial {who['serial']}")))
    blocks: list[Block] = [Heading(name, 3)]
    if life:
        basis = "too little data" if who["method"] is None else words.named(who["method"]).lower()
        figures = [
            Figure("Due by its assigned interval", words.day(who["due_on"])),
            Figure("Due by the forecast", words.day(who["forecast_due_on"]), f"from {basis}"),
            Figure("Life left", _left(who["remaining_years"])),
            Figure("Chance within limits today", words.percent(who["reliability_now"])),
        ]
        blocks.append(Figures(figures))
    else:
        blocks.append(
            Text("It is not in service: it failed its last verification, or was removed.")
        )
    measured = [
        {
            "day": str(visit["verified_on"]),
            "share": visit["error_share"],
            "result": "Fail" if visit["result"] == "fail" else "Pass",
            "text": f"{visit['verified_on']}: {visit['error_share']:.0%} of the limit",
        }
        for visit in visits
        if visit["error_share"] is not None
    ]
    if measured:
        sides = source.row(_SIDES, Scope(who["model"]))
        blocks.append(counts.instrument_errors(measured, **sides))
    if not visits:
        return [*blocks, Text("Only the inventory knows it: no verification is on record.")]
    columns: Columns = {
        "Verified on": lambda row: words.day(row["verified_on"]),
        "Kind": lambda row: words.plain(row["kind"]),
        "As found": lambda row: Cell(words.named(row["result"]), row["failure_cause"] or ""),
        "Age": lambda row: words.years(row["age_years"]),
        "Time covered": lambda row: Cell(
            words.years(row["span_years"]), "assumed" * row["span_assumed"]
        ),
        "Worst error": lambda row: (
            words.UNKNOWN
            if row["error_share"] is None
            else f"{row['error_share']:+.0%} of the limit"
        ),
    }
    return [*blocks, table(visits, columns, ("Age", "Time covered", "Worst error"))]


def _any_spelling(serial: str) -> str:
    """A pattern for whatever folds as this serial does; far quicker than folding every row."""
    alike = _spellings()
    gap = f"[{re.escape(alike[''])}]*"
    letters = (f"[{re.escape(alike.get(letter, letter))}]" for letter in fold(serial))
    return gap + gap.join(letters) + gap


@cache
def _spellings() -> dict[str, str]:
    letters: dict[str, str] = defaultdict(str)
    for letter in map(chr, (*range(0x20, 0x2213), *range(0xFEFF, 0xFF5F))):
        letters[fold(letter)] += letter
    return dict(letters)


def margins(source: Source, scope: Scope) -> list[Block]:
    """The margins of instruments with repeated readings, by age."""
    ages = source.rows(
        """
        SELECT floor(age_years)::BIGINT AS age, count(*) AS readings,
               quantile_cont(margin, [0.05, 0.25, 0.5, 0.75, 0.95]) AS quantiles,
               count(*) FILTER (fit) AS fit, count(*) FILTER (within_limits) AS within
        FROM margins WHERE {batches} AND margin IS NOT NULL GROUP BY 1 ORDER BY 1
        """,
        scope,
    )
    if not ages:
        needs = "Margins need repeated readings at one test point within a verification"
        return [Text(f"{needs}, and the records here have none.", "info")]
    total, fit, within = (sum(age[name] for age in ages) for name in ("readings", "fit", "within"))
    boxes = [
        {
            **dict(zip(("least", "low", "median", "high", "most"), age["quantiles"], strict=True)),
            "age": "Unknown" if age["age"] is None else str(age["age"]),
            "readings": age["readings"],
            "told": words.number(age["quantiles"][2]),
        }
        for age in ages
    ]
    rows = source.rows(
        "FROM margins WHERE {batches} AND margin IS NOT NULL "
        "ORDER BY margin, model, serial, test_point LIMIT $most",
        scope,
        most=_MOST_BATCHES,
    )
    columns: Columns = {
        "Batch": link,
        "Serial": lambda row: row["serial"],
        "Test point": lambda row: row["test_point"],
        "Age": lambda row: words.years(row["age_years"]),
        "Margin, SDs": lambda row: words.number(row["margin"]),
        "Life by this method": lambda row: _left(row["life_years"]),
        "Lasts another interval": lambda row: {True: "Yes", False: "No"}.get(row["fit"]),
    }
    figures = [
        Figure("Test points with a margin", words.count(total), "at each meter's latest such test"),
        Figure("Within limits as found", words.count(within)),
        Figure("Last another interval", words.count(fit), "by the margin method"),
    ]
    meaning = "The room between a meter's mean error and its limit, in SDs of its own readings."
    return [
        Figures(figures),
        counts.boxes(boxes, "Margin by age", "Margin, SDs"),
        Text(f"{meaning} Under zero, the mean is past the limit.", "note"),
        Heading("The smallest margins", 3),
        table(rows, columns, ("Age", "Margin, SDs", "Life by this method")),
        Text("Unless the settings say otherwise, this method presumes an adjustment.", "note"),
    ]
