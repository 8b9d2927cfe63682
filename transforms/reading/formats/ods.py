"""ODS, read as a stream of XML.

fastexcel would give 0.35% as 0.0035 and 007 as 7, and would spell out a row that the file says to
repeat a million times.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree

from methods.errors import InputError
from transforms.reading import limits
from transforms.reading.formats import sheets
from transforms.reading.formats.containers import PROTECTED, Member
from transforms.reading.formats.grid import Grid, Row, head_rows
from transforms.reading.formats.number_formats import labelled, shown
from transforms.reading.remarks import Remarks, quoted
from transforms.reading.spellings.cells import UNSAVED_FORMULA
from transforms.reading.wide import numbers_in
from transforms.settings.sources import Source

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_NUMBERS = ("float", "percentage", "currency")
_MANIFEST = "META-INF/manifest.xml"


@dataclass
class _Sheet:
    """A sheet as it is read. One that grows too large keeps only what came before, or its head."""

    name: str
    hidden: bool = False
    from_1904: bool = False
    rows: list[list[str | None]] = field(default_factory=list)
    head: list[Row] = field(default_factory=list)
    merges: list[sheets.Merge] = field(default_factory=list)
    formula_values: set[str] = field(default_factory=set)
    height: int = 0
    last: int = 0
    width: int = 0
    written: int = 0
    oversized: bool = False

    def add(self, row: ElementTree.Element, head_length: int) -> None:
        """Empty rows and cells, which fill the sheet to its edges, are only counted."""
        cells: list[str | None] = []
        column = 0
        for cell in row:
            repeat = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            if (text := _text(cell, self.from_1904)) is not None:
                if column + repeat <= limits.COLUMNS:
                    cells += [None] * (column - len(cells)) + [text] * repeat
                self.width = max(self.width, column + repeat)
                self.written += 1
                if (span := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                    self.merges.append((self.height, self.height + span - 1, column))
            if cell.get(f"{_TABLE}formula") and len(self.formula_values) < 2:
                self.formula_values.add(text or "")
            column += repeat
        repeat = int(row.get(f"{_TABLE}number-rows-repeated", 1))
        self.last = self.height + repeat if cells else self.last
        self.oversized |= sheets.too_large(self.last, self.width, self.written)
        if cells and len(self.head) < head_length:
            self.head.append((self.height + 1, [cell or "" for cell in cells]))
        if cells and not self.oversized:
            self.rows += [[]] * (self.height - len(self.rows)) + [cells] * repeat
        self.height += repeat

    def grid(self, source: Source) -> Grid:
        if self.oversized:
            return sheets.oversized_grid(self.name, self.head, self.last, self.width)
        cells = sheets.unmerged(sheets.from_rows(self.rows), self.merges)
        grid = sheets.sheet_of(self.name, cells, source, self.from_1904)
        return sheets.warn_of(
            grid, hidden=self.hidden, never_calculated=self.formula_values == {"0"}
        )


def ods_grids(member: Member, source: Source, remarks: Remarks) -> Iterator[Grid]:
    """A grid for each sheet."""
    with member.archive() as archive:
        if _MANIFEST in archive.namelist() and b"encryption-data" in archive.read(_MANIFEST):
            raise InputError(PROTECTED)
        with archive.open("content.xml") as stream:
            sheet, hiding, from_1904 = _Sheet(""), set[str | None](), False
            for event, element in ElementTree.iterparse(stream, ("start", "end")):
                if event == "start":
                    if element.tag == f"{_TABLE}table":
                        hidden = element.get(f"{_TABLE}style-name", "") in hiding or _hides(element)
                        sheet = _Sheet(element.get(f"{_TABLE}name", ""), hidden, from_1904)
                elif element.tag == f"{_TABLE}table-row":
                    sheet.add(element, head_rows(source))
                    element.clear()
                elif element.tag == f"{_STYLE}style" and any(map(_hides, element)):
                    hiding.add(element.get(f"{_STYLE}name"))
                elif element.tag == f"{_TABLE}null-date":
                    from_1904 = element.get(f"{_TABLE}date-value", "").startswith("1904")
                elif element.tag == f"{_TABLE}table" and sheets.is_wanted(sheet.name, source):
                    yield sheet.grid(source)
                elif element.tag == f"{_TABLE}table":
                    remarks.note(f"Skipped {quoted(sheet.name)}: not among the sheets set.")


def _hides(element: ElementTree.Element) -> bool:
    return element.get(f"{_TABLE}display") == "false"


def _text(cell: ElementTree.Element, from_1904: bool) -> str | None:
    kind = cell.get(f"{_OFFICE}value-type")
    paragraphs = list(map(_paragraph, cell.iterfind(f"{_TEXT}p")))
    text = "\n".join(paragraphs)
    value = cell.get(f"{_OFFICE}{'' if kind in _NUMBERS else f'{kind}-'}value")
    if value is None and not paragraphs and kind != "string" and cell.get(f"{_TABLE}formula"):
        return UNSAVED_FORMULA
    if value and kind in ("date", "boolean"):
        return sheets.year_or_day(value, from_1904)
    if not value or kind not in _NUMBERS or re.match(r"#[A-ZА-Я]|Err:", text):
        return text or value or None
    return _number(float(value), kind == "percentage", text.strip())


def _number(value: float, is_percentage: bool, text: str) -> str:
    """A number, by the text that its format made of it."""
    # Some writers call the cell a float. Its sign may also be mere text, after an unchanged number.
    percent = numbers_in([text]) if text.endswith("%") else []
    if is_percentage or (percent and abs(percent[0] - 100 * value) < abs(percent[0] - value)):
        return shown(value, "0%")
    is_whole = 0 <= value < 1e15 and value == int(value)
    if not is_whole or re.fullmatch(r"(0|[1-9]\d{0,2}([.,'’\s]?\d{3})*)([.,]0*)?|\W*", text):
        return shown(value)  # marks for thousands and decimals make no label
    digits = re.sub(r"\D", "", text)
    return labelled(value, text if not digits or str(int(value)) in digits else None)


def _paragraph(element: ElementTree.Element) -> str:
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        return " "
    return (element.text or "") + "".join(_paragraph(part) + (part.tail or "") for part in element)
