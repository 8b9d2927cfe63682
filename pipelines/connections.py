"""Reusing the connections and the compiled statements of Dagster's log during a run.

Dagster makes a new SQLAlchemy engine for each of a run's thousand queries. Each opens its SQLite
file, parses the schema and compiles its statement afresh, and SQLite flushes its whole journal
whenever its last connection closes. Together that is about a quarter of a small run.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Dialect, Engine, event


@contextmanager
def reused(folder: Path) -> Iterator[None]:
    """Meanwhile, this process keeps its connections to the SQLite files in and under a folder."""
    compiled: dict[Any, Any] = {}
    dialects: list[Dialect] = []
    idle: dict[str, list[sqlite3.Connection]] = defaultdict(list)
    opened: list[sqlite3.Connection] = []

    class Kept(sqlite3.Connection):
        def __init__(self, path: str, **options: Any) -> None:
            options["check_same_thread"] = False  # another thread may be the next to take it
            super().__init__(path, **options)
            self.path = path
            opened.append(self)

        def close(self) -> None:
            idle[self.path].append(self)

    def connect(dialect: Dialect, _: object, arguments: list[Any], options: dict[str, Any]) -> Any:
        if dialect.name != "sqlite" or not Path(path := arguments[0]).is_relative_to(folder):
            return None  # SQLAlchemy then connects as usual
        try:
            return idle[path].pop()
        except IndexError:
            return Kept(path, **options)

    def share(connection: Connection) -> None:
        if isinstance(connection.connection.dbapi_connection, Kept):
            if not dialects:
                dialects.append(connection.dialect)
            # A statement is kept under the dialect that compiled it, so that must be shared too.
            connection.dialect = dialects[0]
            connection.execution_options(compiled_cache=compiled)

    event.listen(Dialect, "do_connect", connect)
    event.listen(Engine, "engine_connect", share)
    try:
        yield
    finally:
        event.remove(Engine, "engine_connect", share)
        event.remove(Dialect, "do_connect", connect)
        for connection in opened:
            sqlite3.Connection.close(connection)
