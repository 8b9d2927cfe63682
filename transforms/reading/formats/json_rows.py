"""JSON documents, and where their rows are."""

import json
import re
from collections.abc import Iterator
from typing import Any

import polars as pl

from methods.errors import InputError
from transforms.reading import limits
from transforms.reading.formats.encodings import Text
from transforms.reading.formats.grid import (
    Grid,
    NoTableError,
    check_width,
    head_rows,
    sheet_grid,
)
from transforms.reading.formats.json_items import (
    DECODER,
    Item,
    cell_text,
    check_depth,
    follow,
    holds_tests,
    is_list_of_objects,
    items_grid,
    rows_of,
)
from transforms.reading.formats.json_lines import is_lines, lines_grid
from transforms.reading.headers import recognise
from transforms.reading.register import card_row
from transforms.reading.remarks import Remarks, quoted
from transforms.settings.sources import Source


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
    if is_lines(text):
        yield lines_grid(text, steps, remarks)
        return
    document = _document(text)
    if source.rows is not None:
        # One instrument hands its fields down to its tests; a reply's envelope does not.
        top = [document] if steps and _is_instrument(document, source) else document
        if not (list(follow(document, steps, {})) and (items := list(follow(top, steps, {})))):
            found = ", ".join(quoted(path) for path, _ in _lists(document, "")) or "none"
            raise NoTableError(
                f"there are no rows at {quoted(source.rows)}. Correct rows under [[sources]]; "
                f"the lists of objects are: {found}."
            )
        yield items_grid(list(enumerate(items, 1)), remarks)
    elif cards := _cards(document):
        yield items_grid(list(enumerate(cards, 1)), remarks)
    elif (table := _as_table(document)) is not None:
        grid = sheet_grid("", table, source)
        yield Grid(grid.head[: head_rows(source)], grid.blocks, remarks=remarks)
    else:
        lists = list(_lists(document, "")) or [("", [document])]
        of_tests = [items for _, items in lists if holds_tests(items)]
        if _is_instrument(document, source) and 1 in (len(lists), len(of_tests)):
            lists = [("", [document])]  # one instrument, with its tests in a list
        for path, items in lists:
            rows = [(n, row) for n, item in enumerate(items, 1) for row in rows_of(item, remarks)]
            grid = items_grid(rows, remarks if len(lists) == 1 else Remarks())
            grid.part = path if len(lists) > 1 else None
            if path:
                grid.remarks.note(f"Rows: {quoted(path)}.")
            yield grid


def _document(text: Text) -> Any:
    size = 0
    for piece in text.pieces():  # measured first, so that a refusal takes little memory
        if (size := size + len(piece)) > limits.JSON_BYTES:
            raise InputError(
                f"it is over {limits.JSON_BYTES // limits.MB} MB, the limit for one JSON document. "
                "Export it as JSON Lines, CSV or Parquet, which have none."
            )
    whole = b"".join(text.pieces()).decode()
    check_depth(whole)
    try:
        return DECODER.decode(whole)
    except json.JSONDecodeError as error:
        if error.pos >= len(whole.rstrip()) - 5 and whole.rstrip()[-1:] not in "]}":
            raise InputError("it is truncated. Copy or export it again.") from None
        if error.msg.startswith("Unterminated"):
            raise InputError("it is truncated. Copy or export it again.") from None
        raise InputError(
            f"it is truncated or not valid JSON: {error.msg.lower()} at line {error.lineno}, "
            f"column {error.colno}. Correct that place; JSON allows no comments or spare commas."
        ) from None


def _is_row(item: Item) -> bool:
    return any(found.column == "model" and found.sure for key in item for found in recognise(key))


def _is_instrument(document: Any, source: Source) -> bool:
    if not isinstance(document, dict):
        return False
    plain = {key for key, value in document.items() if not isinstance(value, list | dict)}
    return _is_row(document) or bool(plain.intersection(source.named))


def _cards(document: Any) -> list[Item]:
    """The state register's card that a document is, or its cards under their numbers."""
    if card := card_row(document):
        return [card]
    cards = list(map(card_row, document.values())) if isinstance(document, dict) else []
    return [card for card in cards if card] if all(cards) else []


def _lists(value: Any, path: str) -> Iterator[tuple[str, list[Any]]]:
    if is_list_of_objects(value):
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
    cells = [[cell_text(cell) for cell in row] + [None] * (width - len(row)) for row in rows]
    return pl.DataFrame(cells, dict.fromkeys(map(str, range(width)), pl.String), orient="row")
