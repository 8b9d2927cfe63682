"""Forecasts and manufacturers, held against what was observed."""

from transforms.reviews.backtests import backtest
from transforms.reviews.manufacturers import compare_manufacturers, exposure, fleet_reviews
from transforms.reviews.tables import review_tables

__all__ = ["backtest", "compare_manufacturers", "exposure", "fleet_reviews", "review_tables"]
