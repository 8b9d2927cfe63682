"""Forecasts and manufacturers, held against what was observed."""

from transforms.reviews.backtests import backtest
from transforms.reviews.manufacturers import compare_manufacturers, exposure

__all__ = ["backtest", "compare_manufacturers", "exposure"]
