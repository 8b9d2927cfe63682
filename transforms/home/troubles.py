"""What is wrong with a home that nobody is watching, kept for `metrolife status` to tell.

A trouble stands under its topic until the thing next succeeds. It is no part of any build.
"""

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path

from transforms.home import durable
from transforms.home.folder import Home

RUN = "run"
SERVE = "serve"
_UNFINISHED = "It was cut short, by a kill, a restart or a full disk. Run it again."


@dataclass(frozen=True)
class Trouble:
    """`noted_at` is in UTC."""

    message: str
    noted_at: str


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


def run_began(home: Home) -> None:
    """Count a run as cut short until it says how it ended, which a killed one cannot."""
    note(home, RUN, _UNFINISHED)


def run_failed(home: Home, why: str) -> None:
    """Keep why a run published nothing: its error, or the checks that blocked it."""
    note(home, RUN, why)


def run_succeeded(home: Home) -> None:
    """A run has published, or found nothing new."""
    clear(home, RUN)


def failed_run(home: Home) -> Trouble | None:
    """Why the last run failed; None if it did not, or is still under way."""
    trouble = noted(home, RUN)
    return None if trouble and trouble.message == _UNFINISHED and home.busy else trouble


def _path(home: Home, topic: str) -> Path:
    """A file for each topic, since the sensor writes without the home's lock."""
    return home.cache / f"trouble-{hashlib.sha256(topic.encode()).hexdigest()[:12]}.json"
