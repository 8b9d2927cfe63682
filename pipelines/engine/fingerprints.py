"""Hashes that say whether work has to be done again. Cheap to import, for runs with nothing new."""

import hashlib
import json
import sys
from datetime import date
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import methods
import transforms
from methods.errors import InputError
from transforms.home import Home
from transforms.home.builds import SEAL, WAREHOUSE, BuildRecord, latest_build
from transforms.home.intake import Kept
from transforms.warehouse import connect

#: The libraries that read the files. Another version may read one that this refused, or otherwise.
LIBRARIES = ("charset-normalizer", "fastexcel", "numpy", "polars", "pyarrow", "xlrd")


def fingerprint(*parts: object) -> str:
    """A short hash of plain values."""
    text = json.dumps(parts, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


@cache
def code_fingerprint() -> str:
    """Changes with any code that can change a result, even under the same version number."""
    versions = [*map(_version, ("metrolife", *LIBRARIES)), sys.version_info[:2]]
    digest = hashlib.sha256(str(versions).encode())
    for folder in (methods.__path__[0], transforms.__path__[0], Path(__file__).parent):
        for path in sorted(Path(folder).rglob("*")):
            if path.suffix in (".py", ".sql", ".toml", ".json", ".csv"):
                digest.update(path.read_bytes())
    return digest.hexdigest()[:24]


def _version(library: str) -> str | None:
    try:
        return version(library)
    except PackageNotFoundError:
        return None


def inputs_fingerprint(files: list[Kept], settings: str, as_of: date) -> str:
    """Changes with anything that a build is made from."""
    taken = [(kept.number, kept.name, kept.sha256) for kept in files]
    return fingerprint(taken, settings, as_of, code_fingerprint())


def is_published(home: Home, inputs: str) -> bool:
    """Whether the current build was made from these very inputs."""
    build = latest_build(home)
    return bool(build and BuildRecord.read(build).inputs == inputs and is_as_published(build))


def seal(build: Path) -> None:
    """Note the state of a finished warehouse."""
    (build / SEAL).write_text(_warehouse_fingerprint(build))


def is_as_published(build: Path) -> bool:
    """Whether a build's warehouse opens, and no SQL client has written to it since."""
    try:
        connect(build / WAREHOUSE).close()
        return (build / SEAL).read_text() == _warehouse_fingerprint(build)
    except (OSError, InputError):
        return False


def _warehouse_fingerprint(build: Path) -> str:
    """DuckDB keeps each change in its log, and then counts it in the file's three headers."""
    path, log = build / WAREHOUSE, build / f"{WAREHOUSE}.wal"
    with path.open("rb") as file:
        return fingerprint(file.read(3 * 4096).hex(), path.stat().st_size, log.exists())
