"""Opening the published warehouse, which nothing ever writes again."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from threading import Lock
from uuid import uuid4

import duckdb

from methods.errors import InputError
from transforms.home import Home
from transforms.home.builds import WAREHOUSE, latest_build, working_settings
from transforms.settings import Settings

_Config = dict[str, str | bool | int | float | list[str]]

OFFLINE: _Config = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
}
# DuckDB's share of `memory_limit`. The rest is for Python, its libraries and the rows fetched.
_SHARE_OF_MEMORY = 0.5
# Each thread of a sort needs about this much of its own, by DuckDB's advice.
_BYTES_PER_THREAD = 125 * 10**6
# Enough for a sort that is streamed out; with more it is hardly quicker.
_LEAN_BYTES = 512 * 10**6
_LEAN_THREADS = 2
# The connections of one process to one file share their settings, so only the first may set them.
_configuring = Lock()


def published(home: Path) -> Path | None:
    """The current build's DuckDB file; None if the home has no build. Each has a new path."""
    build = latest_build(Home.open(home))
    return build / WAREHOUSE if build else None


def connect(
    warehouse: Path, spill: str | None = None, *, lean: bool = False
) -> duckdb.DuckDBPyConnection:
    """A connection that can read this file and nothing else, within its home's `memory_limit`.

    What does not fit goes to the folder `spill`, by default a temporary one. A `lean` connection
    spills its sorts early, so that memory stays flat.
    """
    try:
        connection = duckdb.connect(warehouse, read_only=True, config=OFFLINE)
    except duckdb.Error as error:
        raise InputError(
            f"The warehouse cannot be opened: {error}\nIf another program has it open for writing, "
            "close that; otherwise `metrolife run` builds it again."
        ) from None
    with _configuring:
        [(locked,)] = connection.execute("SELECT current_setting('lock_configuration')").fetchall()
        if not locked:
            for name, value in _limits(warehouse, spill, lean).items():
                literal = str(value).replace("'", "''")  # a bound value would import pandas
                connection.execute(f"SET {name} = '{literal}'")
    return connection


def _limits(warehouse: Path, spill: str | None, lean: bool) -> _Config:
    """In the order in which DuckDB accepts them."""
    # A warehouse lies in HOME/builds/N, or in HOME/work/RUN/build until it is published.
    homes = (Home(folder) for folder in Path(warehouse).absolute().parents[2:4])
    home = next((home for home in homes if home.exists), None)
    memory = int((working_settings(home) if home else Settings()).memory_bytes * _SHARE_OF_MEMORY)
    threads = min(os.cpu_count() or 1, max(1, memory // _BYTES_PER_THREAD))
    return {
        "memory_limit": f"{min(memory, _LEAN_BYTES) if lean else memory}B",
        "threads": min(threads, _LEAN_THREADS) if lean else threads,
        # DuckDB makes the folder when it first needs it, and removes it on closing.
        "temp_directory": spill or str(Path(gettempdir(), f"metrolife-{uuid4().hex}")),
        "enable_progress_bar": False,
        "enable_external_access": False,
        "lock_configuration": True,
    }


def open_warehouse(home: Path) -> duckdb.DuckDBPyConnection:
    """A read-only connection to a home's current build."""
    return connect(_current(home))


@contextmanager
def spilling(home: Path, *, lean: bool = False) -> Iterator[duckdb.DuckDBPyConnection]:
    """The same, with a folder for its large sorts that goes even if the query is interrupted."""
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
