"""Where `export` and `report` write: a file appears whole, or what was there stays."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from methods.errors import InputError
from pipelines.cli.stopping import stoppable
from transforms.home import Home, durable

STANDARD_OUTPUT = Path("-")


@contextmanager
def output_file(path: Path, home: Path) -> Iterator[BinaryIO]:
    """The file to write to; `-` is standard output."""
    with stoppable() as drafts, _opened(path, home, drafts) as file:
        yield file


@contextmanager
def _opened(path: Path, home: Path, drafts: list[Path]) -> Iterator[BinaryIO]:
    if path == STANDARD_OUTPUT:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    path = path.expanduser()
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give --output the name of a file.")
    if path.exists() and not path.is_file():  # A pipe or a device cannot be replaced.
        with path.open("wb") as file:
            yield file
        return
    target, folder = path.resolve(), Home.open(home)
    if folder.owns(target) or target == folder.settings_file:
        raise InputError(f"{path} is part of the home's own files. Choose another --output.")
    if not target.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}. Make it, or choose another --output.")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"{path} is read-only. Choose another --output.")
    draft = target.with_name(f".metrolife-{os.getpid()}.draft")
    drafts.append(draft)
    try:
        with draft.open("wb") as file:
            yield file
        if target.exists():
            shutil.copymode(target, draft)
        durable.commit(draft, target)
    except OSError as error:
        raise InputError(
            f"{path} could not be written: {error.strerror or error}. Check the rights, and the "
            "free space there and in the temporary folder."
        ) from None
    finally:
        draft.unlink(missing_ok=True)
