"""A home's Dagster definitions."""

from functools import lru_cache
from pathlib import Path

import dagster as dg

from pipelines.assets import all_assets
from pipelines.automation import JOB, calendar, inbox_sensor
from pipelines.executors import locking_executor
from pipelines.resources import HomeResource
from transforms.home import Home
from transforms.settings import Settings
from transforms.settings.schema import Execution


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
    # The executor is all that the job takes from the settings.
    return _job(root, Home.open(Path(root)).settings().execution.model_dump_json())


@lru_cache(maxsize=4)  # a worker asks for it twice in each step
def _job(root: str, execution: str) -> dg.JobDefinition:
    settings = Settings(execution=Execution.model_validate_json(execution))
    return home_definitions(Home.open(Path(root)), settings).resolve_job_def(JOB)
