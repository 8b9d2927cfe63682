"""What the three workbook formats share: labels, dates, merged cells, and a sheet's size."""

from collections.abc import Iterable, Iterator
from datetime import date

import polars as pl

from methods.errors import InputError
from transforms.reading import limits
from transforms.reading.formats.grid import Grid, Row, sheet_grid
from transforms.reading.formats.number_formats import LABEL_MARK
from transforms.reading.spellings.calendar import DAYS_TO_1904, FIRST_DAY, LAST_DAY
from transforms.reading.spellings.fields import label_column
from transforms.settings.sources import Source

# First row, last row and first column, counted from 0.
Merge = tuple[int, int, int]

YEARS_AS_DAYS = ("1905-", "1909-")


def is_wanted(sheet: str, source: Source) -> bool:
    """Whether the settings leave a sheet to be read."""
    return source.sheets is None or sheet.strip().lower() in (
        name.strip().lower() for name in source.sheets
    )


def too_large(rows: int, columns: int, filled: int) -> bool:
    """Whether a sheet's rectangle is over the limit, as one stray cell in a far corner makes it."""
    area = rows * columns
    sparse = area > max(limits.SHEET_CELLS // 10, 100 * filled)
    return columns > limits.COLUMNS or area > limits.SHEET_CELLS or sparse


def oversized_grid(sheet: str, head: list[Row], rows: int, columns: int) -> Grid:
    """A sheet that is too large refuses its file only if its first rows prove to be a table."""

    def blocks(_: Row) -> Iterator[pl.DataFrame]:
        raise InputError(
            f"it spans {rows:,} rows by {columns:,} columns, over the limit. "
            "Delete any stray cells far from the table, or save it as CSV."
        )

    return Grid(head, blocks, part=sheet)


def sheet_of(name: str, cells: pl.DataFrame, source: Source, from_1904: bool) -> Grid:
    """The grid of a sheet whose cells were spelt by `number_formats.shown`."""
    labels = {}
    for index, column in enumerate(cells):
        if column.str.contains(LABEL_MARK, literal=True).any():
            value, label = column.str.splitn(LABEL_MARK, 2).struct.unnest()
            cells = cells.with_columns(value.alias(column.name))
            labels[label_column(index)] = label.fill_null(value)
    grid = sheet_grid(name, cells, source, labels)
    grid.from_1904 = from_1904
    return grid


def year_or_day(day: str, from_1904: bool) -> str:
    """A year that is typed into a cell formatted as a date shows as a day of 1905, or of 1909."""
    if day.startswith(YEARS_AS_DAYS):
        number = (date.fromisoformat(day[:10]) - date(1899, 12, 30)).days - from_1904 * DAYS_TO_1904
        if FIRST_DAY.year <= number <= LAST_DAY.year:
            return str(number)
    return day


def warn_of(grid: Grid, *, hidden: bool, never_calculated: bool = False) -> Grid:
    """The grid, with the warnings about its sheet."""
    if hidden:
        grid.remarks.warn(
            "hidden_sheet",
            "The sheet is hidden, but was read. To leave it out, set sheets under [[sources]].",
        )
    if never_calculated:
        grid.remarks.warn(
            "formulas_not_calculated",
            "Every formula has the value 0, as when a program wrote the workbook and nothing "
            "calculated it. Open it in a spreadsheet and save it again.",
        )
    return grid


def from_rows(rows: list[list[str | None]]) -> pl.DataFrame:
    """Rows of any lengths as a frame of text."""
    width = max(map(len, rows), default=0)
    if not width:
        return pl.DataFrame()
    padded = [row + [None] * (width - len(row)) for row in rows]
    return pl.DataFrame(padded, dict.fromkeys(map(str, range(width)), pl.String), orient="row")


def unmerged(cells: pl.DataFrame, merges: Iterable[Merge]) -> pl.DataFrame:
    """A cell merged down several rows, as a serial beside its test points is, stands in each."""
    tops: dict[int, list[int]] = {}
    for first, last, column in merges:
        last = min(last, cells.height - 1)
        if first < last and column < cells.width:
            if column not in tops:
                tops[column] = list(range(cells.height))
            tops[column][first : last + 1] = [first] * (last - first + 1)
    return cells.with_columns(cells.to_series(column).gather(rows) for column, rows in tops.items())
