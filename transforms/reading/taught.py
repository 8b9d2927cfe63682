"""Finding the columns that `[[sources]]` names: by header, by group and header, or by position."""

import difflib
import re
from dataclasses import replace

from methods.errors import InputError
from transforms.reading.formats.grid import IncompleteTableError, NoTableError
from transforms.reading.header_row import Header
from transforms.reading.headers import header_key, header_score, unit_of
from transforms.reading.remarks import listed, quoted
from transforms.reading.spellings.fields import Field
from transforms.reading.wide import LIKE_AN_ERROR, LIMITS, Point, Wide, are_registrations
from transforms.settings.sources import ColumnName, Source


def taught_fields(header: Header, source: Source) -> dict[str, list[Field]]:
    """The fields of `columns`."""
    fields = {}
    for column, wanted in source.columns.items():
        if names := [name for name in (wanted if isinstance(wanted, list) else [wanted]) if name]:
            fields[column] = [_find(header, source, column, name) for name in names]
    return fields


def taught_wide(header: Header, source: Source) -> Wide:
    """The fields of `errors` and of the keys that go with it."""

    def find(column: str, name: ColumnName) -> Field:
        # A % in such a header may be the load, and so may a letter: neither is a unit.
        return replace(_find(header, source, column, name), unit="")

    def point(name: str, stage: str | None, wanted: ColumnName) -> Point:
        named = source.limits.get(name, "")
        sides = (
            zip(LIMITS[1:], named, strict=True) if isinstance(named, tuple) else [("limit", named)]
        )
        limits = tuple(find(column, side) for column, side in sides if side)
        return Point(name.strip() or None, stage, find("error", wanted), limits)

    stage = "as_found" if source.errors_as_left else None
    points = [point(name, stage, wanted) for name, wanted in source.errors.items()]
    points += [point(name, "as_left", wanted) for name, wanted in source.errors_as_left.items()]
    values = [value for found in points for value in header.values(found.value.index)]
    called_errors = any(LIKE_AN_ERROR.search(found.value.header) for found in points)
    column = "registration" if are_registrations(values) and not called_errors else "error"
    wide = Wide([replace(p, value=replace(p.value, column=column)) for p in points])
    if source.result_as_left:
        wide.verdicts["as_left"] = find("result", source.result_as_left)
    return wide


def _find(header: Header, source: Source, column: str, wanted: ColumnName) -> Field:
    names, places = header.names, _places(header, wanted)
    if len(places) > 1:
        grouped = header.grouped(places[0])
        by_group = (
            f"its group ({quoted(grouped)}) or " if len(_places(header, grouped)) == 1 else ""
        )
        raise InputError(
            f"it has {len(places)} columns named {quoted(wanted)}. Name the one for {column} by "
            f"{by_group}its position ({' or '.join(str(at + 1) for at in places[:10])})."
        )
    if not places:
        close = difflib.get_close_matches(str(wanted), names, n=1)
        hint = f"Did you mean {quoted(close[0])}?" if close else listed(names)
        kind = IncompleteTableError if header_score(names, source) > 1 else NoTableError
        raise kind(
            f"it has no column {quoted(wanted)}, which [[sources]] names for {column}. {hint} "
            "Correct the name in metrolife.toml."
        )
    name = names[places[0]] or f"column {places[0] + 1}"
    return Field(column, name, places[0], unit_of(name, column))


def _places(header: Header, wanted: ColumnName) -> list[int]:
    """The columns that a name fits, in the most exact way in which it fits any."""
    if isinstance(wanted, int):
        return [wanted - 1] if wanted <= len(header.names) else []
    key = header_key(wanted)
    ways = (
        lambda at, name: name == wanted.strip(),  # "Err 0.5" and "Err 05" may be two columns
        lambda at, name: header_key(name) == key,
        lambda at, name: header_key(header.grouped(at)) == key,
        lambda at, name: header_key(re.sub(r"^\S*\.(?=\w+$)", "", name)) == key,  # of a JSON path
    )
    found = ([at for at, name in enumerate(header.names) if fits(at, name)] for fits in ways)
    return next(filter(None, found), [])
