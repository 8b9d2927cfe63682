"""Each batch's forecasts against its truth. The forecasts see the records and nothing else."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

from benchmarks.accuracy.cases import AS_OF
from transforms.forecast import forecast_tables
from transforms.history import history_of
from transforms.history.frames import DAYS_PER_YEAR
from transforms.published import method_tables
from transforms.settings import ModelSettings, Settings
from transforms.settings.method_inputs import Checks
from transforms.simulation import Batch, SimulatedBatch, simulate, true_next_years

STRETCH = 1.5
_SHARD_METERS = 100_000
# A time that the forecast leaves null is past its horizon, and is scored as that.
_HORIZON_YEARS = 100
_FORECAST = ("lower_years", "forecast_years", "upper_years", "recommended_years", "next_years")
# With no checks between verifications, `checks` gives the time at which its fitted curve crosses.
_MODEL_SETTINGS = ModelSettings(checks=Checks(downtime_years=0.01, checks=0))


@dataclass(frozen=True)
class Scores:
    """`batches` has a row for each batch; `methods`, for each batch and published method."""

    batches: pl.DataFrame
    methods: pl.DataFrame


def score(
    models: Sequence[Sequence[Batch]], seed: int, *, published: bool = True, idle_years: float = 0
) -> Scores:
    """Simulate the models, take their rows through the product's transforms, and score them.

    The forecast is made `idle_years` after the last campaign.
    """
    as_of = AS_OF + timedelta(days=round(idle_years * DAYS_PER_YEAR))
    batches, methods = [], []
    for shard in _shards(models):
        settings = Settings(models={batch.model: _MODEL_SETTINGS for batch in shard})
        simulated = [simulate(batch, seed) for batch in shard]
        history = history_of(pl.concat(each.rows() for each in simulated), settings, as_of)
        scored = score_forecasts(simulated, forecast_tables(history, settings, as_of), idle_years)
        batches.append(scored)
        if published:
            results = method_tables(history, settings)["method_results"]
            methods.append(score_methods(scored, results))
    return Scores(pl.concat(batches), pl.concat(methods) if methods else pl.DataFrame())


def score_forecasts(
    simulated: Sequence[SimulatedBatch], tables: dict[str, pl.DataFrame], idle_years: float = 0
) -> pl.DataFrame:
    """A row for each batch, with its truth, its forecast and what following that leads to."""
    forecasts = _by_batch(tables["forecast_intervals"])
    lives = _by_batch(tables["remaining_life"])
    rows = []
    for each in simulated:
        key = (each.batch.model, each.batch.name)
        forecast = forecasts[key].select(*_FORECAST, "decision", "method").row(0, named=True)
        life = lives.get(key, _as_text(tables["remaining_life"].clear()))
        outcomes = _outcomes(each, forecast, life, idle_years)
        rows.append(_described(each.batch, idle_years) | forecast | outcomes)
    numbers = dict.fromkeys((*_FORECAST, "due_years"), pl.Float64)
    return pl.DataFrame(rows, schema_overrides={**numbers, "method": pl.String})


def score_methods(batches: pl.DataFrame, results: pl.DataFrame) -> pl.DataFrame:
    """Each method's answer beside the truth. One that finds no crossing has answered "never"."""
    answers = _as_text(results).select(
        "model",
        "batch",
        "method",
        years=pl.when(status="no_crossing").then(np.inf).when(status="ok").then("interval_years"),
    )
    truth = batches.select("model", "batch", "kind", "true_years")
    return truth.join(answers, on=["model", "batch"])


def _shards(models: Sequence[Sequence[Batch]]) -> Iterator[list[Batch]]:
    shard: list[Batch] = []
    for model in models:
        shard += model
        if sum(batch.meters for batch in shard) >= _SHARD_METERS:
            yield shard
            shard = []
    if shard:
        yield shard


def _as_text(table: pl.DataFrame) -> pl.DataFrame:
    return table.with_columns(pl.col(pl.Categorical, pl.Enum).cast(pl.String))


def _by_batch(table: pl.DataFrame) -> dict[tuple[Any, ...], pl.DataFrame]:
    return _as_text(table).partition_by("model", "batch", as_dict=True)


def _described(batch: Batch, idle_years: float) -> dict[str, Any]:
    last_age = batch.verified_at[-1]
    if len(batch.verified_at) > 1:
        seen = "repeated verifications"
    else:
        seen = "one age" if batch.early_years < 1 else "once, at many ages"
    if batch.has_readings:
        records = "errors, with primary" if batch.primary else "errors, no primary"
    else:
        records = "pass or fail"
    return {
        "model": batch.model,
        "batch": batch.name,
        "kind": batch.design.ageing.name,
        "meters": batch.meters,
        "records": records,
        "seen": seen,
        "last_age_years": float(last_age),
        "true_years": batch.true_years,
        "true_next_years": true_next_years(batch, last_age + idle_years),
        "true_due_years": true_next_years(batch, last_age),
    }


def _outcomes(
    each: SimulatedBatch, forecast: dict[str, Any], life: pl.DataFrame, idle_years: float
) -> dict[str, Any]:
    """How many of the very meters in service are out of limits when they next come in."""
    serving = each.in_service
    listed = each.serials.to_frame().join(life, on="serial", how="left", maintain_order="left")
    if life.height != serving.sum() or listed.filter(serving)["model"].has_nulls():
        raise AssertionError(f"remaining_life has the wrong meters for {each.batch.model}")
    passed = each.visits[-1].days
    due = listed["forecast_due_on"].cast(pl.Float64).to_numpy()
    wait = np.nan_to_num((due - passed) / DAYS_PER_YEAR, nan=_HORIZON_YEARS).clip(0)

    def out_after(years: Any) -> np.ndarray:
        return each.out_of_limits(passed + np.rint(DAYS_PER_YEAR * years).astype(np.int64))

    # `next_years` is for those that pass at the present age, which all did if that is their last.
    passing = serving & ~out_after(idle_years) if idle_years else serving
    following, first = (
        idle_years + (_HORIZON_YEARS if forecast[name] is None else forecast[name])
        for name in ("next_years", "recommended_years")
    )
    return {
        "in_service": int(serving.sum()),
        "passing": int(passing.sum()),
        "out_next": int(out_after(following)[passing].sum()),
        "out_first": int(out_after(first)[passing].sum()),
        "out_due": int(out_after(wait)[serving].sum()),
        "out_stretched": int(out_after(STRETCH * wait)[serving].sum()),
        "due_years": float(np.median(wait[serving])) if serving.any() else None,
    }
