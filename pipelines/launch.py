"""Materializing the assets from the command line."""

import sqlite3
from collections.abc import Sequence
from datetime import date
from uuid import uuid4

import dagster as dg
from sqlalchemy.exc import SQLAlchemyError

from methods.errors import InputError
from pipelines.instance import COMMAND_LINE, close_killed_runs, open_instance
from pipelines.jobs import home_job
from transforms.home import Home
from transforms.home.builds import latest_build

_NO_ROOM = ("no space left", "disk is full", "file too large", "quota exceeded", "disk i/o")
_NOTHING_LOST = "Nothing was published, and nothing is lost."


def materialize(home: Home, as_of: date) -> None:
    """Build and publish from the files already taken in. The caller holds the lock."""
    before = latest_build(home)
    try:
        result = _execute(home, as_of)
    except (sqlite3.Error, SQLAlchemyError) as error:
        cause = str(error).splitlines()[0]
        problem = (
            f"The run failed, since Dagster could not write its log: {cause}\n{_NOTHING_LOST} "
            f"Check the free space on the home's disk; if there is some, delete {home.dagster}."
        )
    else:
        problem = "" if result.success else _explain(result.all_events)
    # What goes wrong once a build is published takes nothing from it.
    if problem and latest_build(home) == before:
        raise InputError(problem)


def _execute(home: Home, as_of: date) -> dg.ExecuteInProcessResult | dg.JobExecutionResult:
    config = {
        "ops": {"source_files": {"config": {"as_of": str(as_of), "inbox": False}}},
        "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},
    }
    run = str(uuid4())
    with open_instance(home, run) as instance:
        close_killed_runs(instance)
        if home.settings().execution.executor == "in-process":
            return home_job(str(home.root)).execute_in_process(
                config, instance, raise_on_error=False, run_id=run, tags=COMMAND_LINE
            )
        job = dg.build_reconstructable_job("pipelines.jobs", "home_job", (str(home.root),))
        return dg.execute_job(job, instance, run_config=config, tags=COMMAND_LINE)


def _explain(events: Sequence[dg.DagsterEvent]) -> str:
    """Why a run failed, from its first failed check or error."""
    outcomes = [event.event_specific_data for event in events]
    if broken := [o for o in outcomes if isinstance(o, dg.AssetCheckEvaluation) and not o.passed]:
        return (
            "\n".join(f"A check failed: {o.description or o.asset_key.path[0]}" for o in broken)
            + "\nNothing was published. If a new file brought this about, withdraw it with "
            "`metrolife forget` and report the fault."
        )
    error = next(filter(None, (getattr(outcome, "error", None) for outcome in outcomes)), None)
    if error is None or "Interrupt" in str(error.cls_name):
        return "The run was stopped, and nothing was published. Run it again."
    while error.cause:
        error = error.cause
    message = error.message.strip()
    if error.cls_name == InputError.__name__:
        return str(message.partition(": ")[2])
    if any(sign in message.lower() for sign in _NO_ROOM):
        remedy = "Free some space on the home's disk, and run again."
    else:
        remedy = "`metrolife serve` shows the run's whole log."
    return f"The run failed: {message}\n{_NOTHING_LOST} {remedy}"
