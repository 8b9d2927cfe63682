"""A query's rows in a scratch DuckDB file, where they can be sorted and compared in little memory.

A column's values need not be of one type (SQLite's often are not), and its type may change from one
snapshot to the next. So each value is held as text, and each column remembers the kinds of value
that it has met. It takes a type only when it is written out.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import chain
from pathlib import Path
from types import NoneType
from typing import Any

import duckdb
import polars as pl
import pyarrow as pa
from pyarrow import parquet

from methods.errors import InputError
from transforms.databases.fetching import Batch
from transforms.reading.remarks import quoted
from transforms.warehouse import OFFLINE

Scratch = duckdb.DuckDBPyConnection
#: The column that numbers, from 1, the rows loaded from a file.
ROW = '"metrolife row"'

_SLICE = 65_536
# DuckDB's share of `memory_limit`. The readers work beside it, and keep what they free for a while.
_SHARE_OF_MEMORY = 0.25
_LEAST_BYTES, _MOST_BYTES = 150 * 10**6, 500 * 10**6
# A double holds 15 digits. A longer whole number is a serial, and must keep them all.
_LONG_NUMBER = r"^-?\d{16,}$"


def _decoded(value: bytes) -> str:
    try:
        return bytes(value).decode()
    except UnicodeDecodeError:
        return value.hex()


# For each class of value, the type that it asks for and its text. Any other is text by `str`.
_SPELLINGS: dict[type, tuple[str, Callable[[Any], str]]] = {
    int: ("BIGINT", str),
    float: ("DOUBLE", str),
    Decimal: ("DOUBLE", lambda value: format(value, "f")),
    date: ("DATE", str),
    # The time as the clock showed it, since a test belongs to its local day.
    datetime: ("TIMESTAMP", lambda value: str(value.replace(tzinfo=None))),
    timedelta: ("VARCHAR", lambda value: f"{value.days} days"),
    bool: ("VARCHAR", json.dumps),
    **dict.fromkeys((bytes, bytearray, memoryview), ("VARCHAR", _decoded)),
}
_OTHER = ("VARCHAR", str)
_WIDER = ({"BIGINT", "DOUBLE"}, "DOUBLE"), ({"DATE", "TIMESTAMP"}, "TIMESTAMP")


@dataclass(frozen=True)
class Rows:
    """`source` is a table or subquery of texts. `kinds` has the types met in each column."""

    source: str
    kinds: dict[str, set[str]]

    def followed_by(self, other: "Rows") -> "Rows":
        """Both, matched by the columns' names."""
        ours = {name.lower(): name for name in self.kinds}  # as DuckDB matches them
        kinds = dict(self.kinds)
        for name, met in other.kinds.items():
            name = ours.get(name.lower(), name)
            kinds[name] = kinds.get(name, set()) | met
        return Rows(f"(FROM {self.source} UNION ALL BY NAME FROM {other.source})", kinds)

    def select(self, names: Iterable[str] | None = None) -> str:
        """A query for some columns or all, each in its type, in an order that the values decide."""
        columns = (
            f"{_sql(name)}::{_type(self.kinds[name])} AS {_sql(name)}"
            for name in names or self.kinds
        )
        return f"SELECT {', '.join(columns)} FROM {self.source} ORDER BY ALL"


@contextmanager
def scratch_database(folder: Path, memory_bytes: int) -> Iterator[Scratch]:
    """An empty database in a folder that the caller clears away."""
    memory = min(max(int(memory_bytes * _SHARE_OF_MEMORY), _LEAST_BYTES), _MOST_BYTES)
    with duckdb.connect(folder / "rows.duckdb", config=OFFLINE) as scratch:
        # One thread keeps a sort small, and makes equal rows into equal files.
        scratch.execute(f"SET memory_limit = '{memory}B'; SET threads = 1")
        scratch.execute("SET enable_progress_bar = false")
        yield scratch


def store(scratch: Scratch, table: str, frames: Iterable[pl.DataFrame]) -> None:
    """Make a table of some frames, of which there is at least one."""
    statement = f"CREATE OR REPLACE TABLE {table} AS FROM frame"
    for frame in frames:
        scratch.register("frame", frame.to_arrow())
        scratch.execute(statement)
        statement = f"INSERT INTO {table} FROM frame"


def load_batches(scratch: Scratch, table: str, batches: Iterator[Batch]) -> Rows:
    """Store a query's result."""
    first = next(batches)
    kinds: dict[str, set[str]] = {name: set() for name in _distinct(first[0])}

    def frame(rows: Sequence[Sequence[Any]]) -> pl.DataFrame:
        columns = zip(*rows, strict=True) if rows else [()] * len(kinds)
        named = zip(kinds, columns, strict=True)
        return pl.DataFrame({name: _texts(values, kinds[name]) for name, values in named})

    store(scratch, table, (frame(rows) for _, rows in chain([first], batches)))
    return Rows(table, kinds)


def load_file(scratch: Scratch, table: str, path: Path) -> Rows:
    """Store a file that `write_file` wrote, with the column `ROW`."""
    # Given its path, either library would read marks in it as a pattern or a URL.
    with path.open("rb") as file:
        stored = parquet.ParquetFile(file)
        batches = stored.iter_batches(_SLICE, use_threads=False)
        scratch.register("file", pa.RecordBatchReader.from_batches(stored.schema_arrow, batches))
        typed = scratch.table("file")
        types = dict(zip(typed.columns, map(str, typed.types), strict=True))
        scratch.execute(
            f"CREATE TABLE {table} AS "
            f"SELECT COLUMNS(*)::VARCHAR, row_number() OVER () AS {ROW} FROM file"
        )
    counts = ", ".join(f"count({_sql(name)})" for name in types)
    [filled] = scratch.execute(f"SELECT {counts} FROM {table}").fetchall()
    return Rows(table, {n: {types[n]} if k else set() for n, k in zip(types, filled, strict=True)})


def write_file(scratch: Scratch, path: Path, name: str, *queries: str) -> None:
    """Write the results of queries with the same columns, one after another, as Parquet.

    The database's name goes into the file, so that two with equal rows are still two files.
    """
    schema = scratch.sql(queries[0]).limit(0).to_arrow_table().schema
    with (
        path.open("wb") as file,
        parquet.ParquetWriter(
            file, schema.with_metadata({"database": name}), compression="zstd"
        ) as writer,
    ):
        for query in queries:
            for batch in scratch.sql(query).to_arrow_reader(_SLICE):
                writer.write_batch(batch)


def summarise(scratch: Scratch, rows: Rows) -> tuple[int, str]:
    """How many rows there are, and a digest of them that their order does not change."""
    columns = ", ".join(map(_sql, rows.kinds))
    [(count, total)] = scratch.execute(
        f"SELECT count(*), sum(md5_number_lower([{columns}]::VARCHAR)) FROM {rows.source}"
    ).fetchall()
    return count, json.dumps([total, {name: _type(met) for name, met in rows.kinds.items()}])


def _distinct(names: list[str]) -> list[str]:
    names = [name or f"column {place}" for place, name in enumerate(names, 1)]
    lower = [name.lower() for name in names]
    for name in names:
        if lower.count(name.lower()) > 1:
            raise InputError(
                f"its query gives two columns named {quoted(name)}. Leave one out, or rename it "
                "with AS."
            )
    return names


def _texts(values: Sequence[Any], kinds: set[str]) -> pl.Series:
    """A column's values as text. Adds the types that they ask for to `kinds`."""
    ways = {cls: _SPELLINGS.get(cls, _OTHER) for cls in set(map(type, values)) - {NoneType}}
    met = {kind for kind, _ in ways.values()}
    if ways.keys() - {str}:
        values = [None if value is None else ways[type(value)][1](value) for value in values]
    texts = pl.Series(values, dtype=pl.String)
    if met & {"BIGINT", "DOUBLE"} and texts.str.contains(_LONG_NUMBER).any():
        met.add("VARCHAR")
    kinds |= met
    return texts


def _type(kinds: set[str]) -> str:
    if len(kinds) == 1:
        return next(iter(kinds))
    return next((wider for pair, wider in _WIDER if kinds == pair), "VARCHAR")


def _sql(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
