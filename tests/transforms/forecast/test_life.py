"""Remaining life, workload and predicted failures."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx

from tests.transforms.forecast.fleets import (
    HAZARD,
    TODAY,
    counts,
    days,
    fan,
    forecast,
    meters,
    weibull,
)
from transforms.forecast import predicted_failures
from transforms.history import history_of
from transforms.settings import Settings


def waits(life):
    """Each meter's row in the simulation, and its years from today to its date."""
    wait = (life["forecast_due_on"] - TODAY).dt.total_days().fill_null(36525) / 365.25
    return life["serial"].str.slice(1).cast(int).to_numpy(), wait.to_numpy()


def test_a_meter_near_its_limit_comes_due_first():
    errors = fan(1000, 14, [0, 8])
    errors[:4] = [[0, 0.9], [0, 0.6], [0.6, 0.6], [0, 0.05]]
    life = forecast(meters(errors, [0, 8]))["remaining_life"].sort("serial")[:4]
    near, moving, still, good = life["remaining_years"]
    assert near < moving < still < good
    assert set(life["method"]) == {"own_errors"}


def test_own_errors_count_where_only_the_latest_verification_measured_them():
    errors = fan(1000, 14, [0, 8, 16])
    errors[:2] = [[0, 0.4, 0.95], [0, 0, 0]]
    rows = meters(errors, [0, 8, 16])
    tables = forecast(rows.with_columns(error=pl.when(verified_on=TODAY).then("error")))
    near, good = tables["remaining_life"].sort("serial")["remaining_years"][:2]
    assert near < good / 2


def test_workload_is_unknown_where_no_interval_is():
    work = forecast(meters(fan(200, 12, [0, 8]), [0, 8]).drop("interval_years"))["workload"]
    assert work["assigned"].null_count() == work.height
    assert work["recommended"].sum() >= 200


def test_dates_follow_steady_drift_closely():
    errors = fan(4000, 10, [0, 4, 8])
    rows, wait = waits(forecast(meters(errors, [0, 4, 8]))["remaining_life"])
    error, rate = errors[rows, 2], (errors[rows, 2] - errors[rows, 0]) / 8
    truth = (np.sign(rate) - error) / rate
    assert (wait > truth).mean() < 0.05
    # A date leaves room for a bench's offset, which takes most of a margin that lasts few years.
    assert np.median((wait / truth)[truth < 8]) > 0.4


@pytest.mark.parametrize("power", [1, 1.4])
def test_an_error_that_was_there_from_new_is_not_taken_for_slowing_drift(power):
    """No primary verification is on record, and all the meters slow down."""
    rng, ages = np.random.default_rng(5), np.array([4, 8, 12, 16])
    first, change = rng.normal(0, 0.25, 3000), rng.normal(-0.64, 0.21, 3000)
    errors = first[:, None] + change[:, None] * (ages / 16) ** power
    rows, wait = waits(forecast(meters(errors, ages))["remaining_life"])
    truth = 16 * ((np.sign(change) - first) / change)[rows] ** (1 / power) - 16
    assert (wait > truth).mean() < 0.05
    assert np.median((wait / truth)[(truth > 8) & (truth < 16)]) > 1 / 3


def test_dates_allow_for_a_random_walk():
    rng = np.random.default_rng(3)
    errors = (rng.normal(0, 0.3, (6000, 3)) * [0, 1, 1]).cumsum(axis=1)
    rows, wait = waits(forecast(meters(errors, [0, 4, 8]))["remaining_life"])
    then = errors[rows, 2] + rng.normal(0, 0.3 * np.sqrt(wait / 4))
    assert 0.01 < (np.abs(then) > 1).mean() < 0.06


def test_without_errors_a_meter_follows_its_batch():
    life = np.random.default_rng(4).exponential(10 / HAZARD, (20_000, 1))
    ages = [4, 8, 12]
    rows = meters(np.where(life < ages, np.nan, 0), ages).drop("error")
    tables = forecast(rows, as_of=TODAY + days(4))
    life, (batch,) = tables["remaining_life"], tables["batch_life"].iter_rows(named=True)
    assert set(life["method"]) == {"batch"}
    # Ten years on is twice as old as any was seen, and the date allows for wear setting in.
    assert ((waits(life)[1] > 7.5) & (waits(life)[1] <= 10)).all()
    assert batch["remaining_years"] == approx(waits(life)[1][0] - 4, abs=0.01)
    assert batch["in_service"] == life.height
    assert 1 <= batch["expected_out_of_limits"] / (life.height * HAZARD * 0.4) < 1.2


def test_an_overdue_batch_is_not_written_off_by_its_steepest_curve():
    rows = meters(np.where(np.arange(4000) < 40, np.nan, 0)[:, None], [8]).drop("error")
    life = forecast(rows, as_of=TODAY + days(16))["remaining_life"]
    # The chance averaged over the prior's shapes, which is far from that of the steepest.
    median = 1.55 * np.sqrt(np.log(42 / 4000) / np.log(0.018))
    scores = np.random.default_rng(0).normal(size=10**5)
    shapes = np.minimum(median * np.exp(0.54 * (scores + 1.35 * np.maximum(scores - 1, 0))), 30)
    assert life["reliability_now"][0] == approx(np.mean(0.99 ** (3**shapes - 1)), abs=0.03)


def test_the_chance_now_is_the_target_on_the_due_date():
    rows = meters(fan(300, 10, [0, 8]), [0, 8])
    first = forecast(rows)["remaining_life"].sort("remaining_years").row(100, named=True)
    for late, chance in ((-0.5, (0.955, 1)), (0, (0.949, 0.953)), (0.5, (0.5, 0.945))):
        life = forecast(rows, as_of=first["forecast_due_on"] + days(late))["remaining_life"]
        row = life.row(by_predicate=pl.col("serial") == first["serial"], named=True)
        assert row["forecast_due_on"] == first["forecast_due_on"]
        assert chance[0] < row["reliability_now"] < chance[1]
        assert (row["remaining_years"] == 0) == (late >= 0)


def test_too_few_tested_give_no_date():
    tables = forecast(meters(fan(10, 20, [0, 8]), [0, 8]))
    life = tables["remaining_life"]
    assert life["due_on"].to_list() == [date(2034, 12, 1)] * 10
    assert life["forecast_due_on"].null_count() == life["reliability_now"].null_count() == 10
    assert tables["batch_life"]["expected_out_of_limits"].to_list() == [None]
    assert tables["workload"]["assigned"].equals(tables["workload"]["recommended"])


def test_workload_under_both_regimes():
    spans = [(0, 4), (4, 8), (8, 12), (12, 16)]
    serving = meters(np.zeros((100, 1)), [8]).drop("error")
    tables = forecast(weibull(1, 5.4, spans, 10**8), serving)
    assert tables["forecast_intervals"]["next_years"].item() == 5
    work = tables["workload"]
    assigned, scheduled = (work.filter(pl.col(n) > 0) for n in ("assigned", "recommended"))
    assert assigned.select("year", "assigned").rows() == [(2034, 100), (2042, 100)]
    assert scheduled.select("year", "recommended").rows()[:2] == [(2031, 100), (2036, 100)]
    assert scheduled["expected_failed"][0] == approx(100 * (1 - 0.95 ** (5 / 5.4)), rel=0.02)
    assert assigned["expected_failed_assigned"][0] == approx(
        100 * (1 - 0.95 ** (8 / 5.4)), rel=0.02
    )


def test_overdue_meters_fall_in_this_year_and_monthly_ones_come_twelve_times():
    rows = meters(np.zeros((5, 1)), [3], interval_years=1 / 12).drop("error")
    work = forecast(rows, as_of=date(2030, 12, 20))["workload"]
    assert work.select("year", "assigned").rows()[:3] == [(2030, 5), (2031, 60), (2032, 60)]


def test_predicted_failures():
    past = weibull(2, 10, [(0, 4), (4, 8)], 20_000)
    history = history_of(pl.concat([past, counts((0, 4, 5, 0), model="rare")]))
    later = history_of(pl.concat([counts((8, 12, 1000, 0)), counts((4, 8, 5, 0), model="rare")]))
    (row,) = predicted_failures(history, Settings(), later.spans).iter_rows(named=True)
    truth = 1000 * (1 - 0.95 ** (1.44 - 0.64))
    assert row["predicted"] == approx(truth, rel=0.05)
    chance = 1.645 * np.sqrt(truth * 0.96)
    assert truth / 2 < row["low"] < truth - chance < truth + chance < row["high"] < 2 * truth
    assert predicted_failures(history, Settings(), later.spans.clear()).is_empty()
