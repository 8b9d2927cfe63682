"""Finding the header: under titles, and over up to three rows."""

import re
from dataclasses import dataclass
from itertools import accumulate, zip_longest

from transforms.reading import limits, register
from transforms.reading.formats.grid import Grid, NoTableError, Row, check_width
from transforms.reading.headers import header_score, recognise
from transforms.reading.spellings import units
from transforms.reading.spellings.cells import tidy
from transforms.reading.spellings.dates import is_date
from transforms.settings.sources import INPUT_COLUMNS, Source

# A row of data may hold a word or two that also name columns, but hardly this many.
_SURELY_NAMES = 3


@dataclass(frozen=True)
class Header:
    """A table's columns. `number` is the last row that their names take; 0 if they have none.

    `groups` has the name that stands above each column's own, and `below` the first rows of data.
    """

    number: int
    names: list[str]
    groups: list[str]
    below: list[list[str]]

    @property
    def row(self) -> Row:
        """As `Grid.blocks` takes it."""
        return self.number, self.names

    def grouped(self, index: int) -> str:
        """A column's name after its group's."""
        group = self.groups[index] if index < len(self.groups) else ""
        return f"{group} / {self.names[index]}" if group else self.names[index]

    def values(self, index: int) -> list[str]:
        """The first values in a column."""
        values = [cells[index].strip()[:100] for cells in self.below if index < len(cells)]
        return list(filter(None, values))[:30]


def find_header(grid: Grid, source: Source) -> Header:
    """The header of a grid."""
    if not grid.head:
        raise NoTableError("it is empty. Copy or export it again.")
    rows = [cells for _, cells in grid.head]
    at = 0 if grid.keyed else _first_row(grid.head, source)
    unnamed = (
        not (grid.keyed or source.header_row) and header_score(rows[at], source) < _SURELY_NAMES
    )
    if unnamed and (start := register.dump_start(rows)) is not None:
        grid.remarks.note("It is the state register's bulk dump, whose columns have no names.")
        names = register.DUMP_HEADER if grid.delimiter else register.DUMP_HEADER[: len(rows[start])]
        return Header(grid.head[start - 1][0] if start else 0, names, [], rows[start:])
    number, names = grid.head[at]
    check_width(len(names))
    if not grid.keyed and _has_no_header(names, source):
        return Header(0, [""] * len(rows[0]), [], rows)
    groups = _spread(rows[at - 1]) if at else []
    for below, cells in () if grid.keyed else grid.head[at + 1 : at + 3]:
        if not _continues(names, cells):
            break
        number, names = below, _joined(names, cells, source)
        groups = groups if any(groups[1:]) and len(set(groups)) > 1 else _spread(rows[at])
    names = [" ".join(tidy(name).split()) for name in names]
    groups += groups[-1:] * (len(names) - len(groups))
    groups = [
        "" if name.startswith(group) else group for group, name in zip(groups, names, strict=False)
    ]
    return Header(number, names, groups, [cells for row, cells in grid.head if row > number])


def _has_no_header(first: list[str], source: Source) -> bool:
    """The settings say so, or they name columns by position and the first row is one of data."""
    if source.header_row is not None:
        return source.header_row == 0
    by_position = any(isinstance(name, int) for name in source.named)
    return by_position and any(map(is_date, first[:50]))


def _spread(groups: list[str]) -> list[str]:
    """A group's name stands in its first column, and holds up to the next."""
    names = [tidy(group) for group in groups]
    return list(accumulate(names, lambda last, name: name or last, initial=""))[1:]


def _first_row(head: list[Row], source: Source) -> int:
    if source.header_row:
        for index, (number, _) in enumerate(head):
            if number >= source.header_row:
                return index
        raise NoTableError(f"it ends before row {source.header_row}. Correct header_row.")
    at, best = 0, 0
    for index, (_, cells) in enumerate(head[: limits.HEADER_SEARCH_ROWS]):
        if (score := row_score(cells, source)) > best:
            at, best = index, score
        elif best >= 4 and any(map(is_date, cells[:50])):
            break  # the data has begun
    if at:  # the row above belongs to the header if it names columns that this one leaves blank
        above, names = head[at - 1][1], head[at][1]
        both = header_score(_joined(above, names, source), source)
        if both > best and _continues(above, names):
            return at - 1
    return at


def row_score(cells: list[str], source: Source) -> int:
    """How many columns a row names. In a row with a date, "fail" or "OK" is a value, not a name."""
    score = header_score(cells, source)
    return 0 if 0 < score < _SURELY_NAMES and any(map(is_date, cells[:50])) else score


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
