"""Dagster's record of a home's runs."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import dagster as dg
from sqlalchemy import Engine, event

from methods.errors import InputError
from transforms.home import Home, durable

# The home's lock puts runs in line. Dagster's queue would wait for ever on one that was killed.
_SETTINGS = """\
telemetry:
  enabled: false
nux:
  enabled: false
run_coordinator:
  module: dagster.core.run_coordinator
  class: DefaultRunCoordinator
compute_logs:
  module: dagster.core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
"""
_RETENTION = """\
retention:
  schedule:
    purge_after_days: 90
  sensor:
    purge_after_days:
      skipped: 1
      failure: 1
      started: 90
      success: 90
"""
# What the first release wrote, which kept every other tick for ever.
_FORMER_RETENTION = "retention:\n  sensor:\n    purge_after_days:\n      skipped: 1\n"
# A run's log takes about a megabyte. These cover a quarter's daily runs; `builds` keeps them all.
RUNS_KEPT = 100
DAYS_KEPT = 90
# Dagster puts its folder's path into SQLite URLs unescaped, where these marks have a meaning.
_URL_MARKS = frozenset("%?")
COMMAND_LINE = {"metrolife/started_by": "command line"}
KILLED = "Its process was ended. Readers see a whole build, the last or the one before."


@event.listens_for(Engine, "connect")
def _flush_at_checkpoints_only(connection: object, _: object) -> None:
    """A flush for each event waits behind a build's gigabytes. The log stays sound without it."""
    if isinstance(connection, sqlite3.Connection):
        connection.execute("PRAGMA synchronous = NORMAL")


@contextmanager
def addressable(folder: Path) -> Iterator[Path]:
    """A path to a folder that Dagster can use: its own, or else a temporary link to it."""
    if _URL_MARKS.isdisjoint(str(folder)):
        yield folder
        return
    with TemporaryDirectory(prefix="metrolife-", ignore_cleanup_errors=True) as temporary:
        if not _URL_MARKS.isdisjoint(temporary):
            raise InputError(
                "Dagster cannot keep its log under a path with % or ? in it. Move the home, or "
                "set TMPDIR to a folder without them."
            )
        link = Path(temporary, "dagster")
        try:
            link.symlink_to(folder, target_is_directory=True)
        except OSError:  # Windows allows few users a link. The run then leaves no log.
            link.mkdir()
            shutil.copy(folder / "dagster.yaml", link)
        yield link


def _prepare(home: Home) -> None:
    """Make the instance whole on first use. Settings that the user has edited are left alone."""
    settings = home.dagster / "dagster.yaml"
    if settings.exists():
        if settings.read_text(encoding="utf-8") == _SETTINGS + _FORMER_RETENTION:
            durable.write_text(settings, _SETTINGS + _RETENTION)
        return
    draft = home.work / "dagster"
    for stale in (draft, home.dagster):
        shutil.rmtree(stale, ignore_errors=True)
    draft.mkdir()
    (draft / "dagster.yaml").write_text(_SETTINGS + _RETENTION)
    with addressable(draft) as path, dg.DagsterInstance.from_config(str(path)) as instance:
        instance.get_runs_count()
    draft.rename(home.dagster)


@contextmanager
def open_instance(home: Home) -> Iterator[dg.DagsterInstance]:
    """The home's instance, rid of its old runs. The caller holds the lock."""
    _prepare(home)
    with (
        addressable(home.dagster) as folder,
        dg.DagsterInstance.from_config(str(folder)) as instance,
    ):
        purge_old_runs(home, instance)
        yield instance


def close_killed_runs(instance: dg.DagsterInstance, *, served_too: bool = False) -> None:
    """Mark as failed the runs that cannot be alive while the caller holds the lock.

    A run that `serve` started may be waiting for that lock, so only a new server knows it dead.
    """
    status = dg.DagsterRunStatus
    running = [status.NOT_STARTED, status.STARTING, status.STARTED, status.CANCELING]
    tags = None if served_too else dict(COMMAND_LINE)
    for run in instance.get_runs(dg.RunsFilter(statuses=running, tags=tags)):
        instance.report_run_failed(run, KILLED)


def purge_old_runs(home: Home, instance: dg.DagsterInstance) -> None:
    """Delete the logs of finished runs beyond `RUNS_KEPT` or `DAYS_KEPT`, but never the last.

    The instance of a user's own Dagster project is theirs to keep, and is left alone.
    """
    if Path(instance.root_directory).resolve() != home.dagster.resolve():
        return
    oldest = datetime.now(UTC) - timedelta(days=DAYS_KEPT)
    for place, record in enumerate(instance.get_run_records()):  # the newest comes first
        run = record.dagster_run
        if run.is_finished and place and (place >= RUNS_KEPT or record.create_timestamp < oldest):
            instance.delete_run(run.run_id)
            # Dagster empties the run's own database, and leaves the file at its full size.
            for path in (home.dagster / "history" / "runs").glob(f"{run.run_id}.db*"):
                with suppress(OSError):
                    path.unlink()
