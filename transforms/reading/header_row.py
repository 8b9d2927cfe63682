"""Finding the header: under titles, and over up to three rows."""

import re
from itertools import zip_longest

from transforms.reading import limits
from transforms.reading.formats.grid import Grid, NoTableError, Row, check_width
from transforms.reading.headers import header_score, recognise
from transforms.reading.spellings import units
from transforms.reading.spellings.cells import tidy
from transforms.reading.spellings.dates import is_date
from transforms.settings.sources import INPUT_COLUMNS, Source


def find_header(grid: Grid, source: Source) -> Row:
    """The names of the columns, and the number of the last row that they take."""
    if not grid.head:
        raise NoTableError("it is empty. Copy or export it again.")
    at = 0 if grid.keyed else _first_row(grid.head, source)
    number, names = grid.head[at]
    check_width(len(names))
    for below, cells in () if grid.keyed else grid.head[at + 1 : at + 3]:
        if not _continues(names, cells):
            break
        number, names = below, _joined(names, cells, source)
    return number, [" ".join(tidy(name).split()) for name in names]


def _first_row(head: list[Row], source: Source) -> int:
    if source.header_row:
        for index, (number, _) in enumerate(head):
            if number >= source.header_row:
                return index
        raise NoTableError(f"it ends before row {source.header_row}. Correct header_row.")
    at, best = 0, 0
    for index, (_, cells) in enumerate(head[: limits.HEADER_SEARCH_ROWS]):
        if (score := header_score(cells, source)) > best:
            at, best = index, score
        elif best >= 4 and any(map(is_date, cells[:50])):
            break  # the data has begun
    if at:  # the row above belongs to the header if it names columns that this one leaves blank
        above, names = head[at - 1][1], head[at][1]
        both = header_score(_joined(above, names, source), source)
        if both > best and _continues(above, names):
            return at - 1
    return at


def _is_numbering(cells: list[str]) -> bool:
    """Printed forms number their columns 1, 2, 3… under the names."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    return len(filled) > 3 and filled == [str(number + 1) for number in range(len(filled))]


def _is_remark(cell: str) -> bool:
    return units.is_unit(units.unit_key(cell)) or bool(re.fullmatch(r"[(\[]\D*[)\]]|-", cell))


def _continues(names: list[str], cells: list[str]) -> bool:
    """Whether a row carries a header on: with units, column numbers, or names under a group."""
    pairs = [(name.strip(), cell.strip()) for name, cell in zip(names, cells, strict=False)]
    filled = [(name, cell) for name, cell in pairs if cell and cell != name]
    if not filled or any(is_date(cell) for _, cell in filled):
        return False
    if _is_numbering(cells) or all(_is_remark(cell) for _, cell in filled):
        return True
    under_a_group = any(not name for name, _ in filled)
    alone = [cell in (name, "") for name, cell in pairs if recognise(name)]
    return under_a_group and sum(alone) >= 2 and sum(alone) > len(alone) / 2


def _joined(names: list[str], cells: list[str], source: Source) -> list[str]:
    if _is_numbering(cells):
        return names
    joined, group = [], ""
    for name, cell in zip_longest(map(str.strip, names), map(str.strip, cells), fillvalue=""):
        group = name or (group if cell else "")
        if cell in (name, "", "-"):
            joined.append(name)
        elif name and _is_remark(cell):
            # An unknown unit stays with a number's name, so that it is not read in another.
            numeric = any(INPUT_COLUMNS.get(m.column) == "number" for m in recognise(name))
            both = f"{name} ({cell.strip('()[]')})"
            joined.append(both if numeric or recognise(both) else name)
        else:
            both = f"{group} {cell}".strip()
            alone = header_score([cell], source) and not header_score([both], source)
            joined.append(cell if alone else both)
    return joined
