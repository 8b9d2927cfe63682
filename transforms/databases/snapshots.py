"""What runs and `preview` ask of the databases. Cheap to import, for homes that have none."""

import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from methods.errors import InputError
from transforms.home import Home
from transforms.home.intake import Kept, Say
from transforms.home.snapshots import current_snapshot, note_attempt, snapshots_among
from transforms.settings import Settings


def take_snapshots(home: Home, say: Say, confirmed: Collection[str] = ()) -> list[str]:
    """Bring each database's snapshot up to date. The caller holds the lock.

    Gives a message for each database that failed, having said it; its last snapshot stands. Over
    half of a database's rows may vanish only if its name is among `confirmed`.
    """
    failures, folder = [], home.work / "snapshot"
    for database in home.settings().databases:
        from transforms.databases.taking import take

        name = database.name
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        try:
            warnings = take(home, database, folder, confirmed=name in confirmed)
        except InputError as error:
            last = current_snapshot(home, name)
            stands = f" Its last snapshot, of {last[1].taken_on}, stands." if last else ""
            failures.append(f"{_named(name, error)}{stands}")
            say(failures[-1])
            note_attempt(home, name, failures[-1])
        else:
            note_attempt(home, name, None)
            for warning in warnings:
                say(f"Warning: {name}: {warning}")
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    return failures


def snapshot_warnings(
    home: Home, files: Iterable[Kept], settings: Settings
) -> list[dict[str, str]]:
    """The rows of `warnings` about the snapshots among a build's files."""
    found, named = [], {database.name for database in settings.databases}
    for kept, snapshot in snapshots_among(home, files):
        warnings = dict(snapshot.warnings)
        if kept.name not in named:
            warnings["database_not_set"] = (
                f"The settings no longer name this database, and its snapshot of "
                f'{snapshot.taken_on} still counts. To drop it: `metrolife forget "{kept.name}"`.'
            )
        found += [{"file": kept.name, "kind": k, "message": text} for k, text in warnings.items()]
    return found


@contextmanager
def previewed(path: Path, settings: Settings) -> Iterator[Path]:
    """The path itself; or, if it is a database's name and no file's, a file of its query's rows."""
    database = next((found for found in settings.databases if found.name == str(path)), None)
    if database is None or path.is_file():
        yield path
        return
    from transforms.databases.taking import write_result

    with TemporaryDirectory(prefix="metrolife-") as folder:
        try:
            result = write_result(database, settings, Path(folder))
        except InputError as error:
            raise InputError(_named(database.name, error)) from None
        yield result


def _named(name: str, error: InputError) -> str:
    return f'Database "{name}": {error}'
