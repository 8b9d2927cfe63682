"""A `[[sources]]` block to start from, for a table whose layout is not recognised."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from statistics import median

from methods.errors import InputError
from transforms.reading.formats.grid import Grid
from transforms.reading.header_row import Header, find_header, row_score
from transforms.reading.headers import header_key
from transforms.reading.layouts import Mapping, layout_of
from transforms.reading.mapping import known_columns
from transforms.reading.remarks import quoted
from transforms.reading.spellings.dates import is_date
from transforms.reading.spellings.fields import Field
from transforms.reading.spellings.words import is_verdict, is_word
from transforms.reading.wide import LIKE_AN_ERROR, LIMITS, are_registrations, numbers_in
from transforms.settings.sources import Source

# An error in percent is seldom larger; a larger number is more likely a reading or a price.
_LARGEST_ERROR = 10
_LISTED = 40


@dataclass(frozen=True)
class Found:
    """A grid, where it was found, and the entry that applies. `name` is its file's or member's."""

    name: str
    sheet: str | None
    grid: Grid
    source: Source

    @property
    def promise(self) -> tuple[int, int]:
        """How much it looks like records: by its rows with dates, and then by its cells."""
        rows = [cells for _, cells in self.grid.head[:30]]
        return sum(any(map(_is_spelt_date, cells[:50])) for cells in rows), sum(map(len, rows))


def suggested_source(unknown: Found) -> str:
    """TOML that can be pasted as it is. Lines to complete are comments."""
    source = Source(files="*", header_row=_header_row(unknown.grid, unknown.source))
    header = find_header(unknown.grid, source)
    mapping = known_columns(header, source)
    with suppress(InputError):  # what the user has taught stays, unless it is what went wrong
        mapping = known_columns(header, unknown.source)
    lines = ["[[sources]]", f"files = {_toml(unknown.name)}"]
    kept = unknown.source.model_dump(exclude_defaults=True, exclude={"files", "columns"})
    if unknown.sheet and "sheets" not in kept:
        lines.append(f"# sheets = {_toml([unknown.sheet])}  # to read no other")
    if source.header_row is not None:
        kept["header_row"] = source.header_row
    lines += [f"{key} = {_toml(value)}" for key, value in kept.items()]

    remarks = dict.fromkeys(mapping.rivals, "check: another header could be this too")
    errors = _unread_errors(mapping)
    if len(errors) > 1:
        lines += [
            f"errors.{_toml(header.names[at])} = {_name(header, at)}  # a guess" for at in errors
        ]
    guessed = _guess(mapping, errors)
    remarks |= {column: f"a guess, from {_examples(header, at)}" for column, at in guessed.items()}
    for column, fields in mapping.fields.items():
        if column not in ("notice", "passed", "model_name") and fields:
            names = [_name(header, found.index) for found in fields]
            value = names[0] if len(names) == 1 else f"[{', '.join(names)}]"
            lines.append(
                f"columns.{column} = {value}"
                + (f"  # {remarks[column]}" if column in remarks else "")
            )
    lines += _dates(mapping, unknown.source) + _still_needed(
        mapping, unknown.source, len(errors) > 1
    )
    taken = {found.index for found in mapping.all_fields} | set(errors)
    unread = [at for at in range(len(header.names)) if at not in taken and header.values(at)]
    lines += [
        f"# Not read: {_name(header, at)}, with {_examples(header, at)}" for at in unread[:_LISTED]
    ]
    return "\n".join(lines)


def _header_row(grid: Grid, source: Source) -> int | None:
    """Where no names are known, the header is the first row about as wide as the table."""
    if source.header_row is not None or grid.keyed:
        return source.header_row
    if max(row_score(cells, source) for _, cells in grid.head[:30]) > 1:
        return None
    filled = [sum(map(bool, cells)) for _, cells in grid.head]
    at = next(at for at, count in enumerate(filled) if count >= 0.8 * median(filled))
    number, cells = grid.head[at]
    return 0 if any(map(_is_spelt_date, cells[:50])) else number if at else None


def _unread_errors(mapping: Mapping) -> list[int]:
    if mapping.wide or mapping.fields.keys() & {"error", "registration"}:
        return []
    header, taken = mapping.header, {found.index for found in mapping.all_fields}
    named = [at for at, name in enumerate(header.names) if LIKE_AN_ERROR.search(name)]
    return [
        at
        for at in named
        if at not in taken
        and header.names.count(header.names[at]) == 1
        and numbers_in(header.values(at))
    ]


def _guess(mapping: Mapping, errors: list[int]) -> dict[str, int]:
    """Add the fields that the values suggest, and return their positions."""
    header, guessed = mapping.header, dict[str, int]()

    def free() -> dict[int, list[str]]:
        taken = {found.index for found in mapping.all_fields}
        places = (at for at in range(len(header.names)) if at not in taken and at not in errors)
        return {at: values for at in places if (values := header.values(at))}

    def take(column: str, places: list[int]) -> None:
        if places and column not in {*mapping.fields, *mapping.wide.gives}:
            mapping.fields[column] = [Field(column, header.names[places[0]], places[0])]
            guessed[column] = places[0]

    def where(test: Callable[[list[str]], object]) -> list[int]:
        return [at for at, values in free().items() if test(values)]

    if layout_of(mapping, Source(files="*"))[0] == "counts":
        take("model", where(_are_names))
        return guessed
    dates = sorted(
        where(lambda v: _most(v, _is_spelt_date)), key=lambda at: _year(header.values(at))
    )
    if "commissioned_on" not in mapping.fields and len(dates) > (
        "verified_on" not in mapping.fields
    ):
        known = mapping.fields.get("verified_on")
        if not known or _year(header.values(dates[0])) < _year(header.values(known[0].index)):
            take("commissioned_on", [dates.pop(0)])
    take("verified_on", dates)
    if "passed" not in mapping.fields:
        take("result", where(lambda values: _most(values, is_verdict)))
    take("kind", where(lambda values: _most(values, lambda cell: is_word("kind", cell))))
    if len(errors) < 2 and not mapping.wide and "registration" not in mapping.fields:
        take("error", errors or where(_are_errors))
        if "error" not in mapping.fields:
            take(
                "registration",
                where(lambda v: are_registrations(v) and any("." in c or "," in c for c in v)),
            )
    take("model", where(_are_names))
    take("serial", where(_are_serials))
    return guessed


def _most(values: list[str], test: Callable[[str], bool]) -> bool:
    return sum(map(test, values)) > len(values) / 2


def _is_spelt_date(cell: str) -> bool:
    """A bare number may be a day, but is more often a serial."""
    return is_date(cell) and not numbers_in([cell])


def _year(dates: list[str]) -> float:
    years = [int(year[0]) for text in dates if (year := re.search(r"(?<!\d)(19|20)\d\d", text))]
    return median(years) if years else 0


def _are_errors(values: list[str]) -> bool:
    numbers = numbers_in(values)
    varied = len(set(numbers)) > 1 and any(number % 1 for number in numbers)
    return varied and len(numbers) == len(values) and median(map(abs, numbers)) < _LARGEST_ERROR


def _are_serials(values: list[str]) -> bool:
    shaped = _most(
        values,
        lambda cell: (
            len(cell) > 1
            and bool(re.fullmatch(r"[\w/-]*\d[\w/-]*", cell))
            and not _is_spelt_date(cell)
        ),
    )
    return shaped and len(set(values)) > len(values) / 2


def _are_names(values: list[str]) -> bool:
    lettered = _most(
        values, lambda cell: len(cell) > 1 and any(map(str.isalpha, cell)) and not is_date(cell)
    )
    return lettered and len(set(values)) <= max(1, len(values) / 2)


def _dates(mapping: Mapping, source: Source) -> list[str]:
    """A line for dates whose first values fit both day/month and month/day."""
    for found in mapping.fields.get("verified_on", []) if not source.date_format else ():
        shapes = [
            re.match(r"(\d\d?)([/-])(\d\d?)\2(\d{2,4})", v)
            for v in mapping.header.values(found.index)
        ]
        if (
            shapes
            and all(shape and max(int(shape[1]), int(shape[3])) <= 12 for shape in shapes)
            and (first := shapes[0])
        ):
            pattern = first[2].join(("%d", "%m", "%Y" if len(first[4]) == 4 else "%y"))
            return [f'# date_format = "{pattern}"  # may be needed; swap %d and %m for month first']
    return []


def _still_needed(mapping: Mapping, source: Source, has_errors: bool) -> list[str]:
    missing = layout_of(mapping, source)[1]
    lines = []
    for column in missing:
        if not (column == "result" and has_errors):
            other = "columns.error" if column == "result" else f"constants.{column}"
            lines.append(f'# columns.{column} = ""  # still needed, or {other}')
    has = {*mapping.fields, *source.constants, *mapping.wide.gives}
    if (has_errors or has & {"error", "registration"}) and not has & {"result", "passed", *LIMITS}:
        lines.append(
            '# columns.limit = ""  # still needed, or constants.limit, or the model\'s limit'
        )
    return lines


def _name(header: Header, at: int) -> str:
    """A column by its header where that is unique, else by its position."""
    name = header.names[at]
    return _toml(name if header_key(name) and header.names.count(name) == 1 else at + 1)


def _examples(header: Header, at: int) -> str:
    return ", ".join(quoted(value, 24) for value in list(dict.fromkeys(header.values(at)))[:3])


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return (
            f"{{ {', '.join(f'{_toml(key)} = {_toml(inner)}' for key, inner in value.items())} }}"
        )
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    # JSON's strings are TOML's, but for one control code.
    return json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", "\\u007f")
