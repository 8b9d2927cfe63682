"""XLS. xlrd, unlike fastexcel, tells number formats and merged cells."""

import io
from collections.abc import Iterator

import xlrd

from methods.errors import InputError
from transforms.reading.formats import sheets
from transforms.reading.formats.containers import PROTECTED, Member
from transforms.reading.formats.grid import Grid, NoTableError
from transforms.reading.formats.number_formats import shown
from transforms.reading.remarks import Remarks, quoted
from transforms.settings.sources import Source


def xls_grids(member: Member, source: Source, remarks: Remarks) -> Iterator[Grid]:
    """A grid for each sheet."""
    book = _open(member.read(), source)
    for sheet in book.sheets():
        if not sheets.is_wanted(sheet.name, source):
            remarks.note(f"Skipped {quoted(sheet.name)}: not among the sheets set.")
            continue
        rows = [[_text(cell, book) for cell in sheet.row(index)] for index in range(sheet.nrows)]
        merges = [(first, end - 1, column) for first, end, column, _ in sheet.merged_cells]
        cells = sheets.unmerged(sheets.from_rows(rows), merges)
        grid = sheets.sheet_of(sheet.name, cells, source, bool(book.datemode))
        yield sheets.warn_of(grid, hidden=bool(sheet.visibility))


def _open(content: bytes, source: Source) -> xlrd.Book:
    if "EncryptedPackage".encode("utf-16-le") in content:  # an XLSX with a password is wrapped so
        raise InputError(PROTECTED)
    try:
        return xlrd.open_workbook(
            file_contents=content,
            formatting_info=True,
            ragged_rows=True,
            encoding_override=source.encoding,
            logfile=io.StringIO(),
        )
    except xlrd.XLRDError as error:
        if "encrypted" in str(error):
            raise InputError(PROTECTED) from None
        if "find workbook" in str(error):
            raise NoTableError("it is not a workbook. Save the table as CSV or XLSX.") from None
        raise


def _text(cell: xlrd.sheet.Cell, book: xlrd.Book) -> str | None:
    if cell.ctype == xlrd.XL_CELL_DATE and 1 <= cell.value < 2_900_000:
        day = xlrd.xldate_as_datetime(cell.value, book.datemode).date()
        return sheets.year_or_day(str(day), bool(book.datemode))
    if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return shown(cell.value, (style and style.format_str) or "")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return "true" if cell.value else "false"
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
    return cell.value or None
