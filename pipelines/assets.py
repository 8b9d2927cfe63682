"""The assets: which table is made from which, by what, and where the checks stand."""

from collections.abc import Iterator
from datetime import date

import dagster as dg

from methods.errors import InputError
from pipelines.checks import table_checks
from pipelines.engine import fleet, lineage, publish, record, steps, storage
from pipelines.engine.draft import Draft
from pipelines.engine.fingerprints import is_published
from pipelines.resources import HomeResource
from pipelines.stages import columns, each_shard, sizes, stage
from transforms.home.builds import WAREHOUSE
from transforms.home.inbox import settled_files
from transforms.home.intake import take_in
from transforms.tables import TABLES
from transforms.tables.builds import VALIDATIONS

_HISTORY, _RESULTS, _RECORD = lineage.HISTORY, lineage.RESULTS, lineage.RECORD
_CHECKED = [name for name in [*_HISTORY, *_RESULTS, *_RECORD] if name in TABLES]


class Intake(dg.Config):
    """`as_of` is an ISO date, today if empty. With `inbox`, its files are taken in first."""

    as_of: str = ""
    inbox: bool = True
    quiet_seconds: float = 5.0


@dg.asset(group_name="staging")
def source_files(
    context: dg.AssetExecutionContext, config: Intake, home: HomeResource
) -> dg.MaterializeResult:
    """The files in use, kept byte for byte. A build's files, settings and date are fixed here."""
    folder, say = home.open(), context.log.warning
    folder.create()
    if config.inbox:
        take_in(folder, settled_files(folder, config.quiet_seconds, say), say)
    as_of = date.fromisoformat(config.as_of) if config.as_of else date.today()
    draft = Draft.begin(folder, context.run.run_id, as_of)
    return dg.MaterializeResult(metadata={"files": len(draft.files), "as_of": str(as_of)})


@dg.multi_asset(
    specs=[
        dg.AssetSpec(
            name, deps=sources, description=TABLES[name].description, metadata=columns(TABLES[name])
        )
        for name, sources in _RECORD.items()
    ],
    group_name="publishing",
)
def build_record(
    context: dg.AssetExecutionContext, home: HomeResource
) -> Iterator[dg.MaterializeResult]:
    """The build's record of itself."""
    draft = home.draft(context.run.run_id)
    with draft.timed("build_record"):
        record.record_build(draft)
    for name, size in sizes(draft, _RECORD).items():
        yield dg.MaterializeResult(asset_key=name, metadata=size)


@dg.asset(deps=_CHECKED, group_name="publishing")
def warehouse(context: dg.AssetExecutionContext, home: HomeResource) -> dg.MaterializeResult:
    """One DuckDB file with every table, published whole under a new name."""
    draft = home.draft(context.run.run_id)
    # Dagster lets a run be launched without its checks.
    if unchecked := set(_CHECKED) - set(draft.whole(VALIDATIONS)["table_name"]):
        raise InputError(
            f"Not published: {min(unchecked)} has not passed its check. Run with the checks."
        )
    for _, _, staged in draft.staged:
        if staged.refusal:
            context.log.warning(staged.refusal)
    if is_published(draft.home, draft.inputs):
        publish.prune(draft)
        return dg.MaterializeResult(
            metadata={"published": "Nothing is new; the last build stands."}
        )
    with draft.timed("warehouse"):
        storage.write_warehouse(draft)
    build = publish.publish(draft)
    publish.prune(draft)
    return dg.MaterializeResult(metadata={"path": dg.MetadataValue.path(build / WAREHOUSE)})


def all_assets(groups: int) -> list[dg.AssetsDefinition]:
    """Every asset and check, with each stage's work shared among this many steps."""
    return [
        source_files,
        stage(
            "staging",
            {"staged_files": ["source_files"]},
            share=steps.stage_files,
            finish=steps.plan_models,
            groups=groups,
            about="Each file read once into Parquet, and the plan of the models to compute.",
        ),
        stage(
            "history",
            _HISTORY,
            share=each_shard(steps.build_history),
            finish=fleet.account_for_files,
            groups=groups,
        ),
        table_checks("check_records", [TABLES[name] for name in _HISTORY if name in TABLES]),
        # One stage, so that each shard's History is read once.
        stage(
            "results",
            _RESULTS,
            share=each_shard(steps.compute_results),
            finish=fleet.complete_results,
            groups=groups,
        ),
        table_checks("check_results", [TABLES[name] for name in _RESULTS]),
        build_record,
        table_checks("check_build_record", [TABLES[name] for name in _RECORD]),
        warehouse,
    ]
