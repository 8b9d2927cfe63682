"""The files in a home's inbox that have stopped growing."""

import time
from contextlib import suppress
from pathlib import Path

from transforms.home.folder import Home
from transforms.home.intake import Say, seconds_at_rest, signature
from transforms.reading.folders import input_files


def inbox_signatures(home: Home) -> dict[Path, str]:
    """The data files in the inbox, each with a text that changes when it does."""
    found = {}
    for path in input_files(home.inbox) if home.inbox.is_dir() else []:
        with suppress(FileNotFoundError):
            found[path] = signature(path)
    return found


def settled_files(home: Home, quiet_seconds: float, say: Say) -> list[Path]:
    """Those unchanged for `quiet_seconds`, in the order in which they were last written."""
    before = inbox_signatures(home)
    stats = {}
    for path in before:
        with suppress(FileNotFoundError):
            stats[path] = path.stat()
    if not stats:
        return []
    time.sleep(max(0.0, quiet_seconds - min(map(seconds_at_rest, stats.values()))))
    after = inbox_signatures(home)
    settled = [path for path in stats if after.get(path) == before[path]]
    for path in sorted(after.keys() - set(settled)):
        say(f"{path.name} is still being written, and waits for the next run.")
    return sorted(settled, key=lambda path: (stats[path].st_mtime_ns, path))
