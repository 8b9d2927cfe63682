"""Forecasts from measured errors."""

import numpy as np
import polars as pl
import pytest
from pytest import approx

from tests.transforms.forecast.fleets import fan, forecast, meters, only


def holds(row, truth, reach):
    return reach * truth < row["lower_years"] <= truth <= (row["upper_years"] or np.inf)


@pytest.mark.parametrize("power", [0.5, 1, 1.5])
@pytest.mark.parametrize("truth", [6, 13])
def test_one_age_covers_the_assumed_powers(power, truth):
    row = only(meters(fan(4000, truth, [0, 8], power), [0, 8]))
    assert row["method"] == "measured_errors"
    assert holds(row, truth, 0.4)


@pytest.mark.parametrize("power", [0.35, 1, 2.2])
def test_second_verifications_overrule_them(power):
    row = only(meters(fan(6000, 11, [0, 4, 8], power), [0, 4, 8]))
    assert holds(row, 11, 0.8)
    assert row["forecast_years"] == approx(11, rel=0.07)


def test_meters_that_left_at_their_first_failure_still_count():
    row = only(meters(fan(6000, 5, [0, 8, 16, 24]), [0, 8, 16, 24]))
    assert holds(row, 5, 0.85)


def test_a_random_walk_is_not_taken_for_steady_drift_by_its_survivors():
    steps = np.random.default_rng(1).normal(0, np.sqrt(8 / 5) / 1.96, (6000, 3)) * [0, 1, 1]
    assert holds(only(meters(steps.cumsum(axis=1), [0, 8, 16])), 5, 0.7)


def test_errors_reach_further_than_the_verdicts_alone():
    rows = meters(fan(150, 20, [0, 8]), [0, 8])
    assert only(rows.drop("error"))["lower_years"] + 2 < only(rows)["lower_years"] < 20


def test_a_meter_fails_at_any_of_its_test_points():
    ages = [0, 4, 8]
    points = [meters(fan(3000, 16, ages, seed=n, spread=0), ages, point=f"P{n}") for n in range(4)]
    # Four independent points hold 95% together where each holds 98.73%, at 2.49 SD.
    assert holds(only(*points), 16 * 1.96 / 2.491, 0.85)


@pytest.mark.parametrize("reading", [np.nan, -100.0])
def test_dead_meters_are_not_hidden_by_the_errors_of_the_rest(reading):
    errors = fan(2000, 40, [0, 8])
    errors[:160, 1] = reading
    row = only(meters(errors, [0, 8]))
    assert row["decision"] == "shorten"
    assert row["lower_years"] < 8 * np.log(0.95) / np.log(0.92)


def test_rare_jumps_are_not_hidden_either():
    errors = fan(4000, 60, [0, 8])
    errors[:120, 1] += 3
    row = only(meters(errors, [0, 8]))
    steady = 8 * np.log(0.95) / np.log(0.97)
    assert row["lower_years"] < row["forecast_years"] < 1.05 * steady


@pytest.mark.parametrize("first", [0, 1])
def test_failures_that_come_with_no_warning_may_multiply_as_the_counts_allow(first):
    ages = np.array([0, 8])
    broken = 12 * (np.random.default_rng(6).exponential(size=(6000, 1)) / -np.log(0.95)) ** (
        1 / 3.5
    )
    errors = fan(6000, 60, ages) + 3 * (broken < ages)
    assert holds(only(meters(errors[:, first:], ages[first:].tolist())), 12, 0.85)


def test_a_bad_sublot_is_seen_before_it_fails():
    errors = fan(3000, 60, [0, 8], spread=0.02)
    errors[:300, 1] += 0.7
    row = only(meters(errors, [0, 8]))
    assert row["failed"] == 0
    assert holds(row, 8 / 0.7, 0.8)


def test_counts_win_where_the_measured_meters_are_no_fair_sample():
    errors = fan(2000, 8.5, [0, 8])
    rows = meters(errors, [0, 8])
    worst = [f"B{n:05}" for n in np.argsort(-np.abs(errors[:, 1]))[:450]]
    row = only(rows.with_columns(error=pl.when(pl.col("serial").is_in(worst)).then("error")))
    assert row["lower_years"] == only(rows.drop("error"))["lower_years"]
    assert row["method"] == "pass_fail"


def test_other_new_meters_show_where_the_errors_set_out_from():
    rng = np.random.default_rng(5)
    new = meters(rng.normal(0.6, 0.05, (200, 1)), [0]).with_columns(serial=pl.lit(None, pl.String))
    aged = meters(rng.normal(0.6 - 1.6 * 8 / 14, 0.05, (500, 1)), [8])
    assert holds(only(new, aged), 14, 0.65)
    assert only(aged)["forecast_years"] > 1.3 * only(new, aged)["forecast_years"]


def test_errors_with_no_first_readings_or_rounded_to_a_tenth():
    errors = fan(3000, 12, [0, 8], spread=0.25)
    assert holds(only(meters(errors[:, 1:], [8])), 12, 0.7)
    assert holds(only(meters(errors.round(1), [0, 8])), 12, 0.7)


def test_the_benchs_noise_is_not_taken_for_drift():
    noise = np.random.default_rng(7).normal(0, 0.08, (20_000, 2))
    errors = fan(20_000, 24, [0, 8])
    noisy, clean = (
        only(meters(each, [0, 8]))["forecast_years"] for each in (errors + noise, errors)
    )
    assert noisy == approx(clean, rel=0.05)


def test_errors_that_never_move():
    row = only(meters(np.zeros((500, 2)), [0, 8]))
    assert (row["recommended_years"], row["forecast_years"]) == (16, None)


def test_instruments_adjusted_at_every_verification():
    ages = [0, 2, 4, 6]
    found = np.random.default_rng(2).normal(0, 2 / 3 / 1.96, (1000, 4)) * [0, 1, 1, 1]
    rows = meters(found, ages, leave=False, interval_years=2.0)
    left = rows.filter(kind="periodic").with_columns(
        stage=pl.lit("as_left"), error=0.0, result=None
    )
    row = only(rows, left, models={"M": {"renewal": "always"}})
    assert row["counted_from"] == "last_verification"
    assert holds(row, 3, 0.8)
    assert row["next_years"] == row["recommended_years"] == 2.5


@pytest.mark.parametrize("ages", [[0, 2], [0, 2, 4, 6]])
def test_adjustments_on_record_restart_the_wear_without_any_setting(ages):
    found = np.random.default_rng(2).normal(0, 2 / 3 / 1.96, (1000, len(ages))) * np.sign(ages)
    rows = meters(found, ages, leave=False, interval_years=2.0)
    left = rows.filter(kind="periodic").with_columns(
        stage=pl.lit("as_left"), error=0.0, result=None
    )
    row = only(rows, left)
    assert row["counted_from"] == "new"
    assert row["next_forecast_years"] == approx(3, rel=0.1)
    assert row["next_years"] == row["recommended_years"] == 2.5


def test_a_young_batch_learns_the_power_from_its_model_but_not_the_pace():
    young = meters(fan(2000, 15, [0, 8]), [0, 8], batch="young")
    old = meters(fan(2000, 7, [0, 8, 16], seed=1), [0, 8, 16], batch="old")
    together = forecast(young, old)["forecast_intervals"].filter(batch="young").row(0, named=True)
    assert 1.04 * only(young)["lower_years"] < together["lower_years"] <= 15


@pytest.mark.parametrize(("power", "truth"), [(1.5, 15), (0.5, 5)])
def test_batches_that_age_in_unlike_ways_lend_no_power(power, truth):
    young, ages = meters(fan(4000, truth, [0, 8], power), [0, 8], batch="young"), [0, 4, 8]
    others = [
        meters(fan(2000, 12, ages, other, seed=n), ages, batch=str(n))
        for n, other in enumerate([0.5, 0.5, 1, 1, 1, 1.5, 1.5], start=1)
    ]
    table = forecast(young, *others)["forecast_intervals"]
    together = table.filter(batch="young").row(0, named=True)
    assert together["lower_years"] == approx(only(young)["lower_years"], rel=0.01)
    assert holds(together, truth, 0.7)


def test_a_batch_that_drifts_faster_is_flagged_before_it_fails():
    ages = [0, 2, 4]
    truths = {"a": 24, "b": 25, "c": 26, "fast": 9}
    batches = [meters(fan(400, t, ages, seed=t), ages, batch=name) for name, t in truths.items()]
    table = forecast(*batches)["forecast_intervals"]
    assert table["failed"].sum() == 0
    assert table["outlier"].to_list() == [False, False, False, True]


@pytest.mark.parametrize("count", [50, 400])
def test_the_lower_bound_holds_in_repeated_samples(count):
    ages = [0, 4, 8]
    rows = [meters(fan(count, 10, ages, seed=n), ages, model=f"M{n}") for n in range(150)]
    lower = forecast(*rows)["forecast_intervals"]["lower_years"]
    assert (lower <= 10).mean() >= 0.92
    assert lower.median() > 7
