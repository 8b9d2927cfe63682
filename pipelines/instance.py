"""Dagster's record of a home's runs."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

import dagster as dg
from sqlalchemy import Engine, event

from transforms.home import Home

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
retention:
  sensor:
    purge_after_days:
      skipped: 1
"""
COMMAND_LINE = {"metrolife/started_by": "command line"}
KILLED = "Its process was ended. Readers see a whole build, the last or the one before."


@event.listens_for(Engine, "connect")
def _flush_at_checkpoints_only(connection: object, _: object) -> None:
    """A flush for each event waits behind a build's gigabytes. The log stays sound without it."""
    if isinstance(connection, sqlite3.Connection):
        connection.execute("PRAGMA synchronous = NORMAL")


@contextmanager
def open_instance(home: Home, run: str | None = None) -> Iterator[dg.DagsterInstance]:
    """The home's instance, made whole on first use. The caller holds the lock."""
    if not (home.dagster / "dagster.yaml").exists():
        draft = home.work / "dagster"
        for stale in (draft, home.dagster):
            shutil.rmtree(stale, ignore_errors=True)
        draft.mkdir()
        (draft / "dagster.yaml").write_text(_SETTINGS)
        with dg.DagsterInstance.from_config(str(draft)) as instance:
            instance.get_runs_count()
        draft.rename(home.dagster)
    with dg.DagsterInstance.from_config(str(home.dagster)) as instance, ExitStack() as held:
        if run:
            instance.all_logs(run)  # makes the run's own log
            # Dagster connects for each event, and SQLite flushes its whole journal whenever its
            # last connection closes. An idle one saves seconds a run.
            for name in ("runs.db", "runs/index.db", f"runs/{run}.db"):
                if (path := home.dagster / "history" / name).exists():
                    held.enter_context(closing(sqlite3.connect(path))).execute(
                        "PRAGMA user_version"
                    )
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
