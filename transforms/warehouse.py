"""Opening the published warehouse, which nothing ever writes again."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from methods.errors import InputError
from transforms.home import Home
from transforms.home.builds import WAREHOUSE, latest_build

_Config = dict[str, str | bool | int | float | list[str]]

OFFLINE: _Config = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
}
_LOCKED: _Config = {"enable_external_access": False, "lock_configuration": True}
# Each thread of a sort needs memory of its own.
_LEAN: _Config = {"memory_limit": "512MB", "threads": 2}


def published(home: Path) -> Path | None:
    """The current build's DuckDB file; None if the home has no build. Each has a new path."""
    build = latest_build(Home.open(home))
    return build / WAREHOUSE if build else None


def connect(
    warehouse: Path, spill: str | None = None, *, lean: bool = False
) -> duckdb.DuckDBPyConnection:
    """A connection that can read this file and nothing else, and write only to `spill`.

    A `lean` one spills its sorts early, so that memory stays flat.
    """
    config = OFFLINE | (_LEAN if lean else {}) | ({"temp_directory": spill} if spill else _LOCKED)
    try:
        connection = duckdb.connect(warehouse, read_only=True, config=config)
    except duckdb.Error as error:
        raise InputError(
            f"The warehouse cannot be opened: {error}\nIf another program has it open for writing, "
            "close that; otherwise `metrolife run` builds it again."
        ) from None
    if spill:  # DuckDB refuses a folder and the lock together.
        for name, value in {"enable_progress_bar": False, **_LOCKED}.items():
            connection.execute(f"SET {name} = {value}")
    return connection


def open_warehouse(home: Path) -> duckdb.DuckDBPyConnection:
    """A read-only connection to a home's current build."""
    return connect(_current(home))


@contextmanager
def spilling(home: Path, *, lean: bool = False) -> Iterator[duckdb.DuckDBPyConnection]:
    """The same, but its large sorts spill to a temporary folder, and not to the home."""
    with (
        TemporaryDirectory(prefix="metrolife-") as spill,
        connect(_current(home), spill, lean=lean) as connection,
    ):
        yield connection


def _current(home: Path) -> Path:
    if warehouse := published(home):
        return warehouse
    raise InputError(
        f"{home} has no build yet. Make one with `metrolife run FILE` or `metrolife demo`, "
        "or name another home with --home."
    )
