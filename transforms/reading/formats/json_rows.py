"""JSON and JSON Lines. Numbers are kept as written, so that a long serial loses no digit."""

import json
import re
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

import polars as pl

from methods.errors import InputError
from transforms.reading import limits
from transforms.reading.formats.encodings import Text
from transforms.reading.formats.grid import (
    Grid,
    NoTableError,
    Row,
    block_rows,
    check_width,
    head_rows,
    sample,
    sheet_grid,
)
from transforms.reading.headers import recognise
from transforms.reading.remarks import Remarks, quoted
from transforms.settings.sources import Source

Item = dict[str, Any]
# A row's number, and its cells or the text that could not be read as an object.
Numbered = tuple[int, Item | str]

_TOO_DEEP = (
    f"its JSON is nested over {limits.JSON_DEPTH} levels deep, which is the limit. "
    "Export the rows as a flat list of objects."
)
_OF_A_TEST = {"verified_on", "result", "error", "reading", "tested"}


def _unique_keys(pairs: list[tuple[str, Any]]) -> Item:
    item = dict(pairs)
    if len(item) < len(pairs):
        for key, value in pairs:
            if item[key] != value:
                raise InputError(f"an object has the key {quoted(key)} twice. Rename one of them.")
    return item


_DECODER = json.JSONDecoder(
    parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_unique_keys, strict=False
)


def is_json(text: Text, name: str) -> bool:
    """Whether a text starts as JSON does. A table's title or header may start with a bracket."""
    start = next(text.pieces(4096), b"").lstrip()
    if re.match(rb'\{\s*["}]|\[\s*([\[{\]]|$)', start):
        return True
    named = name.lower().removesuffix(".gz").endswith((".json", ".jsonl", ".ndjson"))
    return named and start.startswith((b"{", b"[", b"/", b"`"))


def json_grids(text: Text, source: Source, remarks: Remarks) -> Iterator[Grid]:
    """A grid for JSON Lines, or one for each list of objects in a document."""
    steps = [step for step in (source.rows or "").replace("[]", "").split(".") if step not in "$"]
    if _is_lines(text):
        yield _lines_grid(text, steps, remarks)
        return
    document = _document(text)
    if source.rows is not None:
        if not (items := list(_follow(document, steps, {}))):
            found = ", ".join(quoted(path) for path, _ in _lists(document, "")) or "none"
            raise NoTableError(
                f"there are no rows at {quoted(source.rows)}. Correct rows under [[sources]]; "
                f"the lists of objects are: {found}."
            )
        yield _items_grid(list(enumerate(items, 1)), remarks)
    elif (table := _as_table(document)) is not None:
        grid = sheet_grid("", table, source)
        yield Grid(grid.head[: head_rows(source)], grid.blocks, remarks=remarks)
    else:
        lists = list(_lists(document, "")) or [("", [document])]
        if isinstance(document, dict) and _is_row(document) and len(lists) == 1:
            lists = [("", [document])]  # one instrument, with its tests in a list
        for path, items in lists:
            rows = [(n, row) for n, item in enumerate(items, 1) for row in _rows(item, remarks)]
            grid = _items_grid(rows, remarks if len(lists) == 1 else Remarks())
            grid.part = path if len(lists) > 1 else None
            if path:
                grid.remarks.note(f"Rows: {quoted(path)}.")
            yield grid


def _is_lines(text: Text) -> bool:
    start = next(text.pieces(limits.MB), b"").lstrip()
    return bool(re.match(rb"\{[^\n]*\n\s*\{", start) and re.match(rb"[^\n]*\}\s*\n", start))


def _check_depth(text: str) -> None:
    if text.count("[") + text.count("{") <= limits.JSON_DEPTH:
        return
    brackets = pl.Series([text]).str.replace_all(r'(?s)"(?:[^"\\]|\\.)*"|[^\[\]{}"]+', "").item()
    depths = accumulate(1 if mark in "[{" else -1 for mark in brackets.replace("{}", ""))
    if any(depth >= limits.JSON_DEPTH for depth in depths):
        raise InputError(_TOO_DEEP)


def _document(text: Text) -> Any:
    size = 0
    for piece in text.pieces():  # measured first, so that a refusal takes little memory
        if (size := size + len(piece)) > limits.JSON_BYTES:
            raise InputError(
                f"it is over {limits.JSON_BYTES // limits.MB} MB, the limit for one JSON document. "
                "Export it as JSON Lines, CSV or Parquet, which have none."
            )
    whole = b"".join(text.pieces()).decode()
    _check_depth(whole)
    try:
        return _DECODER.decode(whole)
    except json.JSONDecodeError as error:
        if error.pos >= len(whole.rstrip()) - 5 and whole.rstrip()[-1:] not in "]}":
            raise InputError("it is truncated. Copy or export it again.") from None
        if error.msg.startswith("Unterminated"):
            raise InputError("it is truncated. Copy or export it again.") from None
        raise InputError(
            f"it is truncated or not valid JSON: {error.msg.lower()} at line {error.lineno}, "
            f"column {error.colno}. Correct that place; JSON allows no comments or spare commas."
        ) from None


def _is_list_of_objects(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(item, dict) for item in value)


def _is_row(item: Item) -> bool:
    return any(found.column == "model" and found.sure for key in item for found in recognise(key))


def _lists(value: Any, path: str) -> Iterator[tuple[str, list[Any]]]:
    if _is_list_of_objects(value):
        yield path, value
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield from _lists(inner, f"{path}.{key}" if path else key)


def _as_table(document: Any) -> pl.DataFrame | None:
    """The cells of the layouts that data-frame libraries write: by rows, by columns or by index."""
    rows = document
    if isinstance(document, dict) and (inner := list(document.values())):
        if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
            rows = [document["columns"], *document["data"]]
        elif _is_row(document) and all(isinstance(column, list) for column in inner):
            if len({len(column) for column in inner}) > 1:
                raise InputError("its columns differ in length. Export it again.")
            rows = [list(document), *map(list, zip(*inner, strict=True))]
        elif all(isinstance(item, dict) for item in inner):
            keys = list(dict.fromkeys(key for item in inner for key in item))
            if _is_row(document):
                rows = [list(document), *([column.get(key) for column in inner] for key in keys)]
            elif all(map(_is_row, inner)):
                rows = [keys, *([item.get(key) for key in keys] for item in inner)]
    if not (isinstance(rows, list) and rows and all(isinstance(row, list) for row in rows)):
        return None
    width = max(map(len, rows))
    check_width(width)
    cells = [[_text(cell) for cell in row] + [None] * (width - len(row)) for row in rows]
    return pl.DataFrame(cells, dict.fromkeys(map(str, range(width)), pl.String), orient="row")


def _flat(item: Item, prefix: str = "") -> Item:
    if not prefix and dict not in map(type, item.values()):
        return item
    flat: Item = {}
    for key, value in item.items():
        flat |= _flat(value, f"{prefix}{key}.") if type(value) is dict else {prefix + key: value}
    return flat


def _outer(item: Item) -> Item:
    return {key: value for key, value in _flat(item).items() if type(value) is not list}


def _follow(value: Any, steps: list[str], outer: Item) -> Iterator[Item | str]:
    """The objects at a path. Those in a list hand their other fields down to the rows inside."""
    if isinstance(value, list):
        for item in value:
            if not isinstance(item, dict):
                yield str(item)
            elif steps:
                shared = outer | _outer(item)
                yield from list(_follow(item, steps, shared)) or [shared]
            else:
                yield outer | _flat(item)
    elif isinstance(value, dict):
        if steps:
            yield from _follow(value.get(steps[0]), steps[1:], outer)
        else:
            yield outer | _flat(value)


def _rows(item: Any, remarks: Remarks) -> Iterator[Item | str]:
    """An object's row; or its rows, where it holds one list of verifications or readings."""
    if not isinstance(item, dict):
        yield str(item)
        return
    flat = _flat(item)
    nested = [
        key
        for key, value in (flat.items() if list in map(type, flat.values()) else ())
        if _is_list_of_objects(value) and _holds_tests(value)
    ]
    if len(nested) != 1:
        if nested:
            names = " and ".join(map(quoted, nested))
            remarks.warn(f"The lists {names} were not read. Name one as rows under [[sources]].")
        yield flat
        return
    remarks.note(f"Each object in {quoted(nested[0])} is a row, with the fields around it.")
    outer = _outer(flat)
    for inner in flat[nested[0]]:
        for row in _rows(inner, remarks):
            yield row if isinstance(row, str) else outer | row


def _holds_tests(items: list[Any]) -> bool:
    first = next(item for item in items if isinstance(item, dict))
    return any(
        _holds_tests(value)
        if _is_list_of_objects(value)
        else any(found.column in _OF_A_TEST and found.sure for found in recognise(key))
        for key, value in first.items()
    )


def _text(value: Any) -> str | None:
    if value is None or type(value) is str:
        return value
    return json.dumps(value, ensure_ascii=False)


def _keys(rows: list[Numbered], known: dict[str, None]) -> dict[str, None]:
    for _, row in rows:
        if isinstance(row, dict) and not row.keys() <= known.keys():
            known |= dict.fromkeys(row)
            check_width(len(known))
    return known


def _blocks(rows: list[Numbered], keys: list[str]) -> Iterator[pl.DataFrame]:
    step = block_rows(len(keys))
    for start in range(0, len(rows), step):
        numbers, found = zip(*rows[start : start + step], strict=True)
        items = [row if isinstance(row, dict) else {} for row in found]
        cells = {str(n): _column([item.get(key) for item in items]) for n, key in enumerate(keys)}
        line = _column([row if isinstance(row, str) else None for row in found])
        block = pl.DataFrame({**cells, "row": pl.Series(numbers, dtype=pl.Int64), "line": line})
        yield block.with_columns(
            fault=pl.when(pl.col("line").is_not_null()).then(pl.lit("not a JSON object"))
        )


def _column(values: list[Any]) -> pl.Series:
    if not set(map(type, values)) <= {str, type(None)}:
        values = [_text(value) for value in values]
    return pl.Series(values, dtype=pl.String)


def _head(rows: list[Numbered], keys: list[str]) -> list[Row]:
    return [(0, keys), *(row for block in _blocks(rows[:100], keys) for row in sample(block, 100))]


def _items_grid(rows: list[Numbered], remarks: Remarks) -> Grid:
    keys = list(_keys(rows, {}))
    return Grid(_head(rows, keys), lambda _: _blocks(rows, keys), keyed=True, remarks=remarks)


def _lines_grid(text: Text, steps: list[str], remarks: Remarks) -> Grid:
    def parsed() -> Iterator[list[Numbered]]:
        number = 0
        for block in text.lines(limits.BLOCK_BYTES // 2):
            rows: list[Numbered] = []
            for line in block.decode().removesuffix("\n").split("\n"):
                number += 1
                if line.strip():
                    ended = block.endswith(b"\n")
                    rows += [(number, row) for row in _line(line, steps, remarks, ended)]
            yield rows

    known: dict[str, None] = {}
    first: list[Numbered] = []
    count = 0
    for count, rows in enumerate(parsed(), 1):  # any line may bring a new key
        _keys(rows, known)
        first = first if count > 1 else rows
    keys = list(known)

    def blocks(_: Row) -> Iterator[pl.DataFrame]:
        for rows in parsed() if count > 1 else [first]:
            yield from _blocks(rows, keys)

    return Grid(_head(first, keys), blocks, keyed=True, remarks=remarks)


def _line(line: str, steps: list[str], remarks: Remarks, ended: bool) -> list[Item | str]:
    _check_depth(line)
    try:
        item = _DECODER.decode(line)
    except json.JSONDecodeError:
        if not ended:
            raise InputError(
                "it is truncated: its last line is not whole. Copy or export it again."
            ) from None
        return [line]
    return list(_follow([item], steps, {}) if steps else _rows(item, remarks))
