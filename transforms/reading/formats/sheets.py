"""What the three workbook formats share: how a cell is shown, merged cells, and a sheet's size."""

import re
from collections.abc import Iterable
from functools import cache

import polars as pl

from methods.errors import InputError
from transforms.reading import limits
from transforms.reading.formats.grid import check_width
from transforms.reading.remarks import quoted
from transforms.settings.sources import Source

# First row, last row and first column, counted from 0.
Merge = tuple[int, int, int]

HIDDEN = "The sheet is hidden, but was read. To leave it out, set sheets under [[sources]]."


def is_wanted(sheet: str, source: Source) -> bool:
    """Whether the settings leave a sheet to be read."""
    return source.sheets is None or sheet.strip().lower() in (
        name.strip().lower() for name in source.sheets
    )


def check_size(sheet: str, rows: int, columns: int, filled: int) -> None:
    """Refuse a sheet whose rectangle is too large, as one stray cell in a far corner makes it."""
    check_width(columns)
    area = rows * columns
    if area > limits.SHEET_CELLS or area > max(limits.SHEET_CELLS // 10, 100 * filled):
        raise InputError(
            f"sheet {quoted(sheet)} spans {rows:,} rows by {columns:,} columns, over the limit. "
            "Delete any stray cells far from the table, or save it as CSV."
        )


@cache
def changes_meaning(number_format: str) -> bool:
    """Whether a number format shows a percentage, or pads with zeros as for a serial."""
    return _is_percent(number_format) or _is_padded(number_format)


def _is_percent(number_format: str) -> bool:
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", number_format)


def _is_padded(number_format: str) -> bool:
    return bool(re.fullmatch(r"0(?:\\?[- ]?0)+(?:;@)?", number_format))


def shown(value: float, number_format: str = "") -> str:
    """A number as the user sees it, but with all of the 15 digits that a spreadsheet keeps.

    One with more comes out with an exponent, by which a serial is known to have lost digits.
    """
    if _is_percent(number_format):
        return f"{value * 100:.15g}%"
    if _is_padded(number_format) and 0 <= value < 1e15 and value == int(value):
        pattern = number_format.removesuffix(";@").replace("\\", "")
        digits = f"{int(value):0{pattern.count('0')}d}"
        spare = len(digits) - pattern.count("0")
        return digits[:spare] + pattern.replace("0", "{}").format(*digits[spare:])
    return f"{value:.15g}"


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
