"""Saying why a build failed, and keeping that in the home."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import polars as pl

from methods.errors import InputError
from transforms.home import Home
from transforms.home.failure import note_failure

NOTHING_LOST = "Nothing was published, and nothing is lost."
STOPPED = "The run was stopped, and nothing was published. Run it again."
_NO_ROOM = ("no space left", "disk is full", "file too large", "quota exceeded", "disk i/o")
_NO_MEMORY = ("memoryerror", "out of memory", "cannot allocate memory")
_KILLED = ("ChildProcessCrashException", "KilledWorker")
_ROWS_NAMED = 5


class BlockedError(InputError):
    """A blocking check does not hold. Has its step's rows of `validations` and `check_failures`."""

    def __init__(self, validations: pl.DataFrame, rows: pl.DataFrame) -> None:
        self.validations, self.rows = validations, rows
        broken = validations.filter("blocking", ~pl.col("passed"))
        remedy = (
            "Correct the rows, withdraw their file with `metrolife forget`, or change the check "
            "in metrolife.toml: with blocking = false it only warns."
            if broken["from_settings"].all()
            else "If a new file brought this about, withdraw it with `metrolife forget` and "
            "report the fault."
        )
        super().__init__(f"{describe_broken(broken, rows)}\nNothing was published. {remedy}")


def describe_broken(validations: pl.DataFrame, rows: pl.DataFrame) -> str:
    """Each check that does not hold, with the first rows that break it."""
    lines = []
    for check in validations.filter(~pl.col("passed")).iter_rows(named=True):
        table, wording, count = check["table_name"], check["expectation"], check["unexpected"]
        found = f"it is broken by {count:,} of {check['checked']:,} rows"
        if check["observed"] is not None:
            found = f"found {check['observed']}"
        lines.append(f"A check of {table} failed: {wording}; {found}.")
        named = rows.filter(table_name=table, expectation=wording).head(_ROWS_NAMED)
        lines += [f"  {place}: {value}" for place, value in named["place", "value"].iter_rows()]
        if 0 < named.height < count:
            lines.append(f"  and {count - named.height:,} more; see the Data quality page")
    # A file's text must not be able to send commands to the terminal.
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)


def explain(error: str) -> str:
    """What to tell the user of an error that no input caused, given as `Kind: message`."""
    if "Interrupt" in error.partition(":")[0]:
        return STOPPED
    if any(sign in error for sign in _KILLED):
        error = "one of its processes was killed, perhaps since it ran out of memory."
    if any(sign in error.lower() for sign in _NO_ROOM):
        remedy = "Free some space on the home's disk, and run again."
    elif any(sign in error.lower() for sign in _NO_MEMORY):
        remedy = "Free some memory or lower memory_limit in metrolife.toml, and run again."
    elif error.startswith(("ImportError", "ModuleNotFoundError")):
        remedy = "Install metrolife again, and run again."
    else:
        remedy = "`metrolife serve` shows the run's whole log."
    return f"The run failed: {error.strip().removesuffix(':')}\n{NOTHING_LOST} {remedy}"


@contextmanager
def noting_failure(home: Home, unless: Callable[[], bool] = lambda: False) -> Iterator[None]:
    """Keep the reason for a failure, for `status` and the dashboard."""
    try:
        yield
    except BaseException as error:
        if not unless():
            _note(home, error)
        raise


def _note(home: Home, error: BaseException) -> None:
    if isinstance(error, BlockedError):
        broken = error.validations.filter(~pl.col("passed"))
        note_failure(home, str(error), broken.to_dicts(), error.rows.to_dicts())
    elif isinstance(error, InputError):
        note_failure(home, str(error))
    else:
        note_failure(home, explain(f"{type(error).__name__}: {error}"))
