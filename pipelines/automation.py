"""What starts a run when nobody does: a file in the inbox, and the calendar."""

import json
import time

import dagster as dg

from methods.errors import InputError
from pipelines.engine.fingerprints import fingerprint
from pipelines.instance import COMMAND_LINE, KILLED
from pipelines.resources import HomeResource
from transforms.home import Home
from transforms.home.builds import BuildRecord, latest_build
from transforms.home.inbox import inbox_signatures

JOB = "forecast"
_SECOND_TRY = {"metrolife/try": "second"}


@dg.sensor(job_name=JOB, minimum_interval_seconds=5, default_status=dg.DefaultSensorStatus.RUNNING)
def inbox(context: dg.SensorEvaluationContext, home: HomeResource) -> dg.RunRequest | dg.SkipReason:
    """Starts a run when a file in the inbox, or the settings, have changed and then held still."""
    last = next(iter(context.instance.get_runs(dg.RunsFilter(job_name=JOB), limit=1)), None)
    served = last if last and not COMMAND_LINE.items() <= last.tags.items() else None
    if home.open().busy:
        return dg.SkipReason("A run is under way.")
    if served and _was_killed(served, context.instance):
        context.instance.report_run_failed(served, KILLED)
    cursor = json.loads(context.cursor or '{"seen": [], "tried": []}')
    present = _watched(home.open())
    settled, tried = present & set(cursor["seen"]), present & set(cursor["tried"])
    context.update_cursor(json.dumps({"seen": sorted(present), "tried": sorted(tried | settled)}))
    if settled - tried:
        return dg.RunRequest()
    # A run cut short by a restart has left files that no build shows yet.
    if served and served.is_failure_or_canceled and not _SECOND_TRY.items() <= served.tags.items():
        return dg.RunRequest(run_key=served.run_id, tags=_SECOND_TRY)
    return dg.SkipReason("A file may still be growing." if present - tried else "Nothing is new.")


def _was_killed(run: dg.DagsterRun, instance: dg.DagsterInstance) -> bool:
    """A live run holds the lock from just after its start to just before its end."""
    if run.status != dg.DagsterRunStatus.STARTED:
        return False
    events = instance.get_records_for_run(run.run_id, limit=1, ascending=False).records
    return time.time() - events[0].timestamp > 30


def _watched(home: Home) -> set[str]:
    marks = {fingerprint(path.name, mark) for path, mark in inbox_signatures(home).items()}
    build, settings = latest_build(home), home.settings_text()
    if build and BuildRecord.read(build).settings != settings:
        marks.add(fingerprint(settings))
    return marks


def calendar(cron: str) -> dg.ScheduleDefinition:
    """Starts a run by a cron line, in UTC, since remaining life moves with the date."""
    try:
        return dg.ScheduleDefinition(
            name="calendar",
            job_name=JOB,
            cron_schedule=cron,
            execution_timezone="UTC",
            default_status=dg.DefaultScheduleStatus.RUNNING,
            description="Forecasts again, since remaining life moves with the date.",
        )
    except dg.DagsterInvalidDefinitionError:
        raise InputError(
            f'schedule = "{cron}" in metrolife.toml is no cron line. Give five fields, such as '
            '"0 5 1 * *" for 05:00 UTC on the first of each month.'
        ) from None
