import json
from datetime import date

import numpy as np
import polars as pl
import pytest

from transforms.history import history_of
from transforms.published import method_tables
from transforms.settings import parse_settings


@pytest.fixture
def results():
    """One group's rows of `method_results` by method, with their details read."""

    def of(rows, toml="", model="M", batch=None):
        settings = parse_settings(toml)
        table = method_tables(history_of(pl.DataFrame(rows), settings), settings)["method_results"]
        own = table.filter(pl.col("model") == model, pl.col("batch").eq_missing(batch))
        return {
            row["method"]: row | {"details": json.loads(row["details"] or "null")}
            for row in own.iter_rows(named=True)
        }

    return of


@pytest.fixture
def measured():
    """Records of instruments commissioned together, from their errors at each age.

    Ages are multiples of four years, so that each is a whole number of days.
    """

    def rows(errors_by_age, **columns):
        columns = {"model": "M", "batch": "A", "limit": 1.0, "interval_years": 4.0} | columns
        return pl.concat(
            pl.DataFrame({"error": np.asarray(errors, dtype=float)}).with_columns(
                serial=pl.format("{}{}", pl.lit(columns["batch"]), pl.int_range(pl.len())),
                commissioned_on=date(2001, 3, 1),
                verified_on=date(2001 + age, 3, 1),
                kind=pl.lit("periodic" if age else "primary"),
                **{name: pl.lit(value) for name, value in columns.items()},
            )
            for age, errors in errors_by_age.items()
        )

    return rows
