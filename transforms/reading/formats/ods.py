"""ODS, read as a stream of XML.

fastexcel would give 0.35% as 0.0035 and 007 as 7, and would spell out a row that the file says to
repeat a million times.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree

from methods.errors import InputError
from transforms.reading.formats import sheets
from transforms.reading.formats.containers import PROTECTED, Member
from transforms.reading.formats.grid import Grid, check_width, sheet_grid
from transforms.reading.remarks import Remarks, quoted
from transforms.settings.sources import Source

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_MANIFEST = "META-INF/manifest.xml"


@dataclass
class _Sheet:
    name: str
    rows: list[list[str | None]] = field(default_factory=list)
    merges: list[sheets.Merge] = field(default_factory=list)
    height: int = 0
    width: int = 0
    written: int = 0

    def add(self, row: ElementTree.Element) -> None:
        """Empty rows and cells, which fill the sheet to its edges, are only counted."""
        cells: list[str | None] = []
        column = 0
        for cell in row:
            repeat = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            if (text := _text(cell)) is not None:
                check_width(column + repeat)
                cells += [None] * (column - len(cells)) + [text] * repeat
                self.written += 1
                if (span := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                    self.merges.append((self.height, self.height + span - 1, column))
            column += repeat
        repeat = int(row.get(f"{_TABLE}number-rows-repeated", 1))
        if cells:
            self.width = max(self.width, len(cells))
            sheets.check_size(self.name, self.height + repeat, self.width, self.written)
            self.rows += [[]] * (self.height - len(self.rows)) + [cells] * repeat
        self.height += repeat


def ods_grids(member: Member, source: Source, remarks: Remarks) -> Iterator[Grid]:
    """A grid for each sheet."""
    with member.archive() as archive:
        if _MANIFEST in archive.namelist() and b"encryption-data" in archive.read(_MANIFEST):
            raise InputError(PROTECTED)
        with archive.open("content.xml") as stream:
            sheet = _Sheet("")
            for event, element in ElementTree.iterparse(stream, ("start", "end")):
                if element.tag == f"{_TABLE}table-row" and event == "end":
                    sheet.add(element)
                    element.clear()
                elif element.tag != f"{_TABLE}table":
                    continue
                elif event == "start":
                    sheet = _Sheet(element.get(f"{_TABLE}name", ""))
                elif sheets.is_wanted(sheet.name, source):
                    cells = sheets.unmerged(sheets.from_rows(sheet.rows), sheet.merges)
                    yield sheet_grid(sheet.name, cells, source)
                else:
                    remarks.note(f"Skipped {quoted(sheet.name)}: not among the sheets set.")


def _text(cell: ElementTree.Element) -> str | None:
    kind = cell.get(f"{_OFFICE}value-type")
    shown = "\n".join(map(_paragraph, cell.iterfind(f"{_TEXT}p")))
    if kind in ("date", "boolean"):
        return cell.get(f"{_OFFICE}{kind}-value")
    if kind not in ("float", "percentage", "currency") or shown.startswith(("#", "Err:")):
        return shown or cell.get(f"{_OFFICE}string-value") or None
    value = float(cell.get(f"{_OFFICE}value", ""))
    if re.fullmatch(r"0\d+", shown) and int(shown) == value:
        return shown
    return sheets.shown(value, "0%" if kind == "percentage" else "")


def _paragraph(element: ElementTree.Element) -> str:
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        return " "
    return (element.text or "") + "".join(_paragraph(part) + (part.tail or "") for part in element)
