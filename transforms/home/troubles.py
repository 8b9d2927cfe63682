"""Faults that fail no build, such as a database out of reach, kept for `metrolife status` to tell.

A trouble stands under its topic until the thing next succeeds.
"""

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path

from transforms.home import durable
from transforms.home.folder import Home

SENSOR = "the sensor"


@dataclass(frozen=True)
class Trouble:
    """`noted_at` is in UTC."""

    message: str
    noted_at: str


def of_database(name: str) -> str:
    """The topic of a database's snapshots."""
    return f"database {name}"


def note(home: Home, topic: str, message: str) -> None:
    """Keep a trouble. If the disk has no room for it, that must not hide the trouble itself."""
    trouble = Trouble(message, datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S"))
    with suppress(OSError):
        durable.write_text(_path(home, topic), json.dumps(asdict(trouble)))


def clear(home: Home, topic: str) -> None:
    """The thing has succeeded."""
    _path(home, topic).unlink(missing_ok=True)


def noted(home: Home, topic: str) -> Trouble | None:
    """The trouble that stands under a topic."""
    try:
        return Trouble(**json.loads(_path(home, topic).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def _path(home: Home, topic: str) -> Path:
    """A file for each topic, since the sensor writes without the home's lock."""
    return home.cache / f"trouble-{hashlib.sha256(topic.encode()).hexdigest()[:12]}.json"
