"""Finding a table's header, and what each of its columns stands for."""

import re
from dataclasses import replace

from methods.errors import InputError
from transforms.reading.formats.grid import Grid
from transforms.reading.header_row import Header, find_header
from transforms.reading.headers import Meaning, recognise
from transforms.reading.layouts import INCIDENTAL, Mapping, choose_layout
from transforms.reading.remarks import quoted
from transforms.reading.spellings.dates import is_date
from transforms.reading.spellings.fields import Field
from transforms.reading.spellings.words import is_word
from transforms.reading.taught import taught_fields, taught_wide
from transforms.reading.wide import (
    Point,
    are_registrations,
    numbers_in,
    phrases,
    recognise_wide,
)
from transforms.settings.sources import INPUT_COLUMNS, Source


def map_columns(grid: Grid, source: Source) -> Mapping:
    """The mapping of a grid."""
    mapping = known_columns(find_header(grid, source), source)
    choose_layout(mapping, source)
    for column, (first, second) in mapping.rivals.items():
        if column in mapping.fields and column not in INCIDENTAL:
            raise InputError(
                f"both {quoted(first.header)} (column {first.index + 1}) and "
                f"{quoted(second.header)} (column {second.index + 1}) could be {column}. Rename "
                "one, or give the right one's name or position in columns under [[sources]] in "
                "metrolife.toml."
            )
    if mapping.wide and mapping.wide.only_as_left:
        _move_plain_error(mapping)
    return mapping


def known_columns(header: Header, source: Source) -> Mapping:
    """The columns that are taught or recognised, whether or not they make up a layout."""
    mapping = Mapping(
        header, fields=taught_fields(header, source), wide=taught_wide(header, source)
    )
    if not (mapping.wide or source.columns.keys() & {"error", "registration", "reading", "stage"}):
        _add_wide(mapping, source)
    mapping.rivals = _add_recognised(mapping, source)
    if source.errors_are:
        _say_what_errors_are(mapping, source.errors_are)
    return mapping


def _say_what_errors_are(mapping: Mapping, column: str) -> None:
    """The settings overrule the headers and the values, in a plain row or a wide one."""
    other = "error" if column == "registration" else "registration"
    if other in mapping.fields and column not in mapping.fields:
        mapping.fields[column] = [replace(mapping.fields.pop(other)[0], column=column)]
    mapping.wide.points = [
        replace(point, value=replace(point.value, column=column))
        if point.value.column == other
        else point
        for point in mapping.wide.points
    ]


def _add_wide(mapping: Mapping, source: Source) -> None:
    """Add the columns of stages and test points that are known by their names."""
    header = mapping.header
    taken = {found.index for found in mapping.all_fields}
    staged = {at: said.stage for at, group in enumerate(header.groups) if (said := phrases(group))}
    by_group = {"as_found", "as_left"} <= set(staged.values())
    free = {
        at: header.grouped(at) if by_group and at in staged else name
        for at, name in enumerate(header.names)
        if at not in taken
    }
    known = {meaning.column for name in free.values() for meaning in recognise(name)}
    wide = recognise_wide(free, header.values, "reference" in {*known, *mapping.fields})
    if "result" in source.columns:
        wide.verdicts.pop("as_found", None)
    own = {found.index for found in wide.fields}
    others = [found for at, name in free.items() if at not in own for found in recognise(name)]
    if any(found.sure and found.column in ("error", "registration") for found in others):
        # A plain error is the one as found, and stands for all of the test points.
        wide.points = [p for p in wide.points if p.stage == "as_left" and not p.name]
    if "as_left" in wide.verdicts or any(p.name or p.stage == "as_left" for p in wide.points):
        mapping.wide = wide
        return
    for found in wide.fields:  # one error, as found: an ordinary row
        if not any(meaning.column == found.column for meaning in recognise(found.header)):
            mapping.fields[found.column] = [found]


def _add_recognised(mapping: Mapping, source: Source) -> dict[str, tuple[Field, Field]]:
    """Add the columns known by their names, and return those that two headers claim alike."""
    settled = {*source.columns, *mapping.fields, *mapping.wide.settles}
    if "registration" in source.columns:
        settled.add("error")
    if "result" in settled:
        settled |= {"passed", "failed"} - ({"failed"} if "tested" in settled else set())
    taken = {found.index for found in mapping.all_fields}
    claims: dict[str, list[tuple[Meaning, Field]]] = {}
    for index, name in enumerate(mapping.header.names):
        for meaning in recognise(name) if index not in taken else ():
            column = meaning.column
            doubted = not meaning.sure or column in ("tested", "reference", "registration")
            if column in settled or (
                doubted and not _values_fit(meaning, mapping.header.values(index))
            ):
                continue
            if meaning.sure or column not in source.constants:
                found = Field(column, name, index, meaning.unit)
                claims.setdefault(column, []).append((meaning, found))
    _share_tested(claims, {*claims, *mapping.fields, *source.constants})
    rivals = {}
    for column in sorted(claims, key=lambda column: column != "model"):
        free = [claim for claim in claims[column] if claim[1].index not in taken]
        ranked = sorted(free, key=lambda claim: claim[0].rank)
        if not ranked:
            continue
        kept = ranked if column == "model_name" else ranked[:1]
        mapping.fields[column] = [found for _, found in kept]
        taken.add(ranked[0][1].index)
        if len(ranked) > len(kept) and ranked[0][0].rank == ranked[1][0].rank:
            rivals[column] = (ranked[0][1], ranked[1][1])
    return rivals


def _move_plain_error(mapping: Mapping) -> None:
    """Beside columns of the stage as left, a plain error or reading is the one as found."""
    for column in ("error", "registration", "reading"):
        if column in mapping.fields:
            mapping.wide.points.insert(0, Point(None, "as_found", mapping.fields.pop(column)[0]))
            return


def _share_tested(claims: dict[str, list[tuple[Meaning, Field]]], has: set[str]) -> None:
    """Under "Tested", 45000 is a count in a table of counts, and Excel's day number elsewhere."""
    of_counts = len(has & {"failed", "age_years"}) > ("serial" in has)
    winner, loser = ("tested", "verified_on") if of_counts else ("verified_on", "tested")
    won = {found.index for _, found in claims.get(winner, [])}
    if loser in claims:
        claims[loser] = [claim for claim in claims[loser] if claim[1].index not in won]


def _values_fit(meaning: Meaning, values: list[str]) -> bool:
    """Whether most of the first values under a doubtful name are of the column's kind."""
    column = meaning.column
    if column == "model":
        fitting = [not is_word("kind", value) for value in values]
    elif INPUT_COLUMNS[column] == "date":
        fitting = [is_date(value) for value in values]
    elif column == "error":  # "Fehler" may as well count faults, or give their codes
        return any(number % 1 for number in numbers_in(values))
    elif column == "limit":  # "EMP" may as well number an employee
        return bool(values) and all(
            re.fullmatch(r"±? ?\d([.,]\d+)? ?%?", value) for value in values
        )
    elif column == "registration":  # elsewhere the word names a licence plate, or a date
        numbers = [bool(re.fullmatch(r"\d{1,3}([.,]\d+)?\s*%?", value)) for value in values]
        return are_registrations(values) or (meaning.sure and sum(numbers) >= len(values) / 2)
    elif column == "result":  # so that a status of mostly "pending" is not passed over
        return any(is_word(column, value) for value in values)
    elif INPUT_COLUMNS[column] == "word":
        fitting = [is_word(column, value) for value in values]
    else:
        fitting = [bool(re.fullmatch(r"\W*\d[\d\s.,'’]*(e.\d+)?\D{0,6}", v, re.I)) for v in values]
    return sum(fitting) >= len(values) / 2
