"""A home's assets, for a Dagster project that is not ours.

There the executor is the project's, and may start each step in a new process on another machine.
No lock could be held from one such step to the next, so the whole build is one step. It reports its
assets only once they are published, so whatever stands downstream of a table can read it.
"""

import shutil
from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import dagster as dg

from methods.errors import InputError
from pipelines import assets, building
from pipelines.automation import JOB, calendar, inbox_sensor
from pipelines.engine.draft import Draft
from pipelines.engine.failures import BlockedError
from pipelines.engine.lineage import ASSETS
from pipelines.engine.stages import STAGES
from pipelines.specs import Intake, Names, size
from transforms.home import Home
from transforms.home.builds import working_settings


def definitions(
    home: str | PathLike[str],
    *,
    prefix: str = "metrolife",
    upstream: Iterable[Any] = (),
    automation: bool = True,
) -> dg.Definitions:
    """Definitions to merge into a project: assets with the keys `[prefix, NAME]`, and their job.

    `upstream` are the project's assets, or their keys, that put files in the home's inbox. With
    `automation` come the sensor that watches the inbox, and the schedule. There is no executor and
    no resource, and every name starts with `prefix`, which must differ from home to home.
    """
    if not (prefix.isascii() and prefix.isidentifier()):
        raise InputError(f'prefix = "{prefix}" is no name for Dagster. Use letters, digits and _.')
    folder, job = Home.open(Path(home)), f"{prefix}_{JOB}"
    built = _build(folder, Names(prefix), list(upstream))
    about = "Reads what is new, forecasts and publishes."
    cron = working_settings(folder).schedule
    return dg.Definitions(
        assets=[built],
        jobs=[dg.define_asset_job(job, dg.AssetSelection.assets(built), description=about)],
        sensors=[inbox_sensor(folder, job, f"{prefix}_inbox")] if automation else [],
        schedules=[calendar(cron, job, f"{prefix}_calendar")] if automation else [],
    )


def _build(home: Home, names: Names, upstream: list[Any]) -> dg.AssetsDefinition:
    specs = {asset: names.spec(asset).replace_attributes(skippable=True) for asset in ASSETS}
    specs["source_files"] = specs["source_files"].merge_attributes(deps=upstream)
    checks = {asset: names.check_spec(asset) for asset in [*ASSETS["warehouse"], "warehouse"]}

    # Whatever is selected, the build is whole; only what is selected is reported.
    @dg.multi_asset(
        name=f"{names.prefix}_build",
        specs=list(specs.values()),
        check_specs=[names.databases_spec, *checks.values()],
        can_subset=True,
    )
    def build(context: dg.AssetExecutionContext, config: Intake) -> Iterator[Any]:
        """Builds and publishes, holding the home's lock. What has not changed is not computed."""
        selected = context.selected_asset_check_keys
        checked = [asset for asset, spec in checks.items() if spec.key in selected]
        try:
            with home.locked(context.log.info):
                draft = assets.begin(context, config, home)
                databases = names.databases_result(draft)
                path, metadata = _whole_build(context, draft)
                found = building.published_checks(path)
        except BlockedError as blocked:
            yield from names.blocked_results(checked, blocked)
            raise
        for asset in ASSETS:
            if names.key(asset) in context.selected_asset_keys:
                yield dg.MaterializeResult(asset_key=names.key(asset), metadata=metadata[asset])
        yield from names.check_results(checked, *found)
        if names.databases_spec.key in selected:
            yield databases

    return build


def _whole_build(
    context: dg.AssetExecutionContext, draft: Draft
) -> tuple[Path, dict[str, dict[str, Any]]]:
    """Gives the current warehouse, and each asset's metadata."""
    rows: dict[str, int] = {}
    try:
        for stage in STAGES:
            stage.share(draft)
            rows |= stage.end(draft)
            if stage.check:
                building.check(draft, stage)
        path, published = assets.finish(context, draft)
    finally:
        shutil.rmtree(draft.folder, ignore_errors=True)
    ends = {"source_files": assets.source_metadata(draft), "warehouse": published}
    return path, {asset: size(rows, asset) for asset in ASSETS} | ends
