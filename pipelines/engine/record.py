"""A build's record of itself, and what it changed."""

import json
from dataclasses import asdict, replace
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path

import polars as pl

from pipelines.engine.changes import causes, changes
from pipelines.engine.draft import Draft
from pipelines.engine.fingerprints import code_fingerprint
from pipelines.engine.plan import built_models
from transforms.home import FORMAT_VERSION
from transforms.home.builds import FORECASTS, MODELS, BuildRecord, build_folders
from transforms.identity import fold_column
from transforms.tables.builds import BUILDS, CHANGES, FORECAST_HISTORY, STEP_COLUMNS
from transforms.tables.forecasts import FORECAST_INTERVALS
from transforms.tables.inputs import ROW_ACCOUNTS
from transforms.tables.plans import PLAN

# Beside each build's forecasts: step 1 of each batch's plan. Builds that made no plan lack it.
_FIRST_STEPS = "steps.parquet"
_STEPS = ["model", "batch", *STEP_COLUMNS]


def record_build(draft: Draft) -> None:
    """Write `builds`, `forecast_history` and `changes`, and the files that they are read from."""
    earlier = build_folders(draft.home)
    record = BuildRecord(
        build=int(earlier[-1].name) + 1 if earlier else 1,
        as_of=str(draft.as_of),
        settings=draft.settings_text,
        version=version("metrolife"),
        format_version=FORMAT_VERSION,
        files=[{"file": kept.name, "sha256": kept.sha256} for kept, _ in draft.sources],
        built_at=datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S"),
        code=code_fingerprint(),
        inputs=draft.inputs,
    )
    folder = draft.finished
    record.write(folder)
    spelt = draft.whole(ROW_ACCOUNTS)["model"].unique()
    names = dict(zip(fold_column(spelt), spelt, strict=True))
    models = {key: replace(state, name=names[key]) for key, state in draft.plan.models.items()}
    replace(draft.plan, models=models, shards=[]).write(folder / MODELS)
    forecasts = draft.whole(FORECAST_INTERVALS).with_columns(
        build=pl.lit(record.build, pl.Int64), as_of=draft.as_of
    )
    followed = [name for name in FORECAST_HISTORY.schema if name not in STEP_COLUMNS]
    forecasts[followed].sort("model", "batch").write_parquet(folder / FORECASTS)

    steps = draft.whole(PLAN, ["step", *_STEPS]).filter(step=1)
    steps.drop("step").write_parquet(folder / _FIRST_STEPS)

    records = [*map(BuildRecord.read, earlier), record]
    history = [_forecasts(build) for build in [*earlier, folder]]
    draft.write({BUILDS.name: _builds(records), FORECAST_HISTORY.name: pl.concat(history)})
    if earlier:
        why = causes(built_models(earlier[-1]), records[-2], models, record)
        planned = (earlier[-1] / _FIRST_STEPS).exists()
        draft.write({CHANGES.name: changes(history[-2], history[-1], why, planned=planned)})


def _builds(records: list[BuildRecord]) -> pl.DataFrame:
    rows = [asdict(r) | {"files": json.dumps(r.files, ensure_ascii=False)} for r in records]
    return pl.DataFrame(rows).with_columns(
        pl.col("as_of").str.to_date(), pl.col("built_at").str.to_datetime()
    )


def _forecasts(build: Path) -> pl.DataFrame:
    """A build's rows of `forecast_history`."""
    read = partial(pl.read_parquet, glob=False, hive_partitioning=False)
    steps = read(build / _FIRST_STEPS) if (build / _FIRST_STEPS).exists() else PLAN.empty()[_STEPS]
    rows = read(build / FORECASTS).join(
        steps, on=["model", "batch"], how="left", maintain_order="left"
    )
    return FORECAST_HISTORY.conform(rows)
