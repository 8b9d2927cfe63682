"""A home's Dagster definitions."""

from pathlib import Path

import dagster as dg

from pipelines.assets import all_assets
from pipelines.automation import JOB, calendar, inbox_sensor
from pipelines.executors import locking_executor
from pipelines.resources import HomeResource
from transforms.home import Home
from transforms.settings import Settings


def home_definitions(home: Home, settings: Settings) -> dg.Definitions:
    """The assets, checks, job, sensor and schedule, as the settings shape them."""
    execution = settings.execution
    job = dg.define_asset_job(
        JOB,
        description="Reads what is new, forecasts and publishes.",
        # The UI has every event; the server's own output is for what needs attention.
        config={"loggers": {"console": {"config": {"log_level": "WARNING"}}}},
    )
    return dg.Definitions(
        assets=all_assets(execution.group_count),
        jobs=[job],
        sensors=[inbox_sensor(home)],
        schedules=[calendar(settings.schedule)],
        resources={"home": HomeResource(path=str(home.root))},
        executor=locking_executor(home, execution),
    )


def home_job(root: str) -> dg.JobDefinition:
    """The job, from plain arguments, so that a worker's process can make it again."""
    home = Home.open(Path(root))
    # The executor is all that the job takes from the settings.
    settings = Settings(execution=home.settings().execution)
    return home_definitions(home, settings).resolve_job_def(JOB)
