"""What lies where in a home, its format stamp and its lock."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from methods.errors import InputError
from transforms.home import durable
from transforms.settings import Settings, parse_settings, settings_text

FORMAT_VERSION = 1
_OWN_FOLDERS = ("files", "builds", "cache", "work", "dagster")


@dataclass(frozen=True)
class Home:
    """A home, which need not exist yet."""

    root: Path

    @classmethod
    def open(cls, root: Path) -> "Home":
        """The home at a path. One of a later format is refused before anything is touched."""
        home = cls(root.expanduser().resolve())
        if home.root.is_file():
            raise InputError(f"{root} is a file, and a home is a folder. Choose another --home.")
        if home.exists and (found := home._format_version()) > FORMAT_VERSION:
            raise InputError(
                f"{root} has format {found}, and this version of metrolife reads up to "
                f"{FORMAT_VERSION}. Upgrade metrolife; the home is untouched."
            )
        return home

    @property
    def exists(self) -> bool:
        """Whether the folder has been made a home."""
        return self._stamp.is_file()

    @property
    def inbox(self) -> Path:
        """Where new files land."""
        return self.root / "inbox"

    @property
    def files(self) -> Path:
        """Every file taken in, under its hash."""
        return self.root / "files"

    @property
    def builds(self) -> Path:
        """A numbered folder for each published build."""
        return self.root / "builds"

    @property
    def cache(self) -> Path:
        """What saves the next run time, and can be made again."""
        return self.root / "cache"

    @property
    def work(self) -> Path:
        """The drafts of the run in progress."""
        return self.root / "work"

    @property
    def dagster(self) -> Path:
        """Dagster's record of the runs."""
        return self.root / "dagster"

    @property
    def settings_file(self) -> Path:
        """metrolife.toml, which need not exist."""
        return self.root / "metrolife.toml"

    @property
    def _stamp(self) -> Path:
        return self.root / "home.json"

    @property
    def _lock(self) -> Path:
        return self.root / ".lock"

    def _format_version(self) -> int:
        stamp = read_json(self._stamp)
        if isinstance(stamp, dict) and isinstance(stamp.get("format_version"), int):
            return int(stamp["format_version"])
        raise InputError(f"{self._stamp} names no format_version. Restore it from a backup.")

    def owns(self, path: Path) -> bool:
        """Whether a path is part of the home's own workings, as its inbox is not."""
        own = (*_OWN_FOLDERS, self._stamp.name, "intake.json", "metrolife.toml.previous")
        return self.exists and any(path.is_relative_to(self.root / name) for name in own)

    def create(self) -> None:
        """Make the folder a home, if it is not one."""
        # Runs clear out these folders, so one that was there before must never be adopted.
        taken = [name for name in _OWN_FOLDERS if (self.root / name).exists()]
        if not self.exists:
            if taken:
                raise InputError(
                    f'{self.root} is no metrolife home, and already has a "{taken[0]}" of its own. '
                    "Choose a new or empty folder with --home."
                )
            self.root.mkdir(parents=True, exist_ok=True)
            durable.write_text(self._stamp, json.dumps({"format_version": FORMAT_VERSION}) + "\n")
        for folder in (self.inbox, self.files, self.builds, self.cache, self.work):
            folder.mkdir(exist_ok=True)

    @property
    def busy(self) -> bool:
        """Whether another process holds the lock."""
        try:
            with FileLock(self._lock, timeout=0):
                return False
        except Timeout:
            return True

    @contextmanager
    def locked(self, waiting: Callable[[str], object]) -> Iterator[None]:
        """Be the home's only writer. The system drops the lock when its process ends."""
        self.create()
        lock = FileLock(self._lock, is_singleton=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            waiting(f"{self.root} is busy with another run. Waiting for it to end.")
            lock.acquire()
        try:
            yield
        finally:
            lock.release()

    def settings_text(self) -> str:
        """The text of metrolife.toml; empty if there is none."""
        return settings_text(self.settings_file) if self.settings_file.exists() else ""

    def settings(self) -> Settings:
        """The settings as they stand."""
        return parse_settings(self.settings_text(), str(self.settings_file))

    def replace_settings(self, text: str) -> None:
        """Make a text the home's settings, and keep those that it replaces beside it."""
        if self.settings_file.exists():
            if self.settings_file.read_bytes() == text.encode():
                return
            kept = self.root / "metrolife.toml.previous"
            kept.write_bytes(self.settings_file.read_bytes())
        durable.write_text(self.settings_file, text)


def read_json(path: Path) -> Any:
    """One of the home's own records."""
    try:
        return json.loads(path.read_bytes())
    except ValueError:
        raise InputError(f"{path} is damaged. Restore it from a backup.") from None
