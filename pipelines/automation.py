"""What starts a run when nobody does: a file in the inbox, and the calendar."""

import json
import time
from pathlib import Path

import dagster as dg

from methods.errors import InputError
from pipelines.engine.fingerprints import fingerprint
from pipelines.executors import check_installed
from pipelines.instance import COMMAND_LINE, KILLED, purge_old_runs
from transforms.home import Home, durable
from transforms.home.builds import BuildRecord, latest_build
from transforms.home.failure import note_failure
from transforms.home.inbox import inbox_signatures
from transforms.settings import Settings

JOB = "forecast"
_SECOND_TRY = {"metrolife/try": "second"}


def inbox_sensor(home: Home, job: str = JOB, name: str = "inbox") -> dg.SensorDefinition:
    """The sensor that watches a home, and starts the job of that name."""

    @dg.sensor(
        name=name,
        job_name=job,
        minimum_interval_seconds=5,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Starts a run when a file in the inbox, or the settings, have changed and "
        "then held still.",
    )
    def watch(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        home.create()
        check_runnable(home.settings())  # A typo fails the tick, so that the UI shows it.
        return _tick(context, home, job, name)

    return watch


def check_runnable(settings: Settings) -> None:
    """Refuse a schedule or an executor that is well formed, but that Dagster cannot follow."""
    calendar(settings.schedule)
    check_installed(settings.execution)


def _tick(
    context: dg.SensorEvaluationContext, home: Home, job: str, name: str
) -> dg.RunRequest | dg.SkipReason:
    last = next(iter(context.instance.get_runs(dg.RunsFilter(job_name=job), limit=1)), None)
    served = last if last and not COMMAND_LINE.items() <= last.tags.items() else None
    if home.busy:
        return dg.SkipReason("A run is under way.")
    # In a user's own project, a live run may go for minutes without the lock.
    if served and job == JOB and _was_killed(served, context.instance):
        context.instance.report_run_failed(served, KILLED)
        note_failure(home, KILLED)
    memory = _Memory(home.cache / f"sensor-{name}.json", context)
    present = _watched(home)
    settled, tried = present & memory.seen, present & memory.tried
    if memory.update(seen=present, tried=tried | settled, last_run=last.run_id if last else None):
        purge_old_runs(home, context.instance)
    if settled - tried:
        return dg.RunRequest()
    # A run cut short by a restart has left files that no build shows yet.
    if served and served.is_failure_or_canceled and not _SECOND_TRY.items() <= served.tags.items():
        return dg.RunRequest(run_key=served.run_id, tags=_SECOND_TRY)
    return dg.SkipReason("A file may still be growing." if present - tried else "Nothing is new.")


class _Memory:
    """The files that the sensor saw at its last tick, and those for which it has started a run.

    Dagster stores the cursor with every tick, so the lists lie in the home and the cursor is their
    hash. The lists before are kept too, for a tick whose cursor Dagster never came to store.
    Without the lists, the sensor starts one run that finds nothing new.
    """

    def __init__(self, path: Path, context: dg.SensorEvaluationContext) -> None:
        self._context, self._path = context, path
        try:
            self._state = json.loads(self._path.read_bytes())[context.cursor]
        except (OSError, ValueError, KeyError):
            self._state = {}
        self.seen, self.tried = (set(self._state.get(key, ())) for key in ("seen", "tried"))

    def update(self, *, seen: set[str], tried: set[str], last_run: str | None) -> bool:
        """Remember this tick. Gives whether anything differs from the one before."""
        state = {"seen": sorted(seen), "tried": sorted(tried), "last_run": last_run}
        if state == self._state:
            return False
        before = {self._context.cursor: self._state} if self._state else {}
        cursor = fingerprint(state)
        durable.write_text(self._path, json.dumps(before | {cursor: state}))
        self._context.update_cursor(cursor)
        return True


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


def calendar(cron: str, job: str = JOB, name: str = "calendar") -> dg.ScheduleDefinition:
    """Starts a run by a cron line, in UTC, since remaining life moves with the date."""
    try:
        return dg.ScheduleDefinition(
            name=name,
            job_name=job,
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
