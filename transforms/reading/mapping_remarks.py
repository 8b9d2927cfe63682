"""Telling the user how a table was mapped, and which unread columns may matter."""

import re
from collections.abc import Iterator

from transforms.reading.formats.grid import Grid
from transforms.reading.headers import recognise
from transforms.reading.layouts import Mapping
from transforms.reading.remarks import listed, quoted
from transforms.reading.wide import LIKE_AN_ERROR, phrases
from transforms.settings.sources import Source

_WHERE = "under [[sources]] in metrolife.toml."


def describe(mapping: Mapping, grid: Grid, source: Source) -> None:
    """Add the mapping to a grid's remarks."""
    told = [
        f"{column} = {' + '.join(quoted(found.header) for found in fields)}"
        for column, fields in mapping.fields.items()
    ]
    for point in mapping.wide.points:
        stage = f" {point.stage.replace('_', ' ')}" if point.stage else ""
        for found in (point.value, *point.limits):
            at = f" at {point.name}" if point.name else ""
            told.append(f"{found.column}{stage}{at} = {quoted(found.header)}")
    for stage, found in mapping.wide.verdicts.items():
        told.append(f"result {stage.replace('_', ' ')} = {quoted(found.header)}")
    told += [f"{name} = {value} where none is given" for name, value in source.constants.items()]
    place = f", under the header on row {mapping.header.number}" if mapping.header.number else ""
    grid.remarks.note(f"Read as {mapping.layout}{place}: {', '.join(told)}.")
    if mapping.by_document:
        grid.remarks.note("A certificate is a pass, and a notice of unfitness a fail.")
    used = {found.index for found in mapping.all_fields}
    unread = [name for index, name in enumerate(mapping.header.names) if name and index not in used]
    if unread:
        grid.remarks.note(listed(unread, "Not read:"))
    for kind, message in _doubts(mapping, source, unread):
        grid.remarks.warn(kind, message)


def _may_be_measured(header: str) -> bool:
    said = phrases(header)
    return bool(LIKE_AN_ERROR.search(header) or (said and said.stage))


def _doubts(mapping: Mapping, source: Source, unread: list[str]) -> Iterator[tuple[str, str]]:
    """The kind and the message of each warning."""

    def first(pattern: str) -> str | None:
        return next((quoted(name) for name in unread if re.search(pattern, name, re.I)), None)

    has = {*mapping.fields, *source.columns, *source.constants}
    if mapping.layout == "inventory" and (
        name := first("v[eé]rif|test|calib|повер|r[eé]sult|prüf|eich|ensa[iy]o|essai")
    ):
        yield (
            "read_as_inventory",
            f"Read as an inventory, with no verifications. If {name} dates them, name it as "
            f"verified_on in columns {_WHERE}",
        )
    if mapping.layout != "records":
        return
    taught = [point.value for point in mapping.wide.points if point.name in source.errors]
    if not source.errors_are and (found := [f for f in taught if f.column == "registration"]):
        yield (
            "errors_about_100",
            f"The errors under {quoted(found[0].header)} lie about 100, and were read as "
            f'registrations: 100.2 is an error of 0.2. Set errors_are to "registration" or '
            f'"error" {_WHERE}',
        )
    errors = [quoted(name) for name in unread if _may_be_measured(name)]
    if errors and "error" not in source.columns:
        yield (
            "errors_not_read",
            f"{', '.join(errors[:10])} may hold errors or limits, but was not read. "
            f"Name such columns in columns or errors {_WHERE}",
        )
    likely = first(
        r"serial|s[eé]rie|z[aä]e?hler|contador|compteur|medidor|meter|instrument|device|asset|\bid\b|_id|завод|серийн|прибор|сч[её]т"
    )
    if "serial" not in has and (likely or mapping.wide or "test_point" in has):
        yield (
            "no_serial",
            "No column gives the serial, so every row counts as an instrument of its own. "
            f"If {likely or 'one'} does, name it in columns {_WHERE}",
        )
    if "verified_on" in mapping.fields and "verified_on" not in source.columns:
        header = mapping.fields["verified_on"][0].header
        vague = not any(found.sure for found in recognise(header) if found.column == "verified_on")
        if vague and (name := first("date|дата")):
            yield (
                "vague_date_column",
                f"{quoted(header)} was taken as verified_on. If that is rather {name}, name it in "
                f"columns {_WHERE}",
            )
    ages = [name for name in unread if any(m.column == "age_years" for m in recognise(name))]
    if ages and not has & {"commissioned_on", "year_made"}:
        yield (
            "age_not_read",
            f"{quoted(ages[0])} was not read: an instrument's age comes from commissioned_on or "
            "year_made. Add one of them.",
        )
