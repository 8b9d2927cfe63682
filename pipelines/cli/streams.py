"""Standard output and error that behave alike on every system, also when they are redirected."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

# Windows reports a write to a closed pipe as an invalid argument.
_CLOSED_PIPE = (errno.EPIPE, errno.EINVAL)


class ReaderGone(SystemExit):
    """Standard output was closed, as by `| head`. The command may end there, with status 0."""


@contextmanager
def portable_streams() -> Iterator[None]:
    """No character is an error to print, and a closed standard output raises `ReaderGone`."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows gives a redirected stream its code page, which lacks most of the world's
            # letters. A terminal's encoding, and one that the user chose, are kept.
            chosen = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=None if chosen else "utf-8", errors="backslashreplace")
    usual = sys.stdout
    if not isinstance(usual, io.TextIOWrapper) or usual.isatty():
        yield
        return
    pipe = io.BufferedWriter(_Pipe(usual.buffer))
    sys.stdout = watched = io.TextIOWrapper(pipe, usual.encoding, usual.errors)
    try:
        yield
    finally:
        sys.stdout = usual
        with suppress(ReaderGone):
            watched.flush()


class _Pipe(io.RawIOBase):
    """Only here can a closed pipe be told from the same error elsewhere, which is a failure."""

    def __init__(self, output: BinaryIO) -> None:
        self._output, self._gone = output, False

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._output.fileno()

    def write(self, data: Any) -> int:
        if self._gone:
            return len(data)
        try:
            written = self._output.write(data)
            self._output.flush()
        except OSError as error:
            self._gone = True
            with suppress(OSError):  # Python would try the rest again as it exits.
                os.dup2(os.open(os.devnull, os.O_WRONLY), self.fileno())
            if error.errno in _CLOSED_PIPE:
                raise ReaderGone(0) from None
            raise
        return written
