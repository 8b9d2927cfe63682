"""The forecast with bounds, and the tables that follow from it."""

from datetime import date

import polars as pl

from methods.forecast.outlook import AgeGrid, Outlook
from transforms.forecast.figures import figures, needed
from transforms.forecast.fitting import fit_subjects
from transforms.forecast.intervals import interval_schedule, service_lives, subject_rows
from transforms.forecast.life import batch_life, remaining_life
from transforms.forecast.pieces import in_pieces
from transforms.forecast.plots import observed_reliability, reliability_curves
from transforms.forecast.prediction import predicted_failures
from transforms.forecast.serving import Serving
from transforms.forecast.units import Subjects
from transforms.forecast.workload import workload
from transforms.history.frames import History
from transforms.settings import Settings
from transforms.tables.forecasts import INTERVALS, LIFE

__all__ = ["forecast_tables", "predicted_failures"]

_TABLES = (*INTERVALS, *LIFE)


def forecast_tables(history: History, settings: Settings, as_of: date) -> dict[str, pl.DataFrame]:
    """Every table of `transforms.tables.forecasts` for some whole models, by name."""
    if history.batches.is_empty():
        return {table.name: table.empty() for table in _TABLES}
    parts = [_tables(piece, settings, as_of) for piece in in_pieces(history)]
    return {table.name: pl.concat(part[table.name] for part in parts) for table in _TABLES}


def _tables(history: History, settings: Settings, as_of: date) -> dict[str, pl.DataFrame]:
    subjects = Subjects.of(history)
    fitted = fit_subjects(history, subjects, needed(subjects), settings.confidence)
    decided = figures(history, fitted, as_of)
    grid = AgeGrid.around(fitted.cells.age(0.9))
    outlook = Outlook.of(fitted.fit.curves, grid, fitted.ageing, fitted.target)

    rows = subject_rows(history, fitted, decided, outlook)
    names = rows.select("model", "batch")
    serving = Serving.of(history, fitted, decided, as_of)
    life = remaining_life(history, fitted, decided, serving, grid, as_of)
    frames = {
        "forecast_intervals": rows[: subjects.batches],
        "model_intervals": rows[subjects.batches :],
        "reliability_curves": reliability_curves(names, fitted, decided),
        "observed_reliability": observed_reliability(names, fitted, decided),
        "interval_schedule": interval_schedule(history, decided, outlook),
        "remaining_life": life,
        "batch_life": batch_life(history, life).with_columns(
            **service_lives(subjects.batches, decided, outlook)
        ),
        "workload": workload(history, decided, serving, outlook, as_of),
    }
    return {
        table.name: table.conform(
            pl.concat([table.empty(), frames[table.name]], how="diagonal_relaxed")
        )
        if table.name in ("batch_life", "workload")
        else table.conform(frames[table.name])
        for table in _TABLES
    }
