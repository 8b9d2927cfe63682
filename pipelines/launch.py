"""Materializing the assets from the command line."""

import sqlite3
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import dagster as dg
from sqlalchemy.exc import SQLAlchemyError

from methods.errors import InputError
from pipelines.connections import reused
from pipelines.engine.failures import NOTHING_LOST, STOPPED, BlockedError, explain
from pipelines.instance import COMMAND_LINE, close_killed_runs, open_instance
from pipelines.jobs import home_job
from transforms.home import Home
from transforms.home.builds import latest_build
from transforms.home.failure import clear_failure, last_failure, note_failure


def materialize(home: Home, as_of: date) -> None:
    """Build and publish from the files already taken in. The caller holds the lock."""
    before = latest_build(home)
    clear_failure(home)
    try:
        result = _execute(home, as_of)
    except (sqlite3.Error, SQLAlchemyError) as error:
        cause = str(error).splitlines()[0]
        problem = (
            f"The run failed, since Dagster could not write its log: {cause}\n{NOTHING_LOST} "
            f"Check the free space on the home's disk; if there is some, delete {home.dagster}."
        )
    else:
        if result.success:
            return
        if noted := last_failure(home):
            raise InputError(noted.message)
        problem = _explain(result.all_events)
    if latest_build(home) != before:
        problem = f"The build is whole and was published. After that:\n{problem.splitlines()[0]}"
    else:
        note_failure(home, problem)
    raise InputError(problem)


def _execute(home: Home, as_of: date) -> dg.ExecuteInProcessResult | dg.JobExecutionResult:
    config = {
        "ops": {"source_files": {"config": {"as_of": str(as_of), "inbox": False}}},
        "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},
    }
    with open_instance(home) as instance, reused(Path(instance.root_directory)):
        close_killed_runs(instance)
        if home.settings().execution.executor == "in-process":
            return home_job(str(home.root)).execute_in_process(
                config, instance, raise_on_error=False, tags=COMMAND_LINE
            )
        # Each step imports from this folder first. By default it is the user's working folder.
        ours = str(Path(__file__).parents[1])
        job = dg.build_reconstructable_job(
            "pipelines.jobs", "home_job", (str(home.root),), reconstructor_working_directory=ours
        )
        return dg.execute_job(job, instance, run_config=config, tags=COMMAND_LINE)


def _explain(events: Sequence[dg.DagsterEvent]) -> str:
    """Why a run failed, where no step could note it: it was killed, or the disk is full."""
    outcomes = (event.event_specific_data for event in events)
    error = next(filter(None, (getattr(outcome, "error", None) for outcome in outcomes)), None)
    if error is None or "Interrupt" in str(error.cls_name):
        return STOPPED
    while error.cause:
        error = error.cause
    if error.cls_name in (InputError.__name__, BlockedError.__name__):
        return str(error.message.strip().partition(": ")[2])
    return explain(error.message)
