"""Why the last run published nothing. The home keeps this until a later run succeeds."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from transforms.home import durable
from transforms.home.folder import Home

Row = dict[str, Any]


@dataclass(frozen=True)
class Failure:
    """A run that failed at the time `at` (UTC), with the `message` that the command line gives.

    If checks blocked it, `checks` holds the broken ones as rows of `validations`, and `rows` what
    broke them as rows of `check_failures`.
    """

    at: str
    message: str
    checks: list[Row] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)


def last_failure(home: Home) -> Failure | None:
    """Why the last run failed; None if it did not."""
    try:
        return Failure(**json.loads(_path(home).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def note_failure(
    home: Home, message: str, checks: Sequence[Row] = (), rows: Sequence[Row] = ()
) -> None:
    """Keep why a run failed, unless the disk is too full even for that."""
    failure = Failure(datetime.now(UTC).strftime("%Y-%m-%d %H:%M"), message, [*checks], [*rows])
    try:
        durable.write_text(_path(home), json.dumps(asdict(failure)))
    except OSError:
        return


def clear_failure(home: Home) -> None:
    """The published build is that of the home's present files and settings."""
    _path(home).unlink(missing_ok=True)


def _path(home: Home) -> Path:
    return home.cache / "failure.json"
