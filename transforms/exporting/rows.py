"""Streaming a table, in an order that never depends on how it is stored, or a user's query."""

import difflib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import duckdb
import polars as pl
import pyarrow as pa

from methods.errors import InputError
from transforms.tables import TABLES

Rows = Iterator[pl.DataFrame]
"""Slices of one result. There is always a first, so that an empty result has its columns."""

_SLICE = 50_000
# What DuckDB says to a statement that would write; the last, to one on a view.
_WRITING = ("read-only mode", "configuration has been locked", "base table")
_BY_TIME = ("model", "batch", "years")
_BY_ROW = ("file_number", "part", "row")
# For the tables that declare no key.
_NATURAL_ORDER = {
    "records": (*_BY_ROW, "test_point", "stage"),
    "quarantine": _BY_ROW,
    "verifications": ("model", "batch", "serial", "variant", "verified_on", "kind"),
    "remaining_life": ("model", "batch", "serial", "variant", "last_verified_on"),
    "margins": ("model", "batch", "serial", "variant", "test_point"),
    "reliability_curves": _BY_TIME,
    "observed_reliability": _BY_TIME,
}


def table_named(name: str) -> str:
    """A table's name, or a refusal that suggests the nearest."""
    if name.lower() in TABLES:
        return name.lower()
    nearest = [table for table in TABLES if name.lower() in table]
    nearest = nearest or difflib.get_close_matches(name.lower(), TABLES, n=2)
    hint = " or ".join(f'"{table}"' for table in nearest[:3])
    hint = f"Did you mean {hint}? " if hint else ""
    raise InputError(f'There is no table "{name}". {hint}The tables: {", ".join(sorted(TABLES))}.')


def table_rows(warehouse: duckdb.DuckDBPyConnection, name: str) -> Rows:
    """A whole table, by its key or else its natural order."""
    table = TABLES[name]
    order = [f'"{column}" NULLS FIRST' for column in table.key or _NATURAL_ORDER.get(name, ())]
    if not table.key:
        # A hash settles the ties at a fraction of the cost of sorting by every column.
        order.append("hash(*COLUMNS(*))" if order else "ALL")
    return selected_rows(warehouse, f'FROM "{name}" ORDER BY {", ".join(order)}')


def selected_rows(
    warehouse: duckdb.DuckDBPyConnection, query: str, values: Mapping[str, Any] | None = None
) -> Rows:
    """The result of one of the project's own queries."""
    try:
        yield from _slices(warehouse.sql(query, params=values).to_arrow_reader(_SLICE))
    except duckdb.CatalogException as error:
        raise InputError(
            f"This build is from another version of metrolife. `metrolife run` renews it.\n{error}"
        ) from None
    except duckdb.Error as error:
        raise InputError(f"The warehouse could not be read: {error}") from None


def query_rows(warehouse: duckdb.DuckDBPyConnection, query: str) -> tuple[list[str], Rows]:
    """The column names, which may repeat, and the rows of a user's query."""
    with _explained():
        result = warehouse.sql(query)
        if result is None:
            raise InputError('The query gives no rows. Try "SELECT * FROM forecast_intervals".')
        # Lists, intervals and the like have no form in CSV but DuckDB's own text.
        columns = ", ".join(
            f"#{place}{'' if kind.id in ('double', 'float') else '::VARCHAR'} AS c{place}"
            for place, kind in enumerate(result.types, 1)
        )
        names, reader = result.columns, result.project(columns).to_arrow_reader(_SLICE)

    def rows() -> Rows:
        with _explained():
            yield from _slices(reader)

    return names, rows()


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except duckdb.Error as error:
        closed = isinstance(error, duckdb.PermissionException) or any(
            words in str(error) for words in _WRITING
        )
        hint = "\n`sql` only reads the warehouse. To write a file, use `metrolife export`."
        raise InputError(f"{error}{hint if closed else ''}") from None


def _slices(reader: pa.RecordBatchReader) -> Rows:
    empty = True
    try:
        for batch in reader:
            empty = False
            yield pl.DataFrame(batch)
    except (OSError, pa.ArrowException) as error:  # How Arrow passes on DuckDB's later errors.
        raise duckdb.Error(str(error)) from None
    if empty:
        yield pl.DataFrame(pa.Table.from_batches([], reader.schema))  # `empty_table` imports pandas
