"""A table's mapping, and whether its columns make records, counts or an inventory."""

from dataclasses import dataclass, field

from transforms.reading.formats.grid import IncompleteTableError, NoTableError
from transforms.reading.header_row import Header
from transforms.reading.headers import header_key
from transforms.reading.remarks import listed
from transforms.reading.spellings.dates import is_date
from transforms.reading.spellings.fields import Field
from transforms.reading.spellings.words import is_verdict
from transforms.reading.synonyms import REGISTER_MODEL
from transforms.reading.wide import (
    LIKE_AN_ERROR,
    Wide,
)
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
# Columns that no inventory has. A test point is not among them: "Flow rate" may be a rating.
_OF_A_TEST = {"result", "passed", "failed", "error", "registration", "notice", "stage"}
_TEACH = "Rename the column, or name it in columns under [[sources]] in metrolife.toml."
#: Columns for which no verification is lost: not for a bad value, nor for two rival headers.
INCIDENTAL = ("throughput", "record_id", "bench")


@dataclass
class Mapping:
    """How a table is read. Several fields of one column are joined; of `model_name`, tried in turn.

    `wide` has the columns of a row that holds several test points, or both stages.
    """

    header: Header
    layout: str = "records"
    fields: dict[str, list[Field]] = field(default_factory=dict)
    wide: Wide = field(default_factory=Wide)
    rivals: dict[str, tuple[Field, Field]] = field(default_factory=dict)  # headers that tie
    by_document: bool = False  # a certificate is a pass, and a notice a fail

    @property
    def used(self) -> set[str]:
        """The columns that mean something in this layout."""
        return _USED[self.layout] - ({"failed"} if self.layout == "records" else set())

    @property
    def all_fields(self) -> list[Field]:
        """Every field that is read."""
        return [found for fields in self.fields.values() for found in fields] + self.wide.fields


def choose_layout(mapping: Mapping, source: Source) -> None:
    """Set the layout and drop the columns that it has no use for; refuse one that lacks any."""
    mapping.layout, missing = layout_of(mapping, source)
    has = _given(mapping, source)
    if missing:
        names = mapping.header.names
        wide = sum(bool(LIKE_AN_ERROR.search(name)) for name in names) > 1
        dated = sum(any(map(is_date, cells[:50])) for cells in mapping.header.below[:10])
        kind = IncompleteTableError if len(has) > 2 or dated > 2 else NoTableError
        missing = [name.replace("result", "result (or error and limit)") for name in missing]
        raise kind(
            f"it has no column for {' or '.join(missing)}, which a file of {mapping.layout} needs. "
            f"{listed(names)} {_TEACH}"
            + (" For one error column per test point, list them in errors there." if wide else "")
        )
    used = _USED[mapping.layout] & has
    if mapping.layout != "records":
        mapping.wide = Wide()
    else:
        mapping.by_document = _is_by_document(mapping, has)
        if "result" in mapping.fields:
            used -= {"passed", "failed"}
    mapping.fields = {column: found for column, found in mapping.fields.items() if column in used}


def _given(mapping: Mapping, source: Source) -> set[str]:
    """The columns that the table or the constants give."""
    has = {*mapping.fields, *source.constants, *mapping.wide.gives}
    if not {"reading", "reference"} <= has:
        has -= {"reading", "reference"}
    tested = mapping.fields.get("tested")
    if tested and "verified_on" in has and not mapping.header.values(tested[0].index):
        has -= _COUNTS_ONLY  # a form with every column, as `preview` prints
    return has


def layout_of(mapping: Mapping, source: Source) -> tuple[str, list[str]]:
    """The layout that the columns are nearest to, and the columns that it still needs."""
    has = _given(mapping, source)
    untested = not has & {"verified_on", *_OF_A_TEST, "reading"}
    if {"tested", "failed"} <= has and ("age_years" in has or "serial" not in has):
        layout, needed = "counts", ["model", "age_years"]
    elif {"tested", "age_years"} <= has and "serial" not in has:
        layout, needed = "counts", ["model", "failed"]
    elif {"failed", "age_years"} <= has and not has & {"serial", "verified_on"}:
        layout, needed = "counts", ["model", "tested"]
    elif untested and (has & {"commissioned_on", "removed_on"} or _is_bare_list(mapping, source)):
        layout, needed = "inventory", ["model", "serial"]
    else:
        layout, needed = "records", ["model", "verified_on"]
        if not (
            has & {*_VERDICTS, "error", "registration", "reading"} or _is_by_document(mapping, has)
        ):
            needed.append("result")
    return layout, [column for column in needed if column not in has]


def _is_by_document(mapping: Mapping, has: set[str]) -> bool:
    register = {header_key(name) for name in REGISTER_MODEL.split(",")}
    is_register = any(header_key(name) in register for name in mapping.header.names)
    return not has & set(_VERDICTS) and ("notice" in has or (is_register and "certificate" in has))


def _is_bare_list(mapping: Mapping, source: Source) -> bool:
    """Whether a table lists instruments with no dates, and is no records under unknown headers."""
    if "serial" not in mapping.fields:
        return False
    if "verified_on" in source.columns:  # set to "": the user says that no column dates a test
        return True
    read = {found.index for found in mapping.all_fields}
    unread = [
        mapping.header.values(at) for at in range(len(mapping.header.names)) if at not in read
    ]
    # A serial or a price may pass for a day's number, so only dates with marks count.
    dates = (is_date(cell) and not cell.isdigit() for cells in unread for cell in cells[:5])
    verdicts = (is_verdict(cell) for cells in unread for cell in cells)
    return not any(dates) and not any(verdicts)
