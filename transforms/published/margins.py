"""The `margins` table, and what it says of each group."""

import numpy as np
import polars as pl

from methods.arrays import Array
from methods.margin import is_fit, margins
from transforms.groups import Groups, floats, integers
from transforms.history.frames import DAYS_PER_YEAR, History
from transforms.settings.method_inputs import section_class


def margin_rows(history: History, groups: Groups) -> pl.DataFrame:
    """`margins`, with the readings' own columns beside it."""
    rows = history.readings.filter(pl.col("count") >= 2, pl.col("limit") > 0).unique(
        ["instrument", "test_point"], keep="last", maintain_order=True
    )
    batch = integers(rows["batch_id"])
    defaults = section_class("margin")()
    chosen = {key: groups.setting("margin", key, value)[batch] for key, value in defaults}
    found = margins(
        floats(rows["error"]),
        floats(rows["sd"]),
        floats(rows["limit"]),
        chosen["upper_margin"],
        chosen["assume_sd"],
    )
    elapsed, interval = _in_months(floats(rows["span_years"])), floats(rows["interval_years"])
    life = found.life(elapsed, interval, chosen["adjusted"], chosen["floor_margin"])
    results = {
        **vars(found),
        "mean": floats(rows["error"]),
        "probability": found.probability,
        "wear_per_year": found.wear(elapsed),
        "relative_life": life,
        "life_years": life * interval,
    }
    return (
        rows.drop("sd")
        .hstack(groups.frame["model", "batch"][batch])
        .hstack(history.names["serial", "variant"][_places(history.names, rows)])
        .with_columns(
            *(
                pl.Series(name, _finite(values), nan_to_null=True)
                for name, values in results.items()
            )
        )
        .with_columns(
            pl.col("test_point", "variant").cast(pl.String),
            within_limits=~pl.col("beyond"),
            fit=pl.when(pl.col("relative_life").is_not_null()).then(pl.Series(is_fit(life))),
        )
    )


def _in_months(years: Array) -> Array:
    """A span within three days of whole months is those months, as an assigned interval is.

    Otherwise a year of 365 days would leave an instrument just short of lasting its next year.
    """
    months = np.round(years * 12) / 12
    return np.where((np.abs(years - months) <= 3 / DAYS_PER_YEAR) & (months > 0), months, years)


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, np.nan)


def _places(names: pl.DataFrame, rows: pl.DataFrame) -> Array:
    if rows.is_empty():
        return np.zeros(0, dtype=int)
    known = integers(names["instrument"])
    places = np.zeros(known.max() + 1, dtype=int)
    places[known] = np.arange(len(known))
    return places[integers(rows["instrument"])]
