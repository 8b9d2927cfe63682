"""Each batch's forecasts against its truth. The forecasts see the records and nothing else."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from benchmarks.accuracy.cases import ASSIGNED_YEARS, KIND_SETS, Case, cases_of
from transforms.forecast import forecast_tables
from transforms.history import History, history_of
from transforms.history.frames import DAYS_PER_YEAR
from transforms.published import method_tables
from transforms.settings import ModelSettings, Settings
from transforms.settings.method_inputs import Checks
from transforms.simulation import Batch

STRETCH = 1.5
#: No recommendation may exceed twice the assigned interval, so the same cap is put on the published
#: methods' intervals, and on the truth that all are asked to reach.
CAP_YEARS = 2 * ASSIGNED_YEARS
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

    The forecast is made `idle_years` after the last campaign. To try many forecasts on one draw,
    keep what `cases_of` and `history_of_cases` return, and call `score_forecasts` on each.
    """
    batches, methods = [], []
    for shard in _shards(models):
        cases = cases_of(shard, seed, idle_years)
        history, settings = history_of_cases(cases)
        batches.append(score_forecasts(cases, forecast_tables(history, settings, cases[0].as_of)))
        if published:
            methods.append(score_methods(cases, method_tables(history, settings)["method_results"]))
    return Scores(pl.concat(batches), pl.concat(methods) if methods else pl.DataFrame())


def history_of_cases(cases: Sequence[Case]) -> tuple[History, Settings]:
    """All that a forecast may see of the cases."""
    settings = Settings(models={case.batch.model: _MODEL_SETTINGS for case in cases})
    rows = pl.concat(case.simulated.rows() for case in cases)
    return history_of(rows, settings, cases[0].as_of), settings


def score_forecasts(cases: Sequence[Case], tables: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """A row for each batch, with its truth, its forecast and what following that leads to."""
    forecasts = _by_batch(tables["forecast_intervals"])
    lives = _by_batch(tables["remaining_life"])
    rows = []
    for case in cases:
        key = (case.batch.model, case.batch.name)
        forecast = forecasts[key].select(*_FORECAST, "decision", "method").row(0, named=True)
        life = lives.get(key, _as_text(tables["remaining_life"].clear()))
        passing = _passing(case)
        outcomes = {
            "passing": int(passing.sum()),
            "out_next": _out_after_interval(case, passing, forecast["next_years"]),
            "out_first": _out_after_interval(case, passing, forecast["recommended_years"]),
        }
        rows.append(_described(case) | forecast | outcomes | _when_due(case, life))
    numbers = dict.fromkeys((*_FORECAST, "due_years"), pl.Float64)
    return pl.DataFrame(rows, schema_overrides={**numbers, "method": pl.String})


def score_methods(cases: Sequence[Case], results: pl.DataFrame) -> pl.DataFrame:
    """Each method's answer, capped, in the columns that `score_forecasts` gives the forecast's.

    A method has one interval, for new meters and for those in service. One that finds no crossing
    has answered "never", and gets the cap.
    """
    years = pl.when(status="no_crossing").then(np.inf).when(status="ok").then("interval_years")
    answers = _by_batch(results.with_columns(years=years.clip(upper_bound=CAP_YEARS)))
    rows = []
    for case in cases:
        described, passing = _described(case), _passing(case)
        for method, given in answers[case.batch.model, case.batch.name]["method", "years"].rows():
            out = None if given is None else _out_after_interval(case, passing, given)
            answer = {"method": method, "recommended_years": given, "next_years": given}
            rows.append(described | answer | {"passing": int(passing.sum()), "out_next": out})
    numbers = dict.fromkeys(("recommended_years", "next_years"), pl.Float64)
    return pl.DataFrame(rows, schema_overrides={**numbers, "out_next": pl.Int64})


def _shards(models: Sequence[Sequence[Batch]]) -> Iterator[list[Sequence[Batch]]]:
    shard: list[Sequence[Batch]] = []
    for model in models:
        shard.append(model)
        if sum(batch.meters for each in shard for batch in each) >= _SHARD_METERS:
            yield shard
            shard = []
    if shard:
        yield shard


def _as_text(table: pl.DataFrame) -> pl.DataFrame:
    return table.with_columns(pl.col(pl.Categorical, pl.Enum).cast(pl.String))


def _by_batch(table: pl.DataFrame) -> dict[tuple[Any, ...], pl.DataFrame]:
    return _as_text(table).partition_by("model", "batch", as_dict=True)


def _described(case: Case) -> dict[str, Any]:
    batch, kind = case.batch, case.batch.design.ageing.name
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
        "kind_set": next(name for name, kinds in KIND_SETS.items() if kind in kinds),
        "kind": kind,
        "meters": batch.meters,
        "records": records,
        "seen": seen,
        "last_age_years": float(batch.verified_at[-1]),
        "true_years": batch.true_years,
        "true_next_years": case.true_next_years,
        "true_due_years": case.true_due_years,
    }


def _out_after(case: Case, years: Any) -> np.ndarray:
    """Which meters are truly out of limits so long after their last pass."""
    passed = case.simulated.visits[-1].days
    return case.simulated.out_of_limits(passed + np.rint(DAYS_PER_YEAR * years).astype(np.int64))


def _passing(case: Case) -> np.ndarray:
    """Whom `next_years` is for: those that pass at the present age, as all did if it is now."""
    serving = case.simulated.in_service
    return serving & ~_out_after(case, case.idle_years) if case.idle_years else serving


def _out_after_interval(case: Case, passing: np.ndarray, years: float | None) -> int:
    wait = case.idle_years + (_HORIZON_YEARS if years is None else years)
    return int(_out_after(case, wait)[passing].sum())


def _when_due(case: Case, life: pl.DataFrame) -> dict[str, Any]:
    """How many of the very meters in service are out of limits on their own due dates."""
    each, serving = case.simulated, case.simulated.in_service
    listed = each.serials.to_frame().join(life, on="serial", how="left", maintain_order="left")
    if life.height != serving.sum() or listed.filter(serving)["model"].has_nulls():
        raise AssertionError(f"remaining_life has the wrong meters for {each.batch.model}")
    due = listed["forecast_due_on"].cast(pl.Float64).to_numpy()
    wait = np.nan_to_num((due - each.visits[-1].days) / DAYS_PER_YEAR, nan=_HORIZON_YEARS).clip(0)
    return {
        "in_service": int(serving.sum()),
        "out_due": int(_out_after(case, wait)[serving].sum()),
        "out_stretched": int(_out_after(case, STRETCH * wait)[serving].sum()),
        "due_years": float(np.median(wait[serving])) if serving.any() else None,
    }
