"""Hashes that say whether work has to be done again. Cheap to import, for runs with nothing new."""

import hashlib
import json
from datetime import date
from functools import cache
from importlib.metadata import version
from pathlib import Path

import methods
import transforms
from transforms.home import Home
from transforms.home.builds import WAREHOUSE, BuildRecord, latest_build
from transforms.home.intake import Kept


def fingerprint(*parts: object) -> str:
    """A short hash of plain values."""
    text = json.dumps(parts, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


@cache
def code_fingerprint() -> str:
    """Changes with any code that can change a result, even under the same version number."""
    digest = hashlib.sha256(version("metrolife").encode())
    for package in (methods, transforms):
        for path in sorted(Path(package.__path__[0]).rglob("*")):
            if path.suffix in (".py", ".sql"):
                digest.update(path.read_bytes())
    return digest.hexdigest()[:24]


def inputs_fingerprint(files: list[Kept], settings: str, as_of: date) -> str:
    """Changes with anything that a build is made from."""
    taken = [(kept.number, kept.name, kept.sha256) for kept in files]
    return fingerprint(taken, settings, as_of, code_fingerprint())


def is_published(home: Home, inputs: str) -> bool:
    """Whether the current build was made from these very inputs."""
    build = latest_build(home)
    return bool(build and (build / WAREHOUSE).exists() and BuildRecord.read(build).inputs == inputs)
