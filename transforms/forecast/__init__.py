"""The forecast with bounds, and the tables that follow from it."""

from transforms.forecast.prediction import predicted_failures
from transforms.forecast.tables import forecast_tables

__all__ = ["forecast_tables", "predicted_failures"]
