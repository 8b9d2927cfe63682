"""The work that is shared out: per file before `records`, and per shard of models after."""

import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path

import polars as pl

from pipelines.engine import histories, staging
from pipelines.engine.draft import Draft
from pipelines.engine.fingerprints import code_fingerprint, fingerprint, is_as_published
from pipelines.engine.lanes import lane_count, side_by_side
from pipelines.engine.plan import (
    KEPT_FROM_ROWS,
    ModelState,
    Shard,
    built_models,
    make_plan,
    manufacturer_spellings,
    model_states,
    parts_needed,
)
from pipelines.engine.splitting import split_rows
from pipelines.engine.warnings import RAISED, write_made
from transforms.history import assemble
from transforms.history.parts import assemble_parts
from transforms.home.builds import MODELS, SEAL, WAREHOUSE, BuildRecord, latest_build
from transforms.home.intake import Kept
from transforms.parts import Stored
from transforms.producers import ASSEMBLY, PRODUCERS, Frames, Producer, assembled_tables
from transforms.reading.files import source_key


def stage_file(draft: Draft, kept: Kept) -> None:
    """Read a file, if it is new or if new settings affect it."""
    home, settings = draft.home, draft.settings
    if not staging.is_staged(staging.staged_folder(home, kept, settings), settings):
        with draft.timed("staging"):
            staging.stage(home, kept, settings, draft.scratch)


def plan_models(draft: Draft) -> None:
    """Decide which models to compute, once every file is staged."""
    index = staging.read_index([folder for _, folder in draft.sources])
    index.write_parquet(draft.folder / "index.parquet")
    files = [
        (str(kept.number), fingerprint(source_key(kept.name, draft.settings)))
        for kept, _ in draft.sources
    ]
    models = model_states(index, files, draft.settings, draft.as_of)
    planned = partial(
        make_plan, models, manufacturer_spellings(index), draft.settings, draft.folder.name
    )
    plan = planned({}, new_date=False)
    if (last := latest_build(draft.home)) and (before := _models_of(last, draft)):
        shorter = planned(before, new_date=BuildRecord.read(last).as_of != str(draft.as_of))
        if shorter.unchanged(dated=False) and _copy_warehouse(last, draft.finished):
            shutil.copyfile(last / RAISED, draft.folder / RAISED)
            plan = shorter
    plan.write(draft.folder / MODELS)


def _models_of(build: Path, draft: Draft) -> dict[str, ModelState]:
    """The models of a build that this very code made."""
    if BuildRecord.read(build).code != code_fingerprint() or not (build / RAISED).exists():
        return {}

    def at_hand(state: ModelState) -> bool:
        """Its History is still there, and in parts if `memory_limit` now calls for that."""
        stored = histories.part_count(histories.history_folder(draft.home, str(state.history)))
        return stored >= min(parts_needed(state.rows, draft.settings), 2)

    return {
        key: state if state.history and at_hand(state) else replace(state, history=None)
        for key, state in built_models(build).items()
    }


def _copy_warehouse(build: Path, folder: Path) -> bool:
    """The steps read a copy, which no SQL client can lock or change under them."""
    if not is_as_published(build):
        return False
    for name in (WAREHOUSE, SEAL):
        shutil.copyfile(build / name, folder / name)
    if not (sound := is_as_published(folder)):
        (folder / WAREHOUSE).unlink()
    return sound


def build_history(draft: Draft, shard: Shard) -> None:
    """From staged rows to `records`, `verifications` and the History."""
    with draft.timed("history"):
        if shard.reuses:
            histories.reuse_history(draft, shard, shard.reuses)
        else:
            _assemble_history(draft, shard)


def _assemble_history(draft: Draft, shard: Shard) -> None:
    index = pl.read_parquet(draft.folder / "index.parquet", glob=False)
    index = index.filter(pl.col("key").is_in(shard.models))
    if (parts := parts_needed(int(index["rows"].sum()), draft.settings)) > 1:
        _assemble_in_parts(draft, shard, index, parts)
        return
    rows = staging.read_rows(index, draft.sources)
    built = assemble(rows, draft.settings, draft.as_of, draft.plan.manufacturers)
    del rows
    histories.save_history(draft, shard, built.history)
    write_made(draft, ASSEMBLY, assembled_tables(vars(built)), shard.name)


def _assemble_in_parts(draft: Draft, shard: Shard, index: pl.DataFrame, parts: int) -> None:
    def write(number: int, tables: Frames) -> None:
        write_made(draft, ASSEMBLY, assembled_tables(tables), f"{shard.name}-{number:04d}")

    folder = draft.scratch / f"{shard.name}-rows"
    at_once = draft.plan.parts_at_once(shard, parts, draft.settings)
    whole = assemble_parts(
        split_rows(index, draft.sources, parts, at_once, folder),
        draft.settings,
        draft.as_of,
        draft.plan.manufacturers,
        scratch=draft.scratch,
        write=write,
        keep=partial(histories.save_part, draft, shard),
    )
    shutil.rmtree(folder)
    histories.save_batches(draft, shard, whole.batches)
    write_made(draft, ASSEMBLY, assembled_tables(vars(whole)), shard.name)


def compute_results(draft: Draft, shard: Shard) -> None:
    """The tables that move with the as-of date; and for changed models, all the others."""
    with draft.timed("history"):
        parts = histories.load_history(draft, shard)
    if parts[0].batches.is_empty():
        return
    lanes = 1
    if isinstance(parts, Stored) and parts.at_once > 1:
        # A fit of the parts' sums uses one core, so a second producer runs beside it.
        lanes, parts = 2, replace(parts, at_once=(parts.at_once + 1) // 2)
    elif sum(model.rows for model in draft.plan.models.values()) < KEPT_FROM_ROWS:
        lanes = min(2, lane_count(draft.settings))  # no other shard keeps the cores busy

    def produce(producer: Producer) -> None:
        with draft.timed(producer.name):
            kept = {}
            if producer.sums:
                compute = partial(producer.sums, parts)
                kept["sums"] = histories.kept_sums(draft, shard, producer.name, compute)
            made = producer.frames(parts, draft.settings, draft.as_of, **kept)
            for place, frames in enumerate(made):
                write_made(draft, producer.name, frames, f"{shard.name}-{place:04d}")

    due = [partial(produce, each) for each in PRODUCERS if each.dated or not shard.reuses]
    side_by_side([(1, work) for work in due], lanes, room=lanes)
