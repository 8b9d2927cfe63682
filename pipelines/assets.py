"""A build as Dagster's steps, for `run` and `serve`.

A stage's work is shared among a fixed number of steps, which a last one ends. Dask plans its steps
before the run begins, so their number cannot follow from the data.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dagster as dg

from pipelines import building
from pipelines.engine import lineage
from pipelines.engine.draft import Draft
from pipelines.engine.failures import BlockedError
from pipelines.engine.stages import STAGES, Stage
from pipelines.resources import HomeResource
from pipelines.specs import Intake, Names, size
from transforms.home import Home

_NAMES = Names()


def all_assets(groups: int) -> list[dg.AssetsDefinition]:
    """Every asset and check, with each stage's work shared among this many steps."""
    stages = [_shared(stage, groups) if stage.pieces else _single(stage) for stage in STAGES]
    return [source_files, *stages, *(_checks(stage) for stage in STAGES if stage.check), warehouse]


def begin(context: dg.AssetExecutionContext, config: Intake, home: Home) -> Draft:
    """Begin a run's build, as its config says."""
    quiet = config.quiet_seconds if config.inbox else None
    return building.begin(home, context.run.run_id, config.as_of, quiet, context.log.warning)


def source_metadata(draft: Draft) -> dict[str, Any]:
    """What is shown of `source_files`."""
    return {"files": len(draft.files), "as_of": str(draft.as_of)}


def finish(context: dg.AssetExecutionContext, draft: Draft) -> tuple[Path, dict[str, Any]]:
    """Publish a run's build. Gives the current warehouse, and what is shown of it."""
    path, new = building.finish(draft)
    for _, _, staged in draft.staged:
        if staged.refusal:
            context.log.warning(staged.refusal)
    news = {} if new else {"published": "Nothing is new; the last build stands."}
    return path, {"path": dg.MetadataValue.path(path), **news}


@dg.multi_asset(specs=[_NAMES.spec("source_files")], check_specs=[_NAMES.databases_spec])
def source_files(
    context: dg.AssetExecutionContext, config: Intake, home: HomeResource
) -> dg.MaterializeResult:
    """Fixes the build's files, settings and date."""
    # Dask runs a step again when the worker that holds its outcome is lost.
    begun = Draft.has_begun(home.open(), context.run.run_id)
    draft = home.draft(context.run.run_id) if begun else begin(context, config, home.open())
    return dg.MaterializeResult(
        metadata=source_metadata(draft), check_results=[_NAMES.databases_result(draft)]
    )


@dg.multi_asset(specs=[_NAMES.spec("warehouse")], check_specs=[_NAMES.check_spec("warehouse")])
def warehouse(context: dg.AssetExecutionContext, home: HomeResource) -> Iterator[Any]:
    """Writes the warehouse, holds it to the user's checks, and publishes it."""
    try:
        path, metadata = finish(context, home.draft(context.run.run_id))
    except BlockedError as blocked:
        yield from _NAMES.blocked_results(["warehouse"], blocked)
        raise
    yield dg.MaterializeResult(metadata=metadata)
    yield from _NAMES.check_results(["warehouse"], *building.published_checks(path))


def _checks(stage: Stage) -> dg.AssetChecksDefinition:
    tables = [table.name for table in stage.tables]

    @dg.multi_asset_check(name=stage.check, specs=[_NAMES.check_spec(name) for name in tables])
    def check(
        context: dg.AssetCheckExecutionContext, home: HomeResource
    ) -> Iterator[dg.AssetCheckResult]:
        try:
            validations = building.check(home.draft(context.run.run_id), stage)
        except BlockedError as blocked:
            yield from _NAMES.blocked_results(tables, blocked)
            raise
        yield from _NAMES.check_results(tables, validations)

    return check


def _single(stage: Stage) -> dg.AssetsDefinition:
    @dg.multi_asset(name=stage.name, specs=[_NAMES.spec(asset) for asset in stage.lineage])
    def whole(
        context: dg.AssetExecutionContext, home: HomeResource
    ) -> Iterator[dg.MaterializeResult]:
        rows = stage.end(home.draft(context.run.run_id))
        for asset in stage.lineage:
            yield dg.MaterializeResult(asset_key=asset, metadata=size(rows, asset))

    return whole


def _shared(stage: Stage, groups: int) -> dg.AssetsDefinition:
    made, name = stage.lineage, stage.name
    upstream = sorted({source for sources in made.values() for source in sources} - set(made))
    nothing = dg.In(dg.Nothing)

    def group_op(group: int) -> dg.OpDefinition:
        @dg.op(name=f"{name}_{group}", ins=dict.fromkeys(upstream, nothing), out=dg.Out(dg.Nothing))
        def work(context: dg.OpExecutionContext, home: HomeResource) -> None:
            stage.share(home.draft(context.run.run_id), group, groups)

        return work

    @dg.op(name=f"{name}_end", ins={"groups": nothing}, out={a: dg.Out(dg.Nothing) for a in made})
    def end(context: dg.OpExecutionContext, home: HomeResource) -> Iterator[dg.Output[None]]:
        rows = stage.end(home.draft(context.run.run_id))
        for asset in made:
            yield dg.Output(None, asset, metadata=size(rows, asset))

    @dg.graph(
        name=name,
        ins={source: dg.GraphIn() for source in upstream},
        out={asset: dg.GraphOut() for asset in made},
    )
    def graph(**sources: Any) -> Any:
        outputs = end([group_op(group)(**sources) for group in range(groups)])
        return dict(zip(made, outputs, strict=True)) if len(made) > 1 else outputs

    return dg.AssetsDefinition.from_graph(
        graph,
        keys_by_output_name={asset: _NAMES.key(asset) for asset in made},
        internal_asset_deps={a: set(map(_NAMES.key, sources)) for a, sources in made.items()},
        descriptions_by_output_name={asset: lineage.description(asset) for asset in made},
        metadata_by_output_name={asset: _NAMES.spec(asset).metadata for asset in made},
        group_names_by_output_name={asset: lineage.group_of(asset) for asset in made},
    )
