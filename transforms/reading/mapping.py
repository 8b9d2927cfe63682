"""Finding a table's header, and what each of its columns stands for."""

import difflib
import re
from dataclasses import dataclass, field, replace

from methods.errors import InputError
from transforms.reading.formats.grid import Grid, NoTableError, Row
from transforms.reading.header_row import find_header
from transforms.reading.headers import Meaning, header_key, header_score, recognise, unit_of
from transforms.reading.remarks import quoted
from transforms.reading.spellings.dates import is_date
from transforms.reading.spellings.fields import Field
from transforms.reading.spellings.words import is_word
from transforms.reading.synonyms import REGISTER_MODEL
from transforms.reading.wide import LIMITS, Point, Wide, are_registrations, recognise_wide
from transforms.settings.sources import INPUT_COLUMNS, Source

_ABOUT_A_BATCH = {"model", "model_name", "batch", "manufacturer", "region", "interval_years"}
_ABOUT_AN_INSTRUMENT = {"variant", "serial", "commissioned_on", "year_made"}
_COUNTS_ONLY = {"age_years", "previous_age_years", "tested", "failed"}
_VERDICTS = ("result", "passed", "failed")
_USED = {
    "records": {*INPUT_COLUMNS, "notice", *_VERDICTS}
    - {"removed_on"}
    - (_COUNTS_ONLY - {"failed"}),
    "counts": {*_ABOUT_A_BATCH, *_COUNTS_ONLY, "verified_on", "kind", "stage"},
    "inventory": {*_ABOUT_A_BATCH, *_ABOUT_AN_INSTRUMENT, "removed_on"},
}
_OF_A_TEST = {
    "result",
    "passed",
    "failed",
    "error",
    "registration",
    "test_point",
    "notice",
    "stage",
}
_TEACH = "Rename the column, or name it in columns under [[sources]] in metrolife.toml."
LIKE_AN_ERROR = re.compile(r"(?<![a-z])err(or)?(?![a-z])|погрешн|^δ", re.IGNORECASE)


class IncompleteTableError(NoTableError):
    """A table that looks like one of ours, but lacks a column."""


@dataclass
class Mapping:
    """How a table is read. Several fields of one column are joined; of `model_name`, tried in turn.

    `wide` has the columns of a row that holds several test points, or both stages.
    """

    header: Row
    layout: str = "records"
    fields: dict[str, list[Field]] = field(default_factory=dict)
    wide: Wide = field(default_factory=Wide)
    by_document: bool = False  # a certificate is a pass, and a notice a fail

    @property
    def used(self) -> set[str]:
        """The columns that mean something in this layout."""
        return _USED[self.layout] - ({"failed"} if self.layout == "records" else set())

    @property
    def all_fields(self) -> list[Field]:
        """Every field that is read."""
        return [found for fields in self.fields.values() for found in fields] + self.wide.fields


def map_columns(grid: Grid, source: Source) -> Mapping:
    """The mapping of a grid."""
    header = find_header(grid, source)
    below = [cells for number, cells in grid.head if number > header[0]]
    mapping = Mapping(header)
    _add_named(mapping, source, below)
    _add_wide(mapping, source, below)
    rivals = _add_recognised(mapping, source, below)
    _choose_layout(mapping, source, below)
    if mapping.wide and mapping.wide.only_as_left:
        _move_plain_error(mapping)
    for column, (first, second) in rivals.items():
        if column in mapping.fields:
            raise InputError(
                f"both {quoted(first.header)} (column {first.index + 1}) and "
                f"{quoted(second.header)} (column {second.index + 1}) could be {column}. "
                "Rename one, or name the right one in columns under [[sources]] in metrolife.toml."
            )
    return mapping


def _add_named(mapping: Mapping, source: Source, below: list[list[str]]) -> None:
    names = mapping.header[1]

    def find(column: str, wanted: str) -> Field:
        # As written at first: "Err 0.5" and "Err 05" may be two columns.
        exact = [index for index, name in enumerate(names) if name == wanted.strip()]
        key = header_key(wanted)
        places = exact or [index for index, name in enumerate(names) if header_key(name) == key]
        if len(places) > 1:
            raise InputError(f"it has {len(places)} columns named {quoted(wanted)}. Rename them.")
        if not places:
            close = difflib.get_close_matches(wanted, names, n=1)
            hint = f"Did you mean {quoted(close[0])}?" if close else listed(names)
            kind = IncompleteTableError if header_score(names, source) > 1 else NoTableError
            raise kind(
                f"it has no column {quoted(wanted)}, which [[sources]] names for {column}. {hint} "
                "Correct the name in metrolife.toml."
            )
        return Field(column, names[places[0]], places[0], unit_of(names[places[0]], column))

    for column, wanted in source.columns.items():
        if headers := [name for name in ([wanted] if isinstance(wanted, str) else wanted) if name]:
            mapping.fields[column] = [find(column, name) for name in headers]

    def point(name: str, stage: str | None, header: str) -> Point:
        # A % in such a header may be the load, and so may a letter: neither is a unit.
        named = source.limits.get(name, ())
        sides = (
            {"limit": named}
            if isinstance(named, str)
            else dict(zip(LIMITS[1:], named, strict=False))
        )
        limits = [replace(find(column, side), unit="") for column, side in sides.items() if side]
        value = replace(find("error", header), unit="")
        return Point(name.strip() or None, stage, value, tuple(limits))

    stage = "as_found" if source.errors_as_left else None
    points = [point(name, stage, header) for name, header in source.errors.items()]
    points += [point(name, "as_left", header) for name, header in source.errors_as_left.items()]
    values = [value for found in points for value in _values(found.value.index, below)]
    called_errors = any(LIKE_AN_ERROR.search(found.value.header) for found in points)
    guess = "registration" if are_registrations(values) and not called_errors else "error"
    column = source.errors_are or guess
    mapping.wide.points = [replace(p, value=replace(p.value, column=column)) for p in points]
    if source.result_as_left:
        mapping.wide.verdicts["as_left"] = find("result", source.result_as_left)


def _add_wide(mapping: Mapping, source: Source, below: list[list[str]]) -> None:
    """Add the columns of stages and test points that are known by their names."""
    if mapping.wide or source.columns.keys() & {"error", "registration", "reading", "stage"}:
        return
    taken = {found.index for found in mapping.all_fields}
    free = {index: name for index, name in enumerate(mapping.header[1]) if index not in taken}
    known = {meaning.column for name in free.values() for meaning in recognise(name)}
    wide = recognise_wide(
        free, lambda at: _values(at, below), "reference" in {*known, *mapping.fields}
    )
    if "result" in source.columns:
        wide.verdicts.pop("as_found", None)
    own = {found.index for found in wide.fields}
    others = {
        m.column for at, name in free.items() if at not in own for m in recognise(name) if m.sure
    }
    if others & {"error", "registration"}:  # a plain error is the one as found
        wide.points = [
            point for point in wide.points if point.stage == "as_left" and not point.name
        ]
    if (
        any(point.name or point.stage == "as_left" for point in wide.points)
        or "as_left" in wide.verdicts
    ):
        mapping.wide = wide
        return
    for found in wide.fields:  # one error, as found: an ordinary row
        if not any(meaning.column == found.column for meaning in recognise(found.header)):
            mapping.fields[found.column] = [found]


def _add_recognised(
    mapping: Mapping, source: Source, below: list[list[str]]
) -> dict[str, tuple[Field, Field]]:
    """Add the columns known by their names, and return those that two headers claim alike."""
    settled = {*source.columns, *mapping.fields, *mapping.wide.settles}
    if "registration" in source.columns:
        settled.add("error")
    if "result" in settled:
        settled |= {"passed", "failed"} - ({"failed"} if "tested" in settled else set())
    taken = {found.index for found in mapping.all_fields}
    claims: dict[str, list[tuple[Meaning, Field]]] = {}
    for index, name in enumerate(mapping.header[1]):
        for meaning in recognise(name) if index not in taken else ():
            column = meaning.column
            doubted = not meaning.sure or column in ("tested", "reference", "registration")
            if column in settled or (doubted and not _values_fit(meaning, _values(index, below))):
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


def _values(index: int, below: list[list[str]]) -> list[str]:
    """The first values in a column."""
    values = [cells[index].strip()[:100] for cells in below if index < len(cells)]
    return list(filter(None, values))[:30]


def _values_fit(meaning: Meaning, values: list[str]) -> bool:
    """Whether most of the first values under a doubtful name are of the column's kind."""
    column = meaning.column
    if column == "model":
        fitting = [not is_word("kind", value) for value in values]
    elif column == "verified_on":
        fitting = [is_date(value) for value in values]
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


def _choose_layout(mapping: Mapping, source: Source, below: list[list[str]]) -> None:
    fields = mapping.fields
    has = {*fields, *source.constants, *mapping.wide.gives}
    if not {"reading", "reference"} <= has:
        has -= {"reading", "reference"}
    if (
        "tested" in fields
        and "verified_on" in has
        and not _values(fields["tested"][0].index, below)
    ):
        has -= _COUNTS_ONLY  # a form with every column, as `preview` prints
    register = {header_key(name) for name in REGISTER_MODEL.split(",")}
    is_register = any(header_key(name) in register for name in mapping.header[1])
    if {"tested", "failed"} <= has and ("age_years" in has or "serial" not in has):
        mapping.layout, needed = "counts", ["model", "age_years"]
    elif {"tested", "age_years"} <= has and "serial" not in has:
        mapping.layout, needed = "counts", ["model", "failed"]
    elif {"failed", "age_years"} <= has and not has & {"serial", "verified_on"}:
        mapping.layout, needed = "counts", ["model", "tested"]
    elif has & {"commissioned_on", "removed_on"} and not has & {
        "verified_on",
        *_OF_A_TEST,
        "reading",
    }:
        mapping.layout, needed = "inventory", ["model", "serial"]
    else:
        needed = ["model", "verified_on"]
        if not has & set(_VERDICTS):
            mapping.by_document = "notice" in has or (is_register and "certificate" in has)
            if not mapping.by_document and not has & {"error", "registration", "reading"}:
                needed.append("result (or error and limit)")
    if missing := [column for column in needed if column not in has]:
        names = mapping.header[1]
        wide = sum(bool(LIKE_AN_ERROR.search(name)) for name in names) > 1
        dated = sum(any(map(is_date, cells[:50])) for cells in below[:10])
        kind = IncompleteTableError if len(has) > 2 or dated > 2 else NoTableError
        raise kind(
            f"it has no column for {' or '.join(missing)}, which a file of {mapping.layout} needs. "
            f"{listed(names)} {_TEACH}"
            + (" For one error column per test point, list them in errors there." if wide else "")
        )
    used = _USED[mapping.layout] & has
    if mapping.layout == "records" and "result" in fields:
        used -= {"passed", "failed"}
    if mapping.layout != "records":
        mapping.wide = Wide()
    mapping.fields = {column: found for column, found in fields.items() if column in used}


def listed(names: list[str], lead: str = "Its columns are") -> str:
    """A sentence that lists some headers."""
    shown = [quoted(name, 40) for name in names if name]
    more = f" and {len(shown) - 30} more" if len(shown) > 30 else ""
    return f"{lead} {', '.join(shown[:30]) or 'not named'}{more}."
