"""The files that a home has taken in, kept byte for byte under their hashes."""

import hashlib
import json
import os
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import BinaryIO

from methods.errors import InputError
from transforms.home import durable
from transforms.home.folder import Home, read_json
from transforms.reading.folders import input_files

Say = Callable[[str], object]


@dataclass(frozen=True)
class Kept:
    """A file taken in. A higher `number` was taken in later."""

    number: int
    name: str
    sha256: str
    withdrawn: bool = False
    demo: bool = False


@dataclass(frozen=True)
class Offered:
    """The entries of the files offered that are in use, and how many could not be had."""

    files: list[Kept]
    missed: int


class _UnavailableError(Exception):
    """One file cannot be had just now, which is no reason to hold up the others."""


def kept_files(home: Home) -> list[Kept]:
    """Every file taken in, in that order, but for snapshots that a later one replaced."""
    path = home.root / "intake.json"
    if path.exists():
        return [Kept(**entry) for entry in read_json(path)]
    if any(home.builds.glob("*/build.json")):
        raise InputError(
            f"{path}, the list of the home's files, is gone. Restore it from a backup."
        )
    return []


def files_in_use(home: Home) -> list[Kept]:
    """Those that have not been withdrawn."""
    return [kept for kept in kept_files(home) if not kept.withdrawn]


def data_files(path: Path, home: Home) -> list[Path]:
    """The file that a user names, or the data files in and under a folder."""
    if not path.exists():
        raise InputError(f"{path}: no such file or folder. Check the path.")
    if not path.is_dir():
        return [path]
    # A home's own files are not records, though the home may lie in the folder.
    files = [
        file
        for file in input_files(path)
        if not any(Home(folder).owns(file.absolute()) for folder in file.absolute().parents)
    ]
    if not files and path.resolve() != home.inbox:
        raise InputError(
            f"{path} holds no data files. Check the path; docs/input.md lists the formats."
        )
    return files


def take_in(
    home: Home, found: Iterable[Path], say: Say, *, named: Iterable[Path] = (), demo: bool = False
) -> Offered:
    """Keep the files.

    A withdrawn file comes back only if it is one of `named`, not by lying in a folder.
    """
    known = {kept.sha256: kept for kept in kept_files(home)}
    number = max((kept.number for kept in known.values()), default=0)
    hashes, named, offered, missed = _Hashes(home), set(named), [], 0
    for path in found:
        name = os.fsencode(path.name).decode(errors="replace")
        try:
            sha256, seen_before = hashes.keep(path)
        except _UnavailableError as why:
            say(f"{path} was not taken in: {why}")
            missed += 1
            continue
        kept = known.get(sha256)
        if kept is None or (kept.withdrawn and path in named):
            number += 1
            kept = known[sha256] = Kept(number, name, sha256, demo=demo)
        elif kept.withdrawn:
            if not seen_before:
                say(f"{name} was withdrawn. To bring it back, name it: metrolife run {path}")
            continue
        elif kept.name != name and not seen_before:
            say(f"{name} has the same content as {kept.name}, and adds nothing.")
        offered.append(kept)
    _record(home, known.values())
    hashes.save()
    return Offered(offered, missed)


def withdraw(home: Home, chosen: Iterable[Kept]) -> None:
    """Leave files out of the builds to come. Their bytes stay, for the builds that used them."""
    gone = {kept.sha256 for kept in chosen}
    _record(home, (replace(k, withdrawn=True) if k.sha256 in gone else k for k in kept_files(home)))


def replace_file(home: Home, old: Kept | None, name: str, sha256: str) -> None:
    """In one step, list a file that already lies in `files/` as the latest, and unlist another."""
    known = kept_files(home)
    number = max((kept.number for kept in known), default=0) + 1
    others = [kept for kept in known if kept != old and kept.sha256 != sha256]
    _record(home, [*others, Kept(number, name, sha256)])


def files_named(home: Home, name: str) -> list[Kept]:
    """The files in use that have this name, or whose hash starts with it."""
    files = files_in_use(home)
    by_hash = [kept for kept in files if len(name) >= 8 and kept.sha256.startswith(name.lower())]
    return [kept for kept in files if kept.name == Path(name).name] or by_hash


def _record(home: Home, files: Iterable[Kept]) -> None:
    entries = [asdict(kept) for kept in sorted(files, key=lambda kept: kept.number)]
    path, text = home.root / "intake.json", json.dumps(entries, ensure_ascii=False, indent=1)
    if not path.exists() or path.read_bytes() != text.encode():
        durable.write_text(path, text)


def keeps_change_time() -> bool:
    """Whether `st_ctime` is when a file last changed. On Windows it is when it was made."""
    return sys.platform != "win32"


def seconds_at_rest(stat: os.stat_result) -> float:
    """How long a file is known to have been unchanged."""
    if not keeps_change_time():  # A copy in progress may already bear its source's time.
        return 0.0
    # A Windows share has creation times under any system.
    return max(0.0, time.time() - max(stat.st_ctime, stat.st_mtime))


def signature(path: Path) -> str:
    """Changes whenever a file does; if `keeps_change_time`, even with its time put back."""
    stat = path.stat()
    return f"{stat.st_dev}:{stat.st_ino}:{stat.st_size}:{stat.st_mtime_ns}:{stat.st_ctime_ns}"


def _still_has(source: BinaryIO, sha256: str) -> bool:
    """Whether a file with an unchanged signature is unchanged. On Windows only its bytes tell."""
    if keeps_change_time():
        return True
    digest = hashlib.sha256()
    while block := source.read(1 << 24):
        digest.update(block)
    source.seek(0)
    return digest.hexdigest() == sha256


class _Hashes:
    """The hashes of the files offered last time, so that a large one is not read on every run."""

    def __init__(self, home: Home) -> None:
        self._home, self._path = home, home.cache / "hashes.json"
        try:
            self._before: dict[str, str] = read_json(self._path)
        except (OSError, InputError):
            self._before = {}
        self._now: dict[str, str] = {}

    def keep(self, path: Path) -> tuple[str, bool]:
        """See that the home has the file. Gives its hash, and whether that was known."""
        try:
            mark, source = signature(path), path.open("rb")
        except OSError as error:
            raise _UnavailableError(f"{error.strerror}. Check its rights.") from None
        with source:
            return self._keep(path, mark, source)

    def _keep(self, path: Path, mark: str, source: BinaryIO) -> tuple[str, bool]:
        known = self._before.get(mark)
        if known and (self._home.files / known).exists() and _still_has(source, known):
            self._now[mark] = known
            return known, True
        # A second change within one tick of the file system's clock would go unseen.
        at_rest = seconds_at_rest(os.fstat(source.fileno())) > 0.05 or not keeps_change_time()
        draft, digest = self._home.work / "intake", hashlib.sha256()
        try:
            with draft.open("wb") as copy, durable.flushing(draft):
                while block := source.read(1 << 24):
                    digest.update(block)
                    copy.write(block)
            if path.is_file() and signature(path) != mark:
                raise _UnavailableError("it changed while it was read. Run again once it is whole.")
            durable.commit(draft, self._home.files / digest.hexdigest())
        finally:
            draft.unlink(missing_ok=True)
        if at_rest and path.is_file():
            self._now[mark] = digest.hexdigest()
        return digest.hexdigest(), False

    def save(self) -> None:
        """Remember this run's files, and the latest of those before."""
        if not self._now.items() <= self._before.items():
            latest = list({**self._before, **self._now}.items())[-50_000:]
            durable.write_text(self._path, json.dumps(dict(latest)))
