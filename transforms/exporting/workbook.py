"""Writing XLSX, in which numbers and dates are real and text is never a formula."""

import shutil
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.worksheet import Worksheet

from transforms.exporting.rows import Rows

SHEET_ROWS = 1_048_575  # Excel's limit, less the header
_CELL_LETTERS = 32_767
_CUT = "… [cut to fit a cell]"
_WIDEST = 70


@dataclass(frozen=True)
class Sheet:
    """Rows under a name; those that do not fit go on in "NAME 2", "NAME 3" and so on.

    `formats` gives Excel's number formats by column. A `wrapped` sheet holds prose.
    """

    name: str
    rows: Rows
    formats: Mapping[str, str] = field(default_factory=dict)
    wrapped: bool = False


def write_workbook(sheets: Iterable[Sheet], file: BinaryIO, sheet_rows: int = SHEET_ROWS) -> None:
    """A workbook of these sheets."""
    with tempfile.TemporaryDirectory(prefix="metrolife-") as scratch:
        path = Path(scratch) / "book.xlsx"
        book = Workbook(path, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        for sheet in sheets:
            _Writer(book, sheet).write(sheet_rows)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
        with path.open("rb") as finished:
            shutil.copyfileobj(finished, file)


class _Writer:
    def __init__(self, book: Workbook, sheet: Sheet) -> None:
        self._book, self._sheet = book, sheet
        self._first = next(sheet.rows)
        self._day = book.add_format({"num_format": "yyyy-mm-dd", "align": "left"})
        self._moment = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss", "align": "left"})
        prose = {"text_wrap": True, "valign": "top", "align": "left"} if sheet.wrapped else {}
        self._styles = [
            book.add_format({**prose, "num_format": sheet.formats.get(name, "General")})
            for name in self._first.columns
        ]

    def write(self, sheet_rows: int) -> None:
        frames = chain([self._first], self._sheet.rows)
        page, pages, line = self._page(self._sheet.name), 1, 0
        for row in chain.from_iterable(frame.iter_rows() for frame in frames):
            if line == sheet_rows:
                page.autofilter(0, 0, line, len(row) - 1)
                pages += 1
                page, line = self._page(f"{self._sheet.name} {pages}"), 0
            line += 1
            for column, value in enumerate(row):
                if value is not None:
                    self._cell(page, line, column, value)
        if not self._sheet.wrapped:
            page.autofilter(0, 0, line, self._first.width - 1)

    def _page(self, name: str) -> Worksheet:
        page = self._book.add_worksheet(name)
        bold = self._book.add_format(
            {"bold": True, "bottom": 1, "text_wrap": True, "valign": "top", "bg_color": "#EEF2F6"}
        )
        for place, column in enumerate(self._first.head(200).iter_columns()):
            page.set_column(place, place, _width(column))
            page.write_string(0, place, _text(column.name), bold)
        page.freeze_panes(1, 0)
        page.repeat_rows(0)
        page.set_landscape()
        page.fit_to_pages(1, 0)
        return page

    def _cell(self, page: Worksheet, line: int, column: int, value: Any) -> None:
        style = self._styles[column]
        if isinstance(value, str):
            page.write_string(line, column, _text(value), style)
        elif isinstance(value, bool):
            page.write_boolean(line, column, value, style)
        elif not isinstance(value, date):
            page.write_number(line, column, value, style)
        elif value.year <= 1900:  # Excel's calendar starts in 1900, with a day too many.
            page.write_string(line, column, str(value), style)
        else:
            style = self._moment if isinstance(value, datetime) else self._day
            page.write_datetime(line, column, value, style)


def _width(column: pl.Series) -> int:
    texts = column.drop_nulls().to_list() if column.dtype == pl.String else []
    least = 18 if column.dtype == pl.Datetime else 10
    return min(max(least, min(len(column.name), 22), *map(len, texts)), _WIDEST) + 3


def _text(value: str) -> str:
    if len(value) > _CELL_LETTERS:
        return value[: _CELL_LETTERS - len(_CUT)] + _CUT
    return value
