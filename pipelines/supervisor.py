"""Runs Dagster's webserver and daemon, and ends them and all that they started.

It leads a process group of its own, and stops when its standard input closes. So it stops
whenever `metrolife serve` does, even if that was killed outright.
"""

import os
import select
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

_GRACE_SECONDS = 5
_LOAD = ("--module-name", "pipelines.definitions", "--log-level", "warning")
# The `dagster-daemon` command, whose script need not be on the PATH.
_DAEMON = (
    "from importlib.metadata import entry_points; "
    "entry_points(group='console_scripts')['dagster-daemon'].load()()"
)


def supervise(port: str) -> None:
    """Does not return: its last act is to kill its own group."""
    stop = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: stop.set())
    commands = [
        ("-m", "dagster_webserver", "--host", "127.0.0.1", "--port", port, *_LOAD),
        ("-c", _DAEMON, "run", *_LOAD),
    ]
    services = [
        subprocess.Popen([sys.executable, *command], stdin=subprocess.DEVNULL, stdout=sys.stderr)
        for command in commands
    ]
    while not stop.is_set() and all(service.poll() is None for service in services):
        closed, _, _ = select.select([sys.stdin], [], [], 0.2)
        if closed:
            break
    os.killpg(os.getpid(), signal.SIGTERM)
    deadline = time.monotonic() + _GRACE_SECONDS
    for service in services:
        with suppress(subprocess.TimeoutExpired):
            service.wait(max(0, deadline - time.monotonic()))
    os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    supervise(sys.argv[1])
