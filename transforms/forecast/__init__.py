"""The forecast with bounds, and the tables that follow from it."""

from datetime import date

import polars as pl

from transforms.forecast.prediction import predicted_failures
from transforms.history.frames import History
from transforms.settings import Settings

__all__ = ["forecast_tables", "predicted_failures"]


def forecast_tables(history: History, settings: Settings, as_of: date) -> dict[str, pl.DataFrame]:
    """Every table of forecasts, plans and lots for some whole models, and their warnings."""
    from transforms.dated import dated_tables  # it imports the plan, which imports this package

    return dated_tables(history, settings, as_of)
