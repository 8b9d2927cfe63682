"""Compiling each of Dagster's SQL statements once in a run.

Dagster makes a new SQLAlchemy engine for every event that it logs, and each engine compiles its
statements afresh. That is about a seventh of a small run's processor time.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection, Dialect, Engine, event


@contextmanager
def compiled_once() -> Iterator[None]:
    """Meanwhile, this process's SQLite connections share their compiled statements."""
    compiled: dict[Any, Any] = {}
    dialects: list[Dialect] = []

    def share(connection: Connection) -> None:
        if connection.dialect.name == "sqlite":
            if not dialects:
                dialects.append(connection.dialect)
            # A statement is kept under the dialect that compiled it, so that must be shared too.
            connection.dialect = dialects[0]
            connection.execution_options(compiled_cache=compiled)

    event.listen(Engine, "engine_connect", share)
    try:
        yield
    finally:
        event.remove(Engine, "engine_connect", share)
