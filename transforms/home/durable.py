"""Writes that a crash or a full disk leaves either done or not begun."""

import os
from pathlib import Path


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


def _flush(path: Path) -> None:
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
