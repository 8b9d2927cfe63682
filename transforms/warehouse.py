"""Opening the published warehouse, which nothing ever writes again."""

from pathlib import Path

import duckdb

from methods.errors import InputError
from transforms.home import Home
from transforms.home.builds import WAREHOUSE, latest_build

OFFLINE: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
}


def published(home: Path) -> Path | None:
    """The current build's DuckDB file; None if the home has no build. Each has a new path."""
    build = latest_build(Home.open(home))
    return build / WAREHOUSE if build else None


def connect(warehouse: Path) -> duckdb.DuckDBPyConnection:
    """A connection that can read this file and nothing else, and write nothing."""
    try:
        return duckdb.connect(
            warehouse,
            read_only=True,
            config={**OFFLINE, "enable_external_access": False, "lock_configuration": True},
        )
    except duckdb.Error as error:
        raise InputError(
            f"The warehouse cannot be opened: {error}\nIf another program has it open for writing, "
            "close that; otherwise `metrolife run` builds it again."
        ) from None


def open_warehouse(home: Path) -> duckdb.DuckDBPyConnection:
    """A read-only connection to a home's current build."""
    if warehouse := published(home):
        return connect(warehouse)
    raise InputError(
        f"{home} has no build yet. Make one with `metrolife run FILE` or `metrolife demo`, "
        "or name another home with --home."
    )
