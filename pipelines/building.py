"""The steps of a build that stand around its stages: beginning, checking and publishing.

Dagster's steps are thin wrappers of these and of `engine.stages`.
"""

from collections.abc import Callable
from datetime import date
from functools import partial
from importlib import import_module
from pathlib import Path

import polars as pl

from methods.errors import InputError
from pipelines.checks import check_tables
from pipelines.engine import publish, storage
from pipelines.engine.draft import Draft
from pipelines.engine.failures import BlockedError, noting_failure
from pipelines.engine.fingerprints import is_published
from pipelines.engine.proofs import once, require, step_of
from pipelines.engine.stages import Stage, require_whole
from transforms.databases.snapshots import take_snapshots
from transforms.home import Home
from transforms.home.builds import WAREHOUSE, build_folders
from transforms.home.failure import clear_failure
from transforms.home.inbox import settled_files
from transforms.home.intake import take_in
from transforms.tables.builds import CHECK_FAILURES, VALIDATIONS
from transforms.warehouse import connect

# It imports Great Expectations, which takes seconds that a run without `[[checks]]` is spared.
_USER_CHECKS = "pipelines.user_checks"


def begin(
    home: Home, run: str, as_of: str, quiet_seconds: float | None, say: Callable[[str], object]
) -> Draft:
    """Fix a build's files, settings and date. The caller holds the lock.

    `as_of` is an ISO date, today if empty. With `quiet_seconds`, the inbox's files that hold still
    for so long are taken in first, and so are the databases' snapshots.
    """
    with noting_failure(home):
        if quiet_seconds is not None:
            take_in(home, settled_files(home, quiet_seconds, say), say)
            take_snapshots(home, say)
        draft = Draft.begin(home, run, _day(as_of))
        if draft.settings.checks:
            import_module(_USER_CHECKS).try_out(draft.settings.checks)
        return draft


def _day(as_of: str) -> date:
    try:
        return date.fromisoformat(as_of) if as_of else date.today()
    except ValueError:
        raise InputError(f'as_of = "{as_of}" is no date. Write it as 2026-01-31.') from None


def check(draft: Draft, stage: Stage) -> pl.DataFrame:
    """Hold a stage's new rows to their declarations. Gives their rows of `validations`."""

    def judge() -> None:
        validations, rows = check_tables(draft, stage.tables)
        if not validations["passed"].all():
            raise BlockedError(validations, rows)
        draft.write({VALIDATIONS.name: validations}, stage.check)

    with step_of(draft), draft.timed(stage.check):
        require(draft, [stage.name])
        once(draft, stage.check, judge)
        return draft.whole(VALIDATIONS)


def finish(draft: Draft) -> tuple[Path, bool]:
    """Publish the build if it is whole and new. Gives the current warehouse, and if it is new."""
    with step_of(draft):
        with draft.last_build_held():
            require_whole(draft)
        if new := not is_published(draft.home, draft.inputs):
            once(draft, "warehouse", partial(_write, draft))
            publish.publish(draft)
    clear_failure(draft.home)
    publish.prune(draft)
    return build_folders(draft.home)[-1] / WAREHOUSE, new


def _write(draft: Draft) -> None:
    """The user's checks see the finished warehouse, and so every row, new or not."""
    with draft.timed("warehouse"):
        storage.write_warehouse(draft)
    if checks := draft.settings.checks:
        with draft.timed("user_checks"), storage.opened(draft) as database:
            validations, rows = import_module(_USER_CHECKS).apply(checks, database)
            if validations.filter("blocking", ~pl.col("passed")).height:
                raise BlockedError(validations, rows)
            storage.append(database, VALIDATIONS, validations)
            storage.append(database, CHECK_FAILURES, rows)


def published_checks(warehouse: Path) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A build's `validations` and `check_failures`."""
    with connect(warehouse) as database:
        validations, rows = (
            pl.DataFrame(database.table(table.name).to_arrow_table())
            for table in (VALIDATIONS, CHECK_FAILURES)
        )
    return validations, rows
