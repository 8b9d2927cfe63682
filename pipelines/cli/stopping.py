"""Stopping at once on Ctrl-C or SIGTERM, with nothing left behind.

Python runs a signal's handler only between its own steps, and DuckDB may not return for minutes. So
a thread waits for the signal, clears up and ends the process.
"""

import os
import shutil
import signal
import socket
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_STOPS = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def stoppable() -> Iterator[list[Path]]:
    """Gives a list for the files that a stop must delete. Temporary folders go of themselves."""
    drafts: list[Path] = []
    heard, told = socket.socketpair()
    told.setblocking(False)
    with heard, told, tempfile.TemporaryDirectory(prefix="metrolife-") as scratch:
        watcher = threading.Thread(target=_watch, args=[heard, drafts, Path(scratch)], daemon=True)
        watcher.start()
        wakeup = signal.set_wakeup_fd(told.fileno())
        handlers = {stop: signal.signal(stop, lambda *_: None) for stop in _STOPS}
        usual, tempfile.tempdir = tempfile.tempdir, scratch
        try:
            yield drafts
        finally:
            tempfile.tempdir = usual
            for stop, handler in handlers.items():
                signal.signal(stop, handler)
            signal.set_wakeup_fd(wakeup)
            told.shutdown(socket.SHUT_WR)
            watcher.join()


def _watch(heard: socket.socket, drafts: list[Path], scratch: Path) -> None:
    while number := heard.recv(1):
        if number[0] in _STOPS:
            with suppress(OSError):
                # Under another name, the work that is still going on can add nothing to it.
                scratch = scratch.rename(f"{scratch}-stopped")
            shutil.rmtree(scratch, ignore_errors=True)
            for draft in drafts:
                with suppress(OSError):
                    draft.unlink()
            os._exit(128 + number[0])
