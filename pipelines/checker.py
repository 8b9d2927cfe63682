"""Great Expectations in a process of its own, which takes its seconds to load on another core.

Without that process, or if anything goes wrong in it, the suites run in this one.
"""

import atexit
import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from threading import Lock

import polars as pl

from transforms.tables import Table

_SUITES = "pipelines.expectations"
_started: list[subprocess.Popen[bytes]] = []
_one_at_a_time = Lock()


def start() -> None:
    """Begin to load the suites, if that will save time."""
    if _started or _SUITES in sys.modules or pl.thread_pool_size() < 2:
        return
    with suppress(OSError):
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
        _started.append(process)
        atexit.register(_stop, process)


def verdict(table: Table, rows: pl.DataFrame) -> tuple[bool, list[str]]:
    """Whether some rows meet a table's suite, and the wording of its expectations."""
    with _one_at_a_time:
        return _ask(table, rows) or _verdict(table, rows)


def find_faults(
    table: Table, parts: Iterable[pl.DataFrame]
) -> dict[str, tuple[int, pl.DataFrame, list[str]]]:
    """`expectations.find_faults`, in this process."""
    with _one_at_a_time:
        return dict(import_module(_SUITES).find_faults(table, parts))


def _ask(table: Table, rows: pl.DataFrame) -> tuple[bool, list[str]] | None:
    for process in _started:
        if process.stdin and process.stdout and process.poll() is None:
            try:
                pickle.dump((table, rows), process.stdin)
                process.stdin.flush()
                passed, wordings = pickle.load(process.stdout)
            except Exception:  # a broken pipe, or whatever unpickling makes of a broken answer
                _stop(process)
            else:
                return passed, wordings
    return None


def _verdict(table: Table, rows: pl.DataFrame) -> tuple[bool, list[str]]:
    suites = import_module(_SUITES)
    return suites.passes(table, [rows]), list(suites.expectations(table))


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    with suppress(OSError), process:
        pass


def _answer() -> None:
    """Until the questions end, as they do when the process that asks is killed."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    gc.disable()
    import_module(_SUITES)
    gc.freeze()
    gc.enable()
    with suppress(EOFError):
        while True:
            pickle.dump(_verdict(*pickle.load(sys.stdin.buffer)), answers)
            answers.flush()


if __name__ == "__main__":
    _answer()
