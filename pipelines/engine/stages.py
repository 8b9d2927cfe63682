"""The stages of a build, and the proof that it is whole."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import polars as pl

from pipelines.engine import fleet, lineage, record, steps
from pipelines.engine.draft import Draft
from pipelines.engine.histories import stored_batches
from pipelines.engine.lanes import lane_count, side_by_side, working_bytes
from pipelines.engine.plan import Shard
from pipelines.engine.proofs import once, require, step_of
from transforms.identity import fold
from transforms.tables import TABLES, Table

#: Pieces of work that may be done in any order: under each one's name, its memory and the work.
Pieces = Mapping[str, tuple[int, Callable[[], None]]]


@dataclass(frozen=True)
class Stage:
    """Makes the assets in `lineage`: first its `pieces`, which steps share, and then `ending`.

    `check` names the step that checks its tables.
    """

    name: str
    lineage: lineage.Lineage
    pieces: Callable[[Draft], Pieces] | None
    ending: Callable[[Draft], None]
    check: str = ""

    @property
    def tables(self) -> list[Table]:
        """Its assets that are tables."""
        return [TABLES[name] for name in self.lineage if name in TABLES]

    def share(self, draft: Draft, group: int = 0, groups: int = 1) -> None:
        """Do one group's share of the pieces."""
        with step_of(draft):
            mine = list(self._pieces(draft).items())[group::groups]
            tasks = [(size, partial(once, draft, name, work)) for name, (size, work) in mine]
            side_by_side(tasks, lane_count(draft.settings), working_bytes(draft.settings))

    def end(self, draft: Draft) -> dict[str, int]:
        """End the stage, if every piece is done. Gives the number of rows in each table."""
        with step_of(draft), draft.timed(self.name), draft.last_build_held():
            require(draft, self._pieces(draft))
            once(draft, self.name, partial(self.ending, draft))
            return draft.row_counts(self.tables)

    def _pieces(self, draft: Draft) -> Pieces:
        require(draft, [stage.name for stage in STAGES[: STAGES.index(self)]])
        pieces = self.pieces(draft) if self.pieces else {}
        return {f"{self.name} of {name}": piece for name, piece in pieces.items()}


def _each_file(draft: Draft) -> Pieces:
    """A reader uses every core, so each file is given all the room and is read alone."""
    room = working_bytes(draft.settings)
    return {f"file {k.number}": (room, partial(steps.stage_file, draft, k)) for k in draft.files}


def _each_shard(work: Callable[[Draft, Shard], None], draft: Draft) -> Pieces:
    return {
        f"shard {number}": (draft.plan.bytes_for(shard), partial(work, draft, shard))
        for number, shard in enumerate(draft.plan.shards)
    }


STAGES = (
    Stage("staging", lineage.STAGING, _each_file, steps.plan_models),
    Stage(
        "history",
        lineage.HISTORY,
        partial(_each_shard, steps.build_history),
        fleet.account_for_files,
        check="check_records",
    ),
    Stage(
        "results",
        lineage.RESULTS,
        partial(_each_shard, steps.compute_results),
        fleet.complete_results,
        check="check_results",
    ),
    Stage("build_record", lineage.RECORD, None, record.record_build, check="check_build_record"),
)


def require_whole(draft: Draft) -> None:
    """Refuse a build unless every step is done, and every model taken in has its results."""
    require(draft, [name for stage in STAGES for name in (stage.name, stage.check) if name])
    accounted = {fold(name) for name in draft.whole(TABLES["row_accounts"])["model"].unique()}
    if lost := draft.plan.models.keys() - accounted:
        raise RuntimeError(f"The rows of the model {min(lost)} are not accounted for.")

    computed = [stored_batches(draft, shard) for shard in draft.plan.shards]
    known = [draft.whole(TABLES["batches"]), *computed]
    batches = pl.concat(frame.select("model", "batch") for frame in known)
    for name, key in _ALWAYS_FILLED.items():
        found = draft.whole(TABLES[name], key).cast(pl.String)
        if (lacking := batches.cast(pl.String).join(found, on=key, how="anti")).height:
            model, batch = lacking.row(0)
            raise RuntimeError(f"{name} has nothing for the model {model}, batch {batch}.")


# However little is known of a batch or model, these tables have a row for it.
_ALWAYS_FILLED = {
    "batches": ["model", "batch"],
    "forecast_intervals": ["model", "batch"],
    "model_intervals": ["model"],
    "method_results": ["model"],
}
