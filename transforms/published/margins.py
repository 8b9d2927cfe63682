"""The `margins` table, part by part."""

import numpy as np
import polars as pl

from methods.arrays import Array
from methods.margin import Margins, is_fit, margins
from transforms.groups import Groups, floats, integers
from transforms.history.frames import DAYS_PER_YEAR, History
from transforms.settings.method_inputs import section_class
from transforms.sums import Sums

#: Lives and ages share a cell within an hour, which bounds the cells however large the model is.
_CELLS_A_YEAR = 24 * DAYS_PER_YEAR
#: An absent limit is put so many times further out than the one that there is.
_FAR = 1e6


def margins_of(part: History, groups: Groups) -> tuple[pl.DataFrame, dict[str, Sums]]:
    """One part's rows of `margins`, and the sums that the `margin` method takes from them."""
    rows = _margin_rows(part, groups)
    worst = (
        rows.filter("tested", pl.col("life_years").is_not_null())
        .sort("instrument", "relative_life", "margin", "test_point")
        .unique("instrument", keep="first", maintain_order=True)
    )
    dated = worst.drop_nulls("age_years")
    life, age, limit = floats(worst["life_years"]), *map(floats, dated["age_years", "limit"])
    sizes = {"bias": np.abs(floats(dated["mean"])) / limit, "sd": floats(dated["sd"]) / limit}
    return rows, {
        "repeats": Sums.of({"batch": rows["batch_id"]}),
        "lives": Sums.of(
            {"batch": worst["batch_id"], "hours": _hours(life)},
            {"life": life},
            fit=worst["fit"].to_numpy(),
        ),
        "margins_by_age": Sums.of(
            {"batch": dated["batch_id"], "hours": _hours(age), "fit": dated["fit"]},
            {"youngest": age},
            age=age,
            age2=age**2,
            **sizes,
            **{f"{name}2": values**2 for name, values in sizes.items()},
            **{f"age_{name}": age * values for name, values in sizes.items()},
        ),
    }


def _hours(years: Array) -> Array:
    return (np.minimum(years, 200) * _CELLS_A_YEAR).astype(np.int64)


def _margin_rows(history: History, groups: Groups) -> pl.DataFrame:
    """`margins`, with the readings' own columns beside it.

    Under signed limits the margin is to the nearer one, and the life runs until the limit towards
    which the error has moved. The method wears a margin down from no error, so 0 must be inside.
    """
    about_zero = (pl.col("lower_limit") < 0) & (pl.col("upper_limit") > 0)
    rows = (
        history.readings.filter(history.readings["count"] >= 2)
        .filter(about_zero)
        .unique(["instrument", "test_point"], keep="last", maintain_order=True)
    )
    batch, mean = integers(rows["batch_id"]), floats(rows["error"])
    chosen = {
        key: groups.input("margin", key)[batch] for key in section_class("margin").model_fields
    }
    sides = np.array([floats(rows["upper_limit"]), -floats(rows["lower_limit"])])
    nearer = sides.min(axis=0)
    ahead, behind = np.minimum(np.where(mean < 0, sides[::-1], sides), _FAR * nearer)
    sd = margins(mean, floats(rows["sd"]), nearer, chosen["upper_margin"], chosen["assume_sd"]).sd
    onward = Margins(sd, ahead / sd, (ahead - np.abs(mean)) / sd)
    found = Margins(sd, nearer / sd, np.minimum(onward.margin, (behind + np.abs(mean)) / sd))
    elapsed, interval = _in_months(floats(rows["span_years"])), floats(rows["interval_years"])
    life = onward.life(elapsed, interval, chosen["adjusted"], chosen["floor_margin"])
    life *= (
        np.where(chosen["adjusted"], found.margin_adjusted, found.margin) > chosen["floor_margin"]
    )
    results = {
        **vars(found),
        "mean": mean,
        "probability": found.probability,
        "wear_per_year": onward.wear(elapsed),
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
