"""Great Expectations in a process of its own, which takes its seconds to load on another core.

Without that process, or if anything goes wrong in it, the suites run in this one.
"""

import atexit
import gc
import os
import pickle
import subprocess
import sys
from contextlib import suppress
from importlib import import_module

import polars as pl

from transforms.tables import Table

Tables = list[tuple[Table, pl.DataFrame]]

_SUITES = "pipelines.expectations"
_started: list[subprocess.Popen[bytes]] = []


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


def failing(tables: Tables) -> list[str]:
    """`expectations.failing`, in the other process if it answers."""
    answer = _ask(tables)
    return list(import_module(_SUITES).failing(tables)) if answer is None else answer


def _ask(tables: Tables) -> list[str] | None:
    for process in _started:
        if process.stdin and process.stdout and process.poll() is None:
            try:
                pickle.dump(tables, process.stdin)
                process.stdin.flush()
                return list(pickle.load(process.stdout))
            except Exception:  # a broken pipe, or whatever unpickling makes of a broken answer
                _stop(process)
    return None


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    with suppress(OSError), process:
        pass


def _answer() -> None:
    """Until the questions end, as they do when the process that asks is killed."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    gc.disable()
    suites = import_module(_SUITES)
    gc.freeze()
    gc.enable()
    with suppress(EOFError):
        while True:
            pickle.dump(suites.failing(pickle.load(sys.stdin.buffer)), answers)
            answers.flush()


if __name__ == "__main__":
    _answer()
