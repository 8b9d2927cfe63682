"""Telling the user how a table was mapped, and which unread columns may matter."""

import re
from collections.abc import Iterator

from transforms.reading.formats.grid import Grid
from transforms.reading.headers import recognise
from transforms.reading.mapping import LIKE_AN_ERROR, Mapping, listed
from transforms.reading.remarks import quoted
from transforms.settings.sources import Source

_WHERE = "under [[sources]] in metrolife.toml."


def describe(mapping: Mapping, grid: Grid, source: Source) -> None:
    """Add the mapping to a grid's remarks."""
    told = [
        f"{column} = {' + '.join(quoted(found.header) for found in fields)}"
        for column, fields in mapping.fields.items()
    ]
    told += [f"error at {p} = {quoted(pair[0].header)}" for p, pair in mapping.points.items()]
    told += [f"{name} = {value} where none is given" for name, value in source.constants.items()]
    place = "" if grid.keyed else f", under the header on row {mapping.header[0]}"
    grid.remarks.note(f"Read as {mapping.layout}{place}: {', '.join(told)}.")
    if mapping.by_document:
        grid.remarks.note("A certificate is a pass, and a notice of unfitness a fail.")
    used = {found.index for found in mapping.all_fields}
    unread = [name for index, name in enumerate(mapping.header[1]) if name and index not in used]
    if unread:
        grid.remarks.note(listed(unread, "Not read:"))
    grid.remarks.warnings += _doubts(mapping, source, unread)


def _doubts(mapping: Mapping, source: Source, unread: list[str]) -> Iterator[str]:
    def first(pattern: str) -> str | None:
        return next((quoted(name) for name in unread if re.search(pattern, name, re.I)), None)

    has = {*mapping.fields, *source.columns, *source.constants}
    if mapping.layout == "inventory" and (name := first("verif|test|calib|повер|result")):
        yield (
            f"Read as an inventory, with no verifications. If {name} dates them, name it as "
            f"verified_on in columns {_WHERE}"
        )
    if mapping.layout != "records":
        return
    errors = [quoted(name) for name in unread if LIKE_AN_ERROR.search(name)]
    if errors and "error" not in source.columns:
        yield (
            f"{', '.join(errors[:10])} may hold errors or limits, but was not read. "
            f"Name such columns in columns or errors {_WHERE}"
        )
    likely = first(r"serial|meter|instrument|device|asset|\bid\b|_id|завод|серийн|прибор|сч[её]т")
    if "serial" not in has and (likely or mapping.points or "test_point" in has):
        yield (
            "No column gives the serial, so every row counts as an instrument of its own. "
            f"If {likely or 'one'} does, name it in columns {_WHERE}"
        )
    if "verified_on" in mapping.fields and "verified_on" not in source.columns:
        header = mapping.fields["verified_on"][0].header
        vague = not any(found.sure for found in recognise(header) if found.column == "verified_on")
        if vague and (name := first("date|дата")):
            yield (
                f"{quoted(header)} was taken as verified_on. If that is rather {name}, name it in "
                f"columns {_WHERE}"
            )
    ages = [name for name in unread if any(m.column == "age_years" for m in recognise(name))]
    if ages and not has & {"commissioned_on", "year_made"}:
        yield (
            f"{quoted(ages[0])} was not read: an instrument's age comes from commissioned_on or "
            "year_made. Add one of them."
        )
