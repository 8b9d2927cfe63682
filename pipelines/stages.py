"""A stage: some assets, made by a fixed number of steps that share the work, and a last one.

Dask plans its steps before the run begins, so their number cannot follow from the data.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import dagster as dg

from pipelines.engine.draft import Draft
from pipelines.engine.lanes import lane_count, side_by_side
from pipelines.engine.plan import Shard
from pipelines.resources import HomeResource
from transforms.tables import TABLES, Table

Share = Callable[[Draft, int, int], None]


def each_shard(work: Callable[[Draft, Shard], None]) -> Share:
    """Work on one shard, as the share of one group."""

    def share(draft: Draft, group: int, groups: int) -> None:
        tasks = [
            (draft.plan.bytes_for(shard), partial(work, draft, shard))
            for shard in draft.shards(group, groups)
        ]
        side_by_side(tasks, lane_count(draft.settings), draft.settings.memory_bytes)

    return share


def stage(
    name: str,
    lineage: Mapping[str, Sequence[str]],
    *,
    share: Share,
    finish: Callable[[Draft], object],
    groups: int,
    about: str | None = None,
    shown_in: Mapping[str, str] | None = None,
) -> dg.AssetsDefinition:
    """The assets named in `lineage`, each with those that it is made from.

    `share` accounts for its own time. `shown_in` gives the assets' groups in Dagster's UI.
    """
    upstream = sorted({source for sources in lineage.values() for source in sources} - set(lineage))
    nothing = dg.In(dg.Nothing)

    def group_op(group: int) -> dg.OpDefinition:
        @dg.op(name=f"{name}_{group}", ins=dict.fromkeys(upstream, nothing), out=dg.Out(dg.Nothing))
        def work(context: dg.OpExecutionContext, home: HomeResource) -> None:
            share(home.draft(context.run.run_id), group, groups)

        return work

    @dg.op(
        name=f"{name}_end", ins={"groups": nothing}, out={a: dg.Out(dg.Nothing) for a in lineage}
    )
    def end(context: dg.OpExecutionContext, home: HomeResource) -> Iterator[dg.Output[None]]:
        draft = home.draft(context.run.run_id)
        with draft.timed(name):
            finish(draft)
            counts = sizes(draft, lineage)
        for asset in lineage:
            yield dg.Output(None, asset, metadata=counts.get(asset))

    @dg.graph(
        name=name,
        ins={source: dg.GraphIn() for source in upstream},
        out={asset: dg.GraphOut() for asset in lineage},
    )
    def graph(**sources: Any) -> Any:
        made = end([group_op(group)(**sources) for group in range(groups)])
        return dict(zip(lineage, made, strict=True)) if len(lineage) > 1 else made

    tables = {asset: TABLES[asset] for asset in lineage if asset in TABLES}
    return dg.AssetsDefinition.from_graph(
        graph,
        keys_by_output_name={asset: dg.AssetKey(asset) for asset in lineage},
        internal_asset_deps={a: set(map(dg.AssetKey, sources)) for a, sources in lineage.items()},
        descriptions_by_output_name={
            a: tables[a].description if a in tables else about or a for a in lineage
        },
        metadata_by_output_name={asset: columns(table) for asset, table in tables.items()},
        group_names_by_output_name=shown_in or dict.fromkeys(lineage, name),
    )


def columns(table: Table) -> dict[str, dg.TableSchema]:
    """An asset's column schema, as metadata."""
    declared = [
        dg.TableColumn(
            column.name,
            column.type,
            f"{column.meaning} ({column.unit})" if column.unit else column.meaning,
            dg.TableColumnConstraints(nullable=not column.required),
        )
        for column in table.columns
    ]
    return {"dagster/column_schema": dg.TableSchema(declared)}


def sizes(draft: Draft, assets: Iterable[str]) -> dict[str, dict[str, int]]:
    """Each table's size, as metadata."""
    counts = draft.row_counts([TABLES[asset] for asset in assets if asset in TABLES])
    return {asset: {"dagster/row_count": rows} for asset, rows in counts.items()}
