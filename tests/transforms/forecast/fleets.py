"""Small simulated fleets with closed-form truths, and the checks that every result must pass."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from transforms.forecast import forecast_tables
from transforms.history import history_of
from transforms.settings import Settings
from transforms.tables import TABLES

TODAY = date(2026, 12, 1)
HAZARD = -np.log(0.95)


def days(years):
    return timedelta(days=round(365.25 * years))


def counts(*cells, model="M", batch="B", interval=8.0):
    """Rows of counts from (previous age, age, tested, failed)."""
    names = ["previous_age_years", "age_years", "tested", "failed"]
    return pl.DataFrame([tuple(map(float, c)) for c in cells], names, orient="row").with_columns(
        model=pl.lit(model), batch=pl.lit(batch), interval_years=pl.lit(interval, pl.Float64)
    )


def weibull(shape, interval, spans, tested, **names):
    """The expected counts of a Weibull life that falls to 95% at `interval`."""
    share = [-np.expm1(HAZARD * (a**shape - b**shape) / interval**shape) for a, b in spans]
    cells = [(*span, tested, round(tested * p)) for span, p in zip(spans, share, strict=True)]
    return counts(*cells, **names)


def meters(errors, ages, model="M", batch="B", point=None, leave=True, **columns):
    """Records of meters with errors [meter, age] and limit 1, last verified today.

    Age 0 is a primary verification. NaN is a meter that gives no reading. Failed meters leave.
    """
    errors, born = np.asarray(errors, float), TODAY - days(ages[-1])
    serving, frames = np.ones(len(errors), bool), []
    for found, age in zip(errors.T, ages, strict=True):
        passed = np.abs(found) <= 1
        frame = pl.DataFrame(
            {
                "serial": [f"{batch}{number:05}" for number in range(len(errors))],
                "error": found,
                "result": np.where(passed, "pass", "fail"),
            },
            nan_to_null=True,
        )
        kind = "periodic" if age else "primary"
        frames.append(
            frame.filter(serving).with_columns(verified_on=born + days(age), kind=pl.lit(kind))
        )
        serving &= passed | (not leave)
    constants = {"commissioned_on": born, "limit": 1.0, "interval_years": 8.0, **columns}
    constants |= {"model": model, "batch": batch, "test_point": point}
    return pl.concat(frames).with_columns(**{k: pl.lit(v) for k, v in constants.items()})


def fan(count, interval, ages, power=1.0, seed=0, spread=0.15):
    """Errors whose SD grows from `spread` so that 5% are beyond the limit at `interval`."""
    rng = np.random.default_rng(seed)
    rate = rng.normal(0, np.sqrt(1 / 1.96**2 - spread**2), (count, 1))
    return rng.normal(0, spread, (count, 1)) + rate * (np.array(ages) / interval) ** power


def forecast(*rows, as_of=TODAY, **settings):
    """The eight tables, once each has been held to its declaration."""
    chosen = Settings.model_validate(settings)
    history = history_of(pl.concat(rows, how="diagonal_relaxed"), chosen, as_of)
    tables = forecast_tables(history, chosen, as_of)
    for name, frame in tables.items():
        tables[name] = frame.with_columns(pl.col(pl.Categorical).cast(pl.String))
        assert_declared(TABLES[name], tables[name])
    return tables


def only(*rows, table="forecast_intervals", **settings):
    """The single row of a table."""
    (row,) = forecast(*rows, **settings)[table].iter_rows(named=True)
    return row


def assert_declared(table, frame):
    assert frame.schema == table.schema
    assert not (table.key and frame.select(table.key).is_duplicated().any()), table.name
    for first, second in table.ordered:
        assert not (frame[first] > frame[second]).any(), (table.name, first, second)
    for column in table.columns:
        values, where = frame[column.name], (table.name, column.name)
        assert not (column.required and values.has_nulls()), where
        assert column.type != "DOUBLE" or values.is_finite().all(), where
        assert column.low is None or (values >= column.low).all(), where
        assert column.high is None or (values <= column.high).all(), where
        assert not column.values or set(values.drop_nulls()) <= set(column.values), where
