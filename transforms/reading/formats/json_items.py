"""JSON objects as rows. Numbers are kept as written, so that a long serial loses no digit."""

import json
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

import polars as pl

from methods.errors import InputError
from transforms.reading import limits
from transforms.reading.formats.grid import Grid, Row, block_rows, check_width, sample
from transforms.reading.headers import recognise
from transforms.reading.register import card_row
from transforms.reading.remarks import Remarks, quoted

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


DECODER = json.JSONDecoder(
    parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_unique_keys, strict=False
)


def check_depth(text: str) -> None:
    """Refuse JSON that is nested too deep, before the parser recurses into it."""
    if text.count("[") + text.count("{") <= limits.JSON_DEPTH:
        return
    brackets = pl.Series([text]).str.replace_all(r'(?s)"(?:[^"\\]|\\.)*"|[^\[\]{}"]+', "").item()
    depths = accumulate(1 if mark in "[{" else -1 for mark in brackets.replace("{}", ""))
    if any(depth >= limits.JSON_DEPTH for depth in depths):
        raise InputError(_TOO_DEEP)


def is_list_of_objects(value: Any) -> bool:
    """Whether a value could be a list of rows."""
    return isinstance(value, list) and any(isinstance(item, dict) for item in value)


def _flat(item: Item, prefix: str = "") -> Item:
    if not prefix and dict not in map(type, item.values()):
        return item
    flat: Item = {}
    for key, value in item.items():
        flat |= _flat(value, f"{prefix}{key}.") if type(value) is dict else {prefix + key: value}
    return flat


def _outer(item: Item, inner: str) -> Item:
    """The fields around the rows that lie at the path `inner`, with those of the other lists."""
    outer: Item = {}
    for key, value in _flat(item).items():
        if type(value) is not list:
            outer[key] = value
        elif not f"{inner}.".startswith(f"{key}."):
            outer |= _listed(key, value)
    return outer


def _listed(key: str, items: list[Any]) -> Item:
    """The fields of a list's objects, as `key[].field`. Values that differ are joined with +.

    No header is recognised in that form: the serial in such a list may well be a standard's.
    """
    values: dict[str, set[str]] = {}
    for item in items:
        for field, value in (_flat(item, f"{key}[].") if isinstance(item, dict) else {}).items():
            if type(value) is not list and (text := cell_text(value)):
                values.setdefault(field, set()).add(text)
    return {field: "+".join(sorted(texts)) for field, texts in values.items()}


def _with_lists(flat: Item) -> Item:
    """A row with the fields of its lists of objects in place of those lists."""
    if list not in map(type, flat.values()):
        return flat
    plain = {key: value for key, value in flat.items() if not is_list_of_objects(value)}
    return plain | _outer(flat, "")


def follow(value: Any, steps: list[str], outer: Item) -> Iterator[Item | str]:
    """The objects at a path. Those in a list hand their other fields down to the rows inside."""
    if isinstance(value, list):
        for item in value:
            if not isinstance(item, dict):
                yield str(item)
            elif steps:
                shared = outer | _outer(item, ".".join(steps))
                yield from list(follow(item, steps, shared)) or [shared]
            else:
                yield outer | (card_row(item) or _with_lists(_flat(item)))
    elif isinstance(value, dict):
        if steps:
            yield from follow(value.get(steps[0]), steps[1:], outer)
        else:
            yield outer | (card_row(value) or _flat(value))


def rows_of(item: Any, remarks: Remarks) -> Iterator[Item | str]:
    """An object's row; or its rows, where it holds one list of verifications or readings."""
    if not isinstance(item, dict):
        yield str(item)
        return
    flat = card_row(item) or _flat(item)
    nested = [
        key
        for key, value in (flat.items() if list in map(type, flat.values()) else ())
        if is_list_of_objects(value) and holds_tests(value)
    ]
    if len(nested) != 1:
        if nested:
            names = " and ".join(map(quoted, nested))
            remarks.warn(
                "lists_not_read",
                f"The lists {names} were not read. Name one as rows under [[sources]].",
            )
        yield flat if nested else _with_lists(flat)
        return
    remarks.note(f"Each object in {quoted(nested[0])} is a row, with the fields around it.")
    outer = _outer(flat, nested[0])
    for inner in flat[nested[0]]:
        for row in rows_of(inner, remarks):
            yield row if isinstance(row, str) else outer | row


def holds_tests(items: list[Any]) -> bool:
    """Whether a list of objects is one of verifications or readings, or holds one."""
    first: Item = next((item for item in items if isinstance(item, dict)), {})
    return any(
        holds_tests(value)
        if is_list_of_objects(value)
        else any(found.column in _OF_A_TEST and found.sure for found in recognise(key))
        for key, value in first.items()
    )


def cell_text(value: Any) -> str | None:
    """A value as a cell."""
    if value is None or type(value) is str:
        return value
    return json.dumps(value, ensure_ascii=False)


def add_keys(rows: list[Numbered], known: dict[str, None]) -> dict[str, None]:
    """The keys known, with any that these rows add."""
    for _, row in rows:
        if isinstance(row, dict) and not row.keys() <= known.keys():
            known |= dict.fromkeys(row)
            check_width(len(known))
    return known


def blocks_of(rows: list[Numbered], keys: list[str]) -> Iterator[pl.DataFrame]:
    """Rows as the blocks of a grid."""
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
        values = [cell_text(value) for value in values]
    return pl.Series(values, dtype=pl.String)


def items_grid(rows: list[Numbered], remarks: Remarks) -> Grid:
    """The grid of some rows."""
    keys = list(add_keys(rows, {}))
    return Grid(head_of(rows, keys), lambda _: blocks_of(rows, keys), keyed=True, remarks=remarks)


def head_of(rows: list[Numbered], keys: list[str]) -> list[Row]:
    """The head of a grid: the keys, then the first rows."""
    return [
        (0, keys),
        *(row for block in blocks_of(rows[:100], keys) for row in sample(block, 100)),
    ]
