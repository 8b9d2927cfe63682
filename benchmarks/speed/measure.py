"""Running a command and measuring it."""

import contextlib
import os
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import psutil


@dataclass(frozen=True)
class Measured:
    """A finished command: wall and CPU time, peak resident memory, and its standard output."""

    seconds: float
    cpu_seconds: float
    peak_gb: float
    output: str


def measure(*command: str | Path) -> Measured:
    """Run a command to its end. Its memory is that of all its processes together."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as messages:
        os.sync()  # or it would wait for what the command before it wrote
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=messages)
        done, samples = threading.Event(), [0]
        watcher = threading.Thread(target=_watch, args=(process.pid, done, samples), daemon=True)
        watcher.start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        done.set()
        watcher.join()
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        messages.seek(0)
        if process.returncode:
            words = " ".join(map(str, command))
            raise RuntimeError(f"{words} ended with {process.returncode}:\n{messages.read()}")
        # The kernel's figure misses no spike, but is that of the largest single process.
        largest = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        peak = max(largest, *samples) / 1e9
        return Measured(seconds, usage.ru_utime + usage.ru_stime, peak, output.read())


def _watch(pid: int, done: threading.Event, samples: list[int]) -> None:
    while not done.wait(0.25):
        with contextlib.suppress(psutil.Error):
            root = psutil.Process(pid)
            samples.append(sum(each.memory_info().rss for each in (root, *root.children(True))))
