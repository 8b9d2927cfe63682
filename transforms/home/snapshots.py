"""What a home knows of a database's snapshot, beside the file of its rows.

The file is in `intake.json` as any other is. Its account lies next to it in `files/`, and is
written first, so that the one write of `intake.json` puts both in force.
"""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from transforms.home import durable
from transforms.home.folder import Home, read_json
from transforms.home.intake import Kept, files_in_use, replace_file


@dataclass(frozen=True)
class Snapshot:
    """The account of one snapshot, taken on the day `taken_on` under the text `settings`.

    The file starts with the `rows` that the query gave, whose `digest` ignores their order. The
    `vanished` rows, which earlier snapshots had, lie in the file with the hash `vanished_file`.
    With `keeps_vanished` they also follow the query's rows. `warnings` holds messages by kind.
    """

    taken_on: str
    settings: str
    rows: int
    digest: str
    vanished: int = 0
    vanished_file: str | None = None
    keeps_vanished: bool = False
    warnings: dict[str, str] = field(default_factory=dict)


def snapshots_among(home: Home, files: Iterable[Kept]) -> list[tuple[Kept, Snapshot]]:
    """Those of some files that are snapshots, each with its account."""
    paths = ((kept, _account(home, kept.sha256)) for kept in files)
    return [(kept, Snapshot(**read_json(path))) for kept, path in paths if path.exists()]


def current_snapshot(home: Home, name: str) -> tuple[Kept, Snapshot] | None:
    """A database's snapshot in use."""
    named = (kept for kept in files_in_use(home) if kept.name == name)
    return next(reversed(snapshots_among(home, named)), None)


def keep_file(home: Home, draft: Path) -> str:
    """Move a finished file among the home's files. Gives its hash."""
    with draft.open("rb") as file:
        sha256 = hashlib.file_digest(file, "sha256").hexdigest()
    durable.commit(draft, home.files / sha256)
    return sha256


def replace_snapshot(home: Home, name: str, draft: Path, snapshot: Snapshot) -> None:
    """Put a snapshot in the place of the last, whose file stays for the builds that used it."""
    before = current_snapshot(home, name)
    sha256 = keep_file(home, draft)
    durable.write_text(_account(home, sha256), json.dumps(asdict(snapshot), indent=1))
    replace_file(home, before[0] if before else None, name, sha256)
    if before and (superseded := before[1].vanished_file) not in (None, snapshot.vanished_file):
        (home.files / str(superseded)).unlink(missing_ok=True)


def last_attempt_failed(home: Home, name: str) -> str | None:
    """When and why a database last failed; None if it has given its rows since."""
    path = _failure(home, name)
    return path.read_text("utf-8", errors="replace") if path.exists() else None


def note_attempt(home: Home, name: str, failure: str | None) -> None:
    """Keep how a database's latest attempt ended, unless the disk is too full even for that."""
    with suppress(OSError):
        if failure is None:
            _failure(home, name).unlink()
        else:
            now = datetime.now(UTC).strftime("%Y-%m-%d %H:%M")
            durable.write_text(_failure(home, name), f"at {now} UTC:\n{failure}")


def _failure(home: Home, name: str) -> Path:
    return home.cache / f"database-{hashlib.sha256(name.encode()).hexdigest()[:12]}.txt"


def _account(home: Home, sha256: str) -> Path:
    return home.files / f"{sha256}.json"
