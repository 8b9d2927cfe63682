"""Writes that a crash or a full disk leaves either done or not begun."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from threading import Event


def write_text(path: Path, text: str) -> None:
    """Replace a file's text in one step."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.draft")
    try:
        draft.write_bytes(text.encode())
        commit(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def commit(draft: Path, path: Path) -> None:
    """Give a finished file, or a folder of files, its name, once its bytes are on the disk."""
    for written in [*draft.iterdir(), draft] if draft.is_dir() else [draft]:
        _flush(written)
    draft.replace(path)
    _flush(path.parent)


@contextmanager
def flushing(path: Path) -> Iterator[None]:
    """Send a large file to the disk while other work goes on, so that `commit` need not wait."""
    done = Event()

    def flush() -> None:
        while not done.wait(0.1):
            _flush(path)

    with ThreadPoolExecutor(1) as thread:
        flushed = thread.submit(flush)
        try:
            yield
        finally:
            done.set()
        # The system tells of a failed write only once.
        flushed.result()


def _flush(path: Path) -> None:
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
