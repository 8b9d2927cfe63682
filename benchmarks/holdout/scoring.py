"""The forecasts for the cases, set against what the units then did."""

from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from benchmarks.holdout.case import AS_OF, CUT_YEARS, Case
from benchmarks.holdout.counts import fleet_cases, survey_cases
from benchmarks.holdout.observed import Observed, of_few_units
from benchmarks.holdout.paths import path_cases
from benchmarks.holdout.sources import FLEETS, PATHS, SURVEYS
from transforms.history import History, history_of
from transforms.history.frames import DAYS_PER_YEAR
from transforms.settings import ModelSettings, Settings

# Shares out of limits are scaled to this allowance, since the targets of the cases differ.
_ALLOWED = 0.05
# A time that the forecast leaves null is past its horizon, and is scored as that.
_HORIZON_YEARS = 100.0
_FORECAST = ("lower_years", "forecast_years", "upper_years", "recommended_years", "next_years")


def read_cases(folder: Path) -> dict[str, Case]:
    """Every case, under the name of the model that it is given as."""
    cases = [
        *(case for source in PATHS for case in path_cases(source, folder)),
        *(case for source in FLEETS for case in fleet_cases(source, folder)),
        *(case for source in SURVEYS for case in survey_cases(source, folder)),
    ]
    return {f"M{number:03}": case for number, case in enumerate(cases)}


def history_of_cases(cases: dict[str, Case]) -> tuple[History, Settings]:
    """All that a forecast may see. Each case is a model of its own, so none lends to another."""
    settings = Settings(models={name: ModelSettings(target=c.target) for name, c in cases.items()})
    frames = (case.rows.with_columns(model=pl.lit(name)) for name, case in cases.items())
    rows = pl.concat(frames, how="diagonal").with_columns(
        batch=pl.lit("all"), interval_years=CUT_YEARS
    )
    return history_of(rows, settings, AS_OF), settings


def score_forecasts(cases: dict[str, Case], tables: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """A row for each case, with its truth, its forecast and what following that led to."""
    forecasts = tables["forecast_intervals"].rows_by_key("model", named=True, unique=True)
    # A unit that is due at once is given an hour, so that its life can be counted in waits.
    days = (pl.col("forecast_due_on") - pl.col("last_verified_on")).dt.total_days()
    life = tables["remaining_life"].select(
        "model",
        "serial",
        wait=(days.cast(pl.Float64).clip(1 / 24) / DAYS_PER_YEAR).fill_null(_HORIZON_YEARS),
    )
    waits = life.rows_by_key("model")
    rows = []
    for name, case in cases.items():
        forecast = forecasts[name]
        following = forecast["next_years"]
        following = _HORIZON_YEARS if following is None else following
        rows.append(
            {
                "set": case.data_set,
                "family": case.family,
                "records": case.records,
                "case": case.label,
                "true_years": case.true_years,
                "true_next_years": case.later.falls_under(case.target),
                **{column: forecast[column] for column in ("counted_from", *_FORECAST)},
                "out_next": _share_out(case.later, following, case.target),
                **_when_due(case, dict(waits.get(name, ()))),
            }
        )
    numbers = (*_FORECAST, "true_next_years", "out_next", "out_due", "due_years")
    return pl.DataFrame(rows, schema_overrides=dict.fromkeys(numbers, pl.Float64))


def _share_out(observed: Observed, time: float, target: float) -> float | None:
    """The share out of limits by a time, scaled to the common allowance.

    Past the follow-up only a floor is known. That is used if it is already half as much again as
    is allowed, so that a time far too long cannot escape; otherwise the case says nothing.
    """
    out = (1 - observed.sound_at(min(time, observed.followed))) * _ALLOWED / (1 - target)
    return out if time <= observed.followed * 1.0001 or out > 1.5 * _ALLOWED else None


def _when_due(case: Case, waits: dict[str, float]) -> dict[str, Any]:
    """The share out on their own due dates: each unit's time is counted in its own waits."""
    if not case.fates:
        return {"out_due": None, "due_years": None}
    if waits.keys() != case.fates.keys():
        raise AssertionError(f"remaining_life has the wrong units for {case.data_set}")
    ends, failed = zip(*case.fates.values(), strict=True)
    own = np.array([waits[serial] for serial in case.fates])
    return {
        "out_due": _share_out(of_few_units(np.array(ends) / own, failed), 1, case.target),
        "due_years": float(np.median(own)),
    }
