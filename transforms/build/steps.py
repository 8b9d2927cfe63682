"""The work that is shared out: per file before `records`, and per shard of models after."""

from dataclasses import replace

import polars as pl

from transforms.build import histories, staging
from transforms.build.draft import Draft
from transforms.build.fingerprints import fingerprint
from transforms.build.plan import Plan, Shard, make_plan, manufacturer_spellings, model_states
from transforms.forecast import forecast_tables
from transforms.history import History, assemble
from transforms.history.aggregates import history_tables
from transforms.home.builds import MODELS, BuildRecord
from transforms.published import method_tables
from transforms.reading.files import source_key
from transforms.reviews import backtest, exposure


def stage_files(draft: Draft, group: int, groups: int) -> None:
    """Read this group's share of the files that are new, or that new settings affect."""
    for kept in draft.files[group::groups]:
        folder = staging.staged_folder(draft.home, kept, draft.settings)
        if not staging.is_staged(folder, draft.settings):
            staging.stage(draft.home, kept, draft.settings, draft.scratch)


def plan_models(draft: Draft) -> Plan:
    """Decide which models to compute, once every file is staged."""
    index = staging.read_index([folder for _, folder in draft.sources])
    index.write_parquet(draft.folder / "index.parquet")
    files = [
        (str(kept.number), fingerprint(source_key(kept.name, draft.settings)))
        for kept, _ in draft.sources
    ]
    before = Plan.read(draft.base / MODELS).models if draft.base else {}
    at_hand = {path.name for path in (draft.home.cache / "history").glob("*")}
    plan = make_plan(
        model_states(index, files, draft.settings, draft.as_of),
        {k: s if s.history in at_hand else replace(s, history=None) for k, s in before.items()},
        manufacturer_spellings(index),
        draft.settings,
        new_date=bool(draft.base and BuildRecord.read(draft.base).as_of != str(draft.as_of)),
        prefix=draft.folder.name,
    )
    plan.write(draft.folder / MODELS)
    return plan


def build_history(draft: Draft, shard: Shard) -> None:
    """From staged rows to `records`, `verifications` and the History."""
    if shard.reuses:
        histories.reuse_history(draft, shard, shard.reuses)
        return
    index = pl.read_parquet(draft.folder / "index.parquet", glob=False)
    rows = staging.read_rows(index.filter(pl.col("key").is_in(shard.models)), draft.sources)
    built = assemble(rows, draft.settings, draft.as_of, draft.plan.manufacturers)
    del rows
    histories.save_history(draft, shard, built.history)
    tables = {
        "records": built.records,
        "row_accounts": built.row_accounts,
        "quarantine": built.quarantine,
        "warnings": built.warnings,
        "verifications": built.verifications,
    }
    draft.write(tables | history_tables(built.history), shard.name)


def apply_methods(draft: Draft, shard: Shard) -> None:
    """The published methods."""
    if history := _changed_history(draft, shard):
        draft.write(method_tables(history, draft.settings), shard.name)


def forecast(draft: Draft, shard: Shard) -> None:
    """The forecasts with bounds, and all else that moves with the as-of date."""
    history = histories.load_history(draft, shard.name)
    if history.batches.height:
        draft.write(forecast_tables(history, draft.settings, draft.as_of), shard.name)


def review(draft: Draft, shard: Shard) -> None:
    """The backtest, and what the comparison of manufacturers needs from each model."""
    if history := _changed_history(draft, shard):
        tables = {"backtest": backtest(history, draft.settings), "exposure": exposure(history)}
        draft.write(tables, shard.name)


def _changed_history(draft: Draft, shard: Shard) -> History | None:
    if shard.reuses:
        return None
    history = histories.load_history(draft, shard.name)
    return history if history.batches.height else None
