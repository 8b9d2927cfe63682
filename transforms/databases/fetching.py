"""Running a user's query through SQLAlchemy: read-only, in batches, and never telling the URL."""

import os
import re
import sqlite3
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import quote, quote_plus, unquote

import sqlalchemy as sa

from methods.errors import InputError
from transforms.settings.databases import STARTED_IN, Database

Batch = tuple[list[str], Sequence[Sequence[Any]]]
"""The names of the columns, and some rows."""

# A batch is sized to about this many characters, so that wide rows take no more memory.
_BATCH_CHARACTERS = 4_000_000
_FIRST_BATCH_ROWS = 50
# A run holds the home's lock, so it must not wait for ever on a server that does not answer.
_CONNECT_SECONDS = 20
_SECRET_KEY = re.compile(r"pass|pwd|secret|token|key|credential", re.IGNORECASE)
_SECRET_IN_TEXT = re.compile(r"(?:pwd|password)\s*=\s*(?:\{(.*?)\}(?!\})|([^;]*))", re.IGNORECASE)
_FORM = "Write it as postgresql://USER:PASSWORD@HOST/DATABASE or sqlite:///PATH"


@dataclass(frozen=True)
class _Backend:
    """A kind of server. Its `driver` is installed by the extra of that name.

    `timeout` is the URL's key for the time allowed to connect. `guards` run before the query.
    """

    extra: str
    driver: str
    timeout: str | None
    guards: tuple[str, ...]


_MYSQL = _Backend("mysql", "pymysql", "connect_timeout", ("SET SESSION TRANSACTION READ ONLY",))
_BACKENDS = {
    "postgresql": _Backend(
        "postgresql",
        "psycopg",
        "connect_timeout",
        (
            "SET TRANSACTION READ ONLY",
            "SELECT set_config('statement_timeout', '1h', true) "
            "WHERE current_setting('statement_timeout') = '0'",
        ),
    ),
    "mysql": _MYSQL,
    "mariadb": _MYSQL,
    "oracle": _Backend("oracle", "oracledb", None, ("SET TRANSACTION READ ONLY",)),
    "mssql": _Backend("mssql", "pyodbc", None, ()),  # It has no read-only transaction.
}


def fetch(database: Database) -> Generator[Batch, None, None]:
    """The query's rows; there is always a first batch. Nothing is ever committed."""
    text = os.environ.get(database.url_env, "").strip()
    if not text:
        raise InputError(
            f"the environment variable {database.url_env} is not set. Set it to the database's URL."
        )
    url = _parse(text, database.url_env)
    stage = "it could not be reached"
    remedy = f"Check that the server is up, and the URL in {database.url_env}"
    try:
        with _engine(url).connect() as connection:
            stage, remedy = "its query failed", "Check the query, and the user's right to run it"
            yield from _batches(connection, database.query)
        return
    except (ImportError, sa.exc.NoSuchModuleError) as error:
        backend = _BACKENDS.get(url.get_backend_name())
        stage, cause = "its driver is not installed", str(error)
        remedy = "Check the start of the URL, and install that SQLAlchemy driver"
        if backend and url.drivername.partition("+")[2] in ("", backend.driver):
            remedy = f"Install it with: pip install 'metrolife[{backend.extra}]'"
    except Exception as error:  # Drivers raise all manner of things.
        cause = str(getattr(error, "orig", None) or error) or type(error).__name__
    # Raised out here, it does not carry the driver's error, which may quote the password.
    raise InputError(f"{stage} ({_without_secrets(cause, text, url)}). {remedy}.")


def _parse(text: str, variable: str) -> sa.URL:
    try:
        url = sa.make_url(re.sub(r"^postgres(?=[:+])", "postgresql", text))
    except (sa.exc.ArgumentError, ValueError):
        url = None
    # After a bare @ in the password, the rest of it would be looked up as a host.
    if url is None or (url.host and "@" in f"{url.host}{url.database}"):
        raise InputError(
            f"{variable} holds no SQLAlchemy URL. {_FORM}, with %40 for an @ in the password."
        )
    return url


def _engine(url: sa.URL) -> sa.Engine:
    options: dict[str, Any] = {}
    if backend := _BACKENDS.get(url.get_backend_name()):
        if "+" not in url.drivername and find_spec(backend.driver):
            url = url.set(drivername=f"{url.drivername}+{backend.driver}")
        known = url.get_driver_name() in (backend.driver, "psycopg2", "mysqldb")
        if known and backend.timeout and backend.timeout not in url.query:
            url = url.update_query_dict({backend.timeout: str(_CONNECT_SECONDS)})
    elif url.drivername in ("sqlite", "sqlite+pysqlite"):
        file = url.database or ""
        file = file.removeprefix("file:") if "uri" in url.query else file
        path = Path(os.environ.get(STARTED_IN, ""), file).absolute()
        # Opened in the usual way, a mistyped path would become a new, empty database.
        options["creator"] = lambda: sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)
    return sa.create_engine(url, poolclass=sa.NullPool, **options)


def _batches(connection: sa.Connection, query: str) -> Generator[Batch, None, None]:
    backend = _BACKENDS.get(connection.dialect.name)
    guards = ("PRAGMA query_only = ON",) if connection.dialect.name == "sqlite" else ()
    for guard in backend.guards if backend else guards:
        connection.exec_driver_sql(guard).close()
    # The query goes as it is written: % and : in it are not parameters.
    options = {"stream_results": True, "no_parameters": True}
    with connection.exec_driver_sql(query.strip().rstrip(";"), execution_options=options) as result:
        names, rows = list(result.keys()), result.fetchmany(_FIRST_BATCH_ROWS)
        yield names, rows
        while rows:
            sample = rows[:: max(1, len(rows) // _FIRST_BATCH_ROWS)]
            width = sum(len(str(value)) + 8 for row in sample for value in row) // len(sample)
            if rows := result.fetchmany(max(1, _BATCH_CHARACTERS // width)):
                yield names, rows


def _without_secrets(message: str, text: str, url: sa.URL) -> str:
    """A driver's words on one line, without the URL or any spelling of a password in it."""
    secrets = [url.password, os.environ.get("PGPASSWORD")]
    if written := re.search(r"://[^:/]*:(.*)@", text):
        secrets += [written[1], *written[1].split("@")]
    for key, values in url.normalized_query.items():
        for value in values:
            secrets += [value] if _SECRET_KEY.search(key) else []
            secrets += [braced or bare for braced, bare in _SECRET_IN_TEXT.findall(value)]
    spellings = {text} | {
        spelling
        for secret in filter(None, secrets)
        for spelling in (
            *(secret, unquote(secret), quote(secret, safe=""), quote_plus(secret)),
            repr(secret)[1:-1],
        )
    }
    for spelling in sorted(spellings, key=len, reverse=True):
        message = message.replace(spelling, "***")
    # PostgreSQL goes on to quote the query inside the cursor's own statement.
    message = " ".join(message.partition("\nLINE ")[0].split()).rstrip(".")
    return "".join(filter(str.isprintable, message))[:500]
