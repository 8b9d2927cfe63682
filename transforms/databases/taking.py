"""Taking one database's snapshot: fetch, compare with the last, and replace it."""

from contextlib import closing, suppress
from dataclasses import replace
from datetime import date
from pathlib import Path

import duckdb

from methods.errors import InputError
from transforms.databases import comparing, rows
from transforms.databases.comparing import Loss
from transforms.databases.fetching import fetch
from transforms.databases.rows import Rows, Scratch
from transforms.home import Home
from transforms.home.intake import Kept
from transforms.home.snapshots import Snapshot, current_snapshot, keep_file, replace_snapshot
from transforms.reading.remarks import counted, quoted
from transforms.settings import Settings, parse_settings
from transforms.settings.databases import Database


def write_result(database: Database, settings: Settings, folder: Path) -> Path:
    """The query's rows as a Parquet file in a folder."""
    with rows.scratch_database(folder, settings.memory_bytes) as scratch:
        rows.write_file(scratch, folder / "result", database.name, _run(scratch, database).select())
    return folder / "result"


def take(home: Home, database: Database, folder: Path, *, confirmed: bool) -> list[str]:
    """Replace the database's snapshot if its rows have changed. Gives the warnings that are news.

    Raises InputError, with nothing changed, if the result is not to be used. `confirmed` lets over
    half of the rows vanish. `folder` is for drafts.
    """
    text = home.settings_text()
    settings = parse_settings(text)
    try:
        with rows.scratch_database(folder, settings.memory_bytes) as scratch:
            return _Taking(home, database, settings, scratch, folder).take(text, confirmed)
    except (OSError, duckdb.IOException, duckdb.OutOfMemoryException) as error:
        cause = str(getattr(error, "strerror", None) or error).splitlines()[0]
        raise InputError(
            f"its rows could not be stored ({cause}). Check the free space on the home's disk, "
            "and memory_limit."
        ) from None


def _run(scratch: Scratch, database: Database) -> Rows:
    with closing(fetch(database)) as batches:
        return rows.load_batches(scratch, "result", batches)


class _Taking:
    """The steps of `take`. They pass their work on through the scratch database's tables."""

    def __init__(
        self, home: Home, database: Database, settings: Settings, scratch: Scratch, folder: Path
    ) -> None:
        self._home, self._database, self._settings = home, database, settings
        self._scratch, self._name, self._draft = scratch, database.name, folder / "result"

    def take(self, settings_text: str, confirmed: bool) -> list[str]:
        result = _run(self._scratch, self._database)
        count, digest = rows.summarise(self._scratch, result)
        before = current_snapshot(self._home, self._name)
        if before and self._is_current(*before, digest):
            return []
        if not (count or before):
            raise InputError("its query gives no rows. Check the query.")
        rows.write_file(self._scratch, self._draft, self._name, result.select())
        self._read_draft("its rows were refused", empty=not count)
        snapshot, loss = Snapshot(str(date.today()), settings_text, count, digest), Loss()
        if before:
            self._read_earlier(*before)
            loss = comparing.compare(self._scratch)
            if 2 * loss.rows > loss.before and not confirmed:
                raise InputError(
                    f"{loss.rows:,} of its {counted(loss.before)} have vanished, over half, so the "
                    "query is taken to have failed. If they are meant to be gone, confirm it with "
                    f'`metrolife run --accept-deletions "{self._name}"`.'
                )
            snapshot = self._with_vanished(snapshot, result, loss, *before)
        replace_snapshot(self._home, self._name, self._draft, snapshot)
        return [*snapshot.warnings.values()] if loss.failures or loss.cleared else []

    def _is_current(self, kept: Kept, snapshot: Snapshot, digest: str) -> bool:
        keeps = self._database.keep_deleted and snapshot.vanished > 0
        intact = (self._home.files / kept.sha256).exists()
        return intact and (snapshot.digest, snapshot.keeps_vanished) == (digest, keeps)

    def _read_draft(self, problem: str, *, empty: bool = False) -> None:
        """Rows that a build would refuse must not replace rows that it can read."""
        path = None if empty else self._draft
        try:
            comparing.index(self._scratch, "new", path, self._name, self._settings)
        except InputError as refusal:
            cause = str(refusal).removeprefix(f"{self._name}: ")
            raise InputError(f"{problem}: {cause}") from None

    def _read_earlier(self, kept: Kept, snapshot: Snapshot) -> None:
        """By today's settings; by those of its own day if the layout has changed since."""
        path = self._stored(kept.sha256) if snapshot.rows else None
        for settings in (self._settings, parse_settings(snapshot.settings)):
            with suppress(InputError):
                comparing.index(self._scratch, "old", path, self._name, settings)
                self._scratch.execute(f'DELETE FROM old WHERE "row" > {snapshot.rows}')
                return
        raise self._damage(kept.sha256)

    def _stored(self, sha256: str) -> Path:
        if not (self._home.files / sha256).exists():
            raise self._damage(sha256)
        return self._home.files / sha256

    def _damage(self, sha256: str) -> InputError:
        return InputError(
            f"its earlier rows cannot be read from {self._home.files / sha256}, so nothing shows "
            "which have vanished. Restore that file from a backup, or start afresh with "
            f'`metrolife forget "{self._name}"`.'
        )

    def _with_vanished(
        self, snapshot: Snapshot, result: Rows, loss: Loss, kept: Kept, before: Snapshot
    ) -> Snapshot:
        """Store every row that has vanished so far, so that `keep_deleted` can come too late."""
        scratch, warnings = self._scratch, {}
        if loss.cleared:
            warnings["failures_corrected"] = (
                "Failures of the last snapshot that the database now annuls or gives as passes: "
                f"{loss.cleared:,}. The new rows count; check that these are true corrections."
            )
        parts = []
        if loss.rows:
            parts.append(
                comparing.vanished_rows(rows.load_file(scratch, "last", self._stored(kept.sha256)))
            )
        if before.vanished_file:
            earlier = rows.load_file(scratch, "earlier", self._stored(before.vanished_file))
            parts.append(comparing.still_absent(earlier))
        if not parts:
            return replace(snapshot, warnings=warnings)
        vanished = parts[0].followed_by(parts[1]) if len(parts) > 1 else parts[0]
        count, failures = comparing.count_vanished(scratch, vanished)
        keeps = self._database.keep_deleted and count > 0
        if keeps:
            warnings |= self._append(vanished, result, loss)
        elif failures:
            total = f" In all, {counted(count)} with {counted(failures, 'failure')} are gone."
            warnings["failures_vanished"] = (
                f"{_lost(loss.rows, loss.failures) if loss.failures else _lost(count, failures)}"
                f"{total if 0 < loss.failures < failures else ''} Without them the forecast may "
                "be too favourable. To count them again, set keep_deleted = true; if they were "
                f'mistakes, `metrolife forget "{self._name}"` and run again.'
            )
        draft = self._draft.with_name("vanished")
        rows.write_file(scratch, draft, self._name, vanished.select())
        return replace(
            snapshot,
            vanished=count,
            vanished_file=keep_file(self._home, draft) if count else None,
            keeps_vanished=keeps,
            warnings=warnings,
        )

    def _append(self, vanished: Rows, result: Rows, loss: Loss) -> dict[str, str]:
        """Write the draft again with the vanished rows at its end. Gives the warnings."""
        both = result.followed_by(vanished)
        padded = Rows(f"(FROM {result.source} LIMIT 0)", result.kinds).followed_by(vanished)
        queries = (Rows(part.source, both.kinds).select(result.kinds) for part in (result, padded))
        rows.write_file(self._scratch, self._draft, self._name, *queries)
        # The index `new` is not needed again: `compare` has left what it found in other tables.
        self._read_draft("with the deleted rows that keep_deleted keeps, its rows were refused")
        warnings = {}
        if loss.failures:
            lost = _lost(loss.rows, loss.failures)
            warnings["deleted_rows_kept"] = f"{lost} They still count, by keep_deleted."
        if columns := comparing.lost_columns(vanished, result):
            warnings["deleted_rows_incomplete"] = (
                f"The query no longer gives {', '.join(map(quoted, columns))}, so the deleted rows "
                "are read without that. If a column was renamed, give it its old name with AS."
            )
        return warnings


def _lost(count: int, failures: int) -> str:
    return f"{counted(count)} with {counted(failures, 'failure')} vanished from the database."
