"""JSON Lines. Polars reads a large block whose lines are flat and alike; the rest go one by one."""

import json
import re
from collections.abc import Iterator

import polars as pl

from methods.errors import InputError
from transforms.reading import limits
from transforms.reading.formats.encodings import Text
from transforms.reading.formats.grid import Grid, Row, check_width
from transforms.reading.formats.json_items import (
    DECODER,
    Item,
    Numbered,
    add_keys,
    blocks_of,
    check_depth,
    follow,
    head_of,
    rows_of,
)
from transforms.reading.remarks import Remarks

_BULK_LINES = 200
_BULK_KEYS = 100
# The values that Polars turns into text with no loss: a float holds 15 digits before the point.
_VALUE = (
    r'(?:"(?:[^"\\\x00-\x1f]|\\["\\/bfnrt]|\\u[0-9a-cA-Ce-fE-F][0-9a-fA-F]{3})*"|true|false|null'
    r"|-?(?:0|[1-9][0-9]{0,14})(?:\.[0-9]+)?(?:[eE]-[0-9]{1,2})?)"
)


def is_lines(text: Text) -> bool:
    """Whether a JSON text has one object to a line."""
    start = next(text.pieces(limits.MB), b"").lstrip()
    return bool(re.match(rb"\{[^\n]*\}[ \t]*\n\s*\{", start))


def lines_grid(text: Text, steps: list[str], remarks: Remarks) -> Grid:
    """The grid of JSON Lines; `steps` lead from each line's object to its rows."""

    def numbered() -> Iterator[tuple[int, bytes]]:
        first = 1
        for block in text.lines():
            yield first, block
            first += block.count(b"\n")

    def parsed(first: int, block: bytes) -> list[Numbered]:
        lines = block.decode().split("\n")  # the last is empty, unless it was cut short
        return [
            (first + index, row)
            for index, line in enumerate(lines)
            if line.strip()
            for row in _line(line, steps, remarks, ended=index + 1 < len(lines))
        ]

    known: dict[str, None] = {}
    alike: set[int] = set()
    for first, block in numbered():  # any line may bring a new key
        if not steps and (shared := _shared_keys(block)):
            known |= dict.fromkeys(shared)
            alike.add(first)
        else:
            add_keys(parsed(first, block), known)
    keys = list(known)
    check_width(len(keys))

    def blocks(_: Row) -> Iterator[pl.DataFrame]:
        for first, block in numbered():
            if first in alike:
                cells = pl.read_ndjson(block, schema=dict.fromkeys(keys, pl.String))
                cells.columns = [str(index) for index in range(len(keys))]
                yield cells.with_columns(row=pl.int_range(pl.len(), dtype=pl.Int64) + first)
            else:
                yield from blocks_of(parsed(first, block), keys)

    start = b"".join(next(numbered())[1].splitlines(keepends=True)[:100])
    return Grid(head_of(parsed(1, start), keys), blocks, keyed=True, remarks=remarks)


def _shared_keys(block: bytes) -> list[str] | None:
    """The keys of a large block whose lines all have the same ones, each with a plain value."""
    whole = block.decode().removesuffix("\n")
    lines = pl.Series([whole]).str.split("\n").explode(empty_as_null=False)
    if len(lines) < _BULK_LINES:
        return None
    written = re.findall(r'[{,] ?("(?:[^"\\]|\\.)*") ?:', lines[0])
    if not 0 < len(set(written)) == len(written) <= _BULK_KEYS:
        return None
    pairs = ", ?".join(f"{pl.escape_regex(key)} ?: ?{_VALUE}" for key in written)
    if not lines.str.contains(rf"^\{{{pairs}\}}$").all():
        return None
    return [json.loads(key) for key in written]


def _line(line: str, steps: list[str], remarks: Remarks, ended: bool) -> list[Item | str]:
    check_depth(line)
    try:
        item = DECODER.decode(line)
    except json.JSONDecodeError:
        if not ended:
            raise InputError(
                "it is truncated: its last line is not whole. Copy or export it again."
            ) from None
        return [line]
    return list(follow([item], steps, {}) if steps else rows_of(item, remarks))
