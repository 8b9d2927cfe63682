"""CSV and TSV.

Polars reads the regular lines. It is lenient with the others, and would shift or swallow cells, so
those are picked out first and split one by one.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import polars as pl

from methods.errors import InputError
from transforms.reading import limits
from transforms.reading.formats.encodings import Text
from transforms.reading.formats.grid import Grid, Row, block_rows, check_width, head_rows
from transforms.reading.headers import header_score
from transforms.reading.remarks import Remarks, Tally
from transforms.reading.spellings.words import is_footer, is_total
from transforms.settings.sources import Source

_DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
_OPEN_QUOTE = "a quote is not closed"

csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))


def delimited_grid(text: Text, source: Source, remarks: Remarks) -> Grid:
    """The grid of a delimited text."""
    lines = _first_lines(text, head_rows(source))
    stated = re.fullmatch(r'"?sep=([^\w"])"?[,;\t]*', lines[0], re.IGNORECASE) if lines else None
    if stated and stated[1].isascii():
        lines[0] = ""
    marks = source.delimiter or (stated[1] if stated and not lines[0] else "".join(_DELIMITERS))
    present = [mark for mark in marks if any(mark in line for line in lines)] or [marks[0]]
    heads = {mark: _head(lines, mark) for mark in present}
    delimiter = max(heads, key=lambda mark: _fit(heads[mark], source) if len(heads) > 1 else ())
    head = heads[delimiter]
    remarks.note(f"Delimiter: {_DELIMITERS.get(delimiter, repr(delimiter))}.")

    def blocks(header: Row) -> Iterator[pl.DataFrame]:
        below = [cells for number, cells in head if number > header[0]]
        splitter = _Splitter(delimiter, len(header[1]), _usual_width(header[1], below), Tally())
        yield from splitter.blocks(text, after=header[0])
        for message in splitter.short.messages():
            remarks.warn("short_rows", message)

    return Grid(head, blocks, typed=False, delimiter=delimiter, remarks=remarks)


def _first_lines(text: Text, count: int) -> list[str]:
    lines: list[bytes] = []
    size = 0
    for block in text.lines(1 << 16):
        lines += block.removesuffix(b"\n").split(b"\n")
        size += len(block)
        if len(lines) >= count or size > limits.LINE_BYTES:
            break
    return [line.decode() for line in lines[:count]]


def _head(lines: list[str], delimiter: str) -> list[Row]:
    """Rows are numbered by their last line here, since the data starts after the header's."""
    rows, index = [], 0
    while index < len(lines):
        cells, used = _record(lines[index : index + limits.LINES_IN_A_CELL], delimiter)
        index += used
        if cells and any(cell.strip() for cell in cells):
            rows.append((index, cells))
    return rows


def _fit(head: list[Row], source: Source) -> tuple[int, ...]:
    """How well a delimiter does: by the names that it brings out, then by even and wide rows."""
    names = max((header_score(cells, source) for _, cells in head[:30]), default=0)
    if names < 2:
        names = max((header_score(cells, source) for _, cells in head), default=0)
    widths = Counter(len(cells) for _, cells in head if len(cells) > 1)
    return names, *max(((rows, width) for width, rows in widths.items()), default=(0, 0))


def _record(lines: list[str], delimiter: str) -> tuple[list[str] | None, int]:
    """The cells of the row that starts at the first line, and how many lines it takes."""
    if '"' not in lines[0]:
        return lines[0].split(delimiter), 1
    spaces = delimiter != " "
    ended = (line + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=spaces, strict=True)
    try:
        return next(reader), reader.line_num
    except csv.Error:  # text after a closing quote, which spreadsheets accept, or no closing quote
        cells = next(csv.reader([lines[0] + "\n"], delimiter=delimiter, skipinitialspace=spaces))
        return None if cells[-1].endswith("\n") else cells, 1


def _usual_width(header: list[str], rows: list[list[str]]) -> int:
    """The header's width, unless the rows and the header differ by a delimiter at the end."""
    named = max((index + 1 for index, name in enumerate(header) if name.strip()), default=1)
    widths = Counter(
        len(cells) for cells in rows if len(cells) >= named and not "".join(cells[named:]).strip()
    )
    usual, count = widths.most_common(1)[0] if widths else (0, 0)
    return usual if count > len(rows) / 2 else len(header)


@dataclass
class _Splitter:
    delimiter: str
    header_width: int
    usual_width: int
    short: Tally
    _seen_short: bool = False

    @property
    def _schema(self) -> dict[str, type[pl.String]]:
        width = max(self.header_width, self.usual_width)
        return dict.fromkeys(map(str, range(width)), pl.String)

    def blocks(self, text: Text, after: int) -> Iterator[pl.DataFrame]:
        """The rows after a line, each numbered by its first line."""
        check_width(len(self._schema))
        first, held = 1, b""
        for block in text.lines():
            if first <= after:
                *skipped, block = block.split(b"\n", after - first + 1)
                first += len(skipped)
                if first <= after:
                    continue
            for piece, count in _bounded(block, block_rows(len(self._schema))):
                count += held.count(b"\n")
                frame, held = self._split(held + piece, first, count, last=False)
                first += count - held.count(b"\n")
                yield frame
        if held:
            yield self._split(held, first, held.count(b"\n"), last=True)[0]

    def _read(self, data: bytes, width: int) -> pl.DataFrame:
        schema = dict(islice(self._schema.items(), width))
        frame = pl.read_csv(data, has_header=False, separator=self.delimiter, schema=schema)
        absent = islice(self._schema, width, None)
        return frame.with_columns(pl.lit(None, pl.String).alias(name) for name in absent)

    def _split(self, data: bytes, first: int, count: int, last: bool) -> tuple[pl.DataFrame, bytes]:
        """The rows of some lines, and the last lines if their row may go on in the next block."""
        width = self.usual_width
        numbers = pl.int_range(first, first + count, dtype=pl.Int64, eager=True).alias("row")
        even = _count(data, self.delimiter) == count * (width - 1)
        if even and b'"' not in data and data.endswith(b"\n") and width == self.header_width:
            try:  # no line has too many cells, or Polars raises; so none has too few
                return self._read(data, width).with_columns(numbers), b""
            except pl.exceptions.PolarsError:
                pass
        whole = data.decode().removesuffix("\n")
        lines = pl.Series([whole]).str.split("\n").explode(empty_as_null=False)
        mark = f"\\x{ord(self.delimiter):02x}"
        cell = f'(?:"(?:[^"]|"")*"|[^"{mark}]*)'
        named = min(width, self.header_width)
        spare = f"(?:{mark} *){{{width - named}}}"
        regular = lines.str.contains(f"^{cell}(?:{mark}{cell}){{{named - 1}}}{spare}$")
        odd = (~regular & (lines != "")).arg_true()
        if not odd.len() and regular.all():
            return self._read(data, width).with_columns(numbers[: len(lines)]), b""
        ended = data.endswith(b"\n")
        rows, taken, stop = self._irregular(lines, odd, first, last=last or not ended, ended=ended)
        keep = regular.scatter(taken, False) if taken else regular
        frames = [rows]
        if (keep := keep[:stop]).any():
            kept = lines[:stop].filter(keep).str.join("\n").item().encode() + b"\n"
            frames.append(self._read(kept, width).with_columns(numbers[:stop].filter(keep)))
        held = "".join(line + "\n" for line in lines[stop:]).encode()
        return pl.concat(frames, how="diagonal").sort("row"), held

    def _irregular(
        self, series: pl.Series, odd: pl.Series, first: int, last: bool, ended: bool
    ) -> tuple[pl.DataFrame, list[int], int]:
        """The rows that start on odd lines, the further lines that they take, and where to stop."""
        lines: list[str] = series.to_list()
        width, stop, free = len(self._schema), len(lines), 0
        rows, taken, short = [], list[int](), []
        for index in odd:
            if index < free:
                continue
            line = lines[index]
            window = lines[index : index + limits.LINES_IN_A_CELL] if '"' in line else [line]
            cells, used = _record(window, self.delimiter)
            if cells is None and not last and index + limits.LINES_IN_A_CELL > len(lines):
                stop = index
                break
            if used > 1 and all(self._is_full(line) for line in window[:2]):
                cells, used = None, 1  # two stray quotes, not one cell with rows inside it
            free = index + used
            taken += range(index + 1, free)
            if not ended and free == len(lines):
                self._check_last(cells, first + index)
            fault = self._fault(cells)
            cells = cells or []
            if not fault and self._is_short(cells):
                self._seen_short = True
                short.append(first + index)
            padded = [cell or None for cell in cells[:width]] + [None] * (width - len(cells))
            rows.append((*padded, first + index, fault, line if fault else None))
        self.short.add(
            "Fewer cells than the header has ({rows}). The last ones were taken as empty; "
            "check that none is missing from the middle.",
            pl.Series(short),
        )
        schema: dict[str, Any] = {
            **self._schema,
            "row": pl.Int64,
            "fault": pl.String,
            "line": pl.String,
        }
        return pl.DataFrame(rows, schema=schema, orient="row"), taken, stop

    def _is_full(self, line: str) -> bool:
        wide = line.count(self.delimiter) + 1 >= self.usual_width
        return wide and any(map(str.isdigit, line))

    def _is_short(self, cells: list[str]) -> bool:
        filled = [cell for cell in cells if cell.strip()]
        lacking = 1 < len(cells) < min(self.usual_width, self.header_width)
        return lacking and bool(filled) and not (is_total(filled[0]) or is_footer(filled[0]))

    def _fault(self, cells: list[str] | None) -> str | None:
        if cells is None:
            return _OPEN_QUOTE
        spilt = "".join(cells[self.header_width :]).strip()
        if spilt or (len(cells) > len(self._schema) and "".join(cells).strip()):
            return (
                f"{len(cells)} cells where the header has {self.header_width}; "
                "quote any value that holds the delimiter"
            )
        return None

    def _check_last(self, cells: list[str] | None, number: int) -> None:
        if cells is None or (self._is_short(cells) and not self._seen_short):
            raise InputError(
                f"it is truncated: it ends in the middle of line {number}. "
                "Copy or export it again, or complete that line."
            )


def _count(data: bytes, mark: str) -> int:
    """`bytes.count`, several times faster on a large block."""
    step = 1 << 18  # small enough to stay in the processor's cache
    if len(data) < step:
        return data.count(ord(mark))
    import numpy as np  # late, since a small file would wait longer for the import than it saves

    codes = np.frombuffer(data, np.uint8)
    parts = (codes[start : start + step] for start in range(0, len(codes), step))
    return sum(int(np.count_nonzero(part == ord(mark))) for part in parts)


def _bounded(block: bytes, rows: int) -> Iterator[tuple[bytes, int]]:
    """A block in pieces of no more than so many lines, with the number of lines in each."""
    count = _count(block, "\n") + (not block.endswith(b"\n"))
    if count <= rows:
        if block:
            yield block, count
        return
    middle = block.rfind(b"\n", 0, len(block) // 2) + 1 or block.find(b"\n") + 1
    yield from _bounded(block[:middle], rows)
    yield from _bounded(block[middle:], rows)
