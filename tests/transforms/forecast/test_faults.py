"""Faults of real records and of real ageing, each against a truth known in closed form."""

from dataclasses import asdict

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.special import ndtr

from methods.forecast.calculator import forecast as calculated
from tests.transforms.forecast.fleets import TODAY, counts, days, forecast, meters, only, weibull
from transforms.history import history_of
from transforms.reviews.backtests import backtest_tables
from transforms.settings import Settings

FIRST, MEAN, SD = 0.15, -0.05, 0.03


def slowing(count, ages, seed=0):
    """Errors [meter, age] that start with the SD `FIRST` and fall steadily, and each one's life."""
    rng = np.random.default_rng(seed)
    first, rate = rng.normal(0, FIRST, count), rng.normal(MEAN, SD, count)
    errors = (
        first[:, None] + rate[:, None] * np.array(ages) + rng.normal(0, 0.02, (count, len(ages)))
    )
    return errors, (np.sign(rate) - first) / rate


def out_at(age, limit=1.0):
    return ndtr((-limit - MEAN * age) / np.hypot(FIRST, SD * age))


def out_when_due(tables, lives, age):
    life = tables["remaining_life"]
    due = age + (life["forecast_due_on"] - TODAY).dt.total_days().fill_null(36525) / 365.25
    return np.mean(lives[life["serial"].str.slice(1).cast(int)] < due.to_numpy())


def kinds(tables):
    return set(tables["warnings"]["kind"])


@pytest.mark.parametrize("offsets", [(0, 0, 0), (0, -0.075, 0), (0, 0, 0.075), (0.075, 0, 0)])
def test_a_bench_that_is_off_in_one_campaign_does_not_make_the_dates_late(offsets):
    errors, lives = slowing(1500, [0, 4, 8])
    tables = forecast(meters(errors + offsets, [0, 4, 8]))
    assert out_when_due(tables, lives, 8) < 0.08
    assert out_at(tables["forecast_intervals"]["recommended_years"].item()) < 0.06


@pytest.mark.parametrize(("slip", "visit"), [(7.5, 1), (-2.5, 1), (4.0, 0)])
def test_one_mistyped_reading_leaves_the_other_meters_their_lives(slip, visit):
    errors = slowing(200, [0, 4])[0]
    mistyped = errors.copy()
    mistyped[0, visit] = slip
    before, after = (forecast(meters(each, [0, 4])) for each in (errors, mistyped))
    for table, name in (("batch_life", "remaining_years"), ("forecast_intervals", "next_years")):
        assert after[table][name].item() == approx(before[table][name].item(), rel=0.25)


def test_errors_rounded_to_a_fifth_of_the_limit():
    errors = slowing(1500, [0, 6])[0]
    row = only(meters(np.round(errors / 0.2) * 0.2, [0, 6]))
    assert out_at(row["recommended_years"]) < 0.06
    assert row["forecast_years"] == approx(only(meters(errors, [0, 6]))["forecast_years"], rel=0.15)


def test_a_tight_batch_whose_drift_speeds_up_is_not_all_late_together():
    rate = np.random.default_rng(1).lognormal(0, 0.06, 300) / 12
    ages = np.array([0, 3, 5.5, 8])
    tables = forecast(meters(np.expm1(2 * rate[:, None] * ages) / np.expm1(2), ages.tolist()))
    assert out_when_due(tables, 1 / rate, 8) < 0.1
    assert 8 < tables["forecast_intervals"]["lower_years"].item() < np.quantile(1 / rate, 0.05)


def test_errors_worse_than_the_verdicts_give_the_shorter_answer_and_a_warning():
    errors = slowing(1500, [0, 12])[0]
    lenient = meters(errors, [0, 12]).with_columns(result=pl.lit("pass"))
    tables = forecast(lenient)
    assert kinds(tables) == {"errors_beyond_verdicts"}
    assert out_at(tables["forecast_intervals"]["recommended_years"].item()) < 0.06
    assert kinds(forecast(meters(errors, [0, 12]))) == set()


def test_errors_that_crowd_the_limit_tell_of_failures_left_out():
    rows = meters(slowing(3000, [12])[0], [12]).filter(result="pass")
    tables = forecast(rows)
    assert "errors_imply_failures" in kinds(tables)
    assert tables["forecast_intervals"]["next_decision"].item() == "shorten"


def test_registrations_read_as_errors_leave_the_forecast_to_the_verdicts():
    rows = meters(slowing(600, [0, 8])[0], [0, 8])
    misread = only(rows.with_columns(error=100 + 2 * pl.col("error"), limit=102.0))
    assert misread["lower_years"] == only(rows.drop("error"))["lower_years"]


def test_signed_limits_bind_on_the_side_to_which_errors_move():
    rows = meters(slowing(2000, [0, 8])[0], [0, 8]).drop("result")
    wide = only(rows.with_columns(lower_limit=-1.5, upper_limit=1.0))
    mirrored = only(rows.with_columns(lower_limit=-1.0, upper_limit=1.5))
    assert out_at(wide["lower_years"], 1.5) < 0.05 < out_at(wide["upper_years"], 1.5)
    assert mirrored["forecast_years"] == approx(only(rows)["forecast_years"], rel=0.03)


def test_adjusted_instruments_start_from_their_as_left_error():
    """Each is left at +0.5 and falls 0.25 a year, so it lasts 6 years and not the 4 from zero."""
    ages, rng = [0, 2, 4, 6], np.random.default_rng(3)
    found = 0.5 - np.sign(ages) * rng.normal(0.5, 0.03, (200, 4))
    rows = meters(found, ages, leave=False, interval_years=2.0)
    left = rows.filter(kind="periodic").with_columns(
        stage=pl.lit("as_left"), error=0.5, result=None
    )
    row = only(rows, left)
    assert row["next_lower_years"] < 6 < row["next_upper_years"]
    nearer = only(rows.with_columns(pl.col("error") - 1), left.with_columns(error=-0.5))
    assert nearer["next_forecast_years"] == approx(2, rel=0.15)


def test_a_cliff_seen_in_older_batches_warns_the_younger():
    older = [counts((0, 8, 2000, 18), (8, 10, 300, 120), batch=f"old {n}") for n in range(3)]
    young = counts((0, 8, 2000, 18))
    warned = forecast(young, *older)["forecast_intervals"].filter(batch="B")
    assert warned["next_years"].item() <= 1 < only(young)["next_years"]


def test_a_steady_hazard_is_not_cut_to_a_sliver_years_after_its_tests():
    rows = meters(np.where(np.arange(3000) < 100, np.nan, 0)[:, None], [8]).drop("error")
    row = only(rows, as_of=TODAY + days(6))
    assert row["next_years"] > 8 * np.log(0.95) / np.log(1 - 100 / 3000) / 10


def test_the_reason_says_whether_an_interval_is_shown_or_only_probable():
    assert "years (shown) for new instruments" in only(counts((0, 8, 1000, 15)))["reason"]
    assert "keep 8 years (only probable)" in only(counts((0, 8, 40, 0)))["reason"]


def test_meters_lost_with_no_test_withhold_an_extension_and_bring_the_dates_forward():
    rows = meters(np.where(np.arange(3000) < 6, np.nan, 0)[:, None], [8]).drop("error")
    lost = pl.DataFrame({"serial": [f"X{n}" for n in range(350)]}).with_columns(
        model=pl.lit("M"),
        batch=pl.lit("B"),
        commissioned_on=TODAY - days(8),
        removed_on=TODAY - days(1),
    )
    doubted = forecast(rows, lost)
    trusted = forecast(rows, lost, models={"M": {"removals": "unrelated"}})
    assert trusted["forecast_intervals"]["decision"].item() == "extend"
    (row,) = doubted["forecast_intervals"].iter_rows(named=True)
    assert row["decision"] == "keep"
    assert "withheld because 350 meters are unaccounted for" in row["reason"]
    assert kinds(doubted) == {"extension_withheld"}
    for table, name in (
        ("batch_life", "shown_until"),
        ("remaining_life", "forecast_due_on"),
        ("plan", "due_on"),
    ):
        assert doubted[table][name][0] < trusted[table][name][0]


@pytest.mark.parametrize(("failed", "warned"), [(150, False), (1200, True)])
def test_a_backtest_above_its_band_is_warned_of(failed, warned):
    early = weibull(2, 14, [(0, 4), (4, 8)], 5000).with_columns(verified_on=TODAY - days(4))
    late = counts((8, 12, 5000, failed)).with_columns(verified_on=TODAY)
    tables = backtest_tables([history_of(pl.concat([early, late]))], Settings())
    assert tables["warnings"]["kind"].to_list() == ["backtest_above_band"] * warned


@pytest.mark.parametrize(
    "cells",
    [[(0, 8, 1500, 14)], [(0, 8, 900, 4), (8, 16, 850, 60)], [(8, 16, 400, 0)], [(0, 8, 12, 6)]],
)
def test_the_calculator_gives_the_pipelines_answer(cells):
    previous, ages, tested, failed = map(list, zip(*cells, strict=True))
    found = asdict(
        calculated(
            ages_years=ages,
            previous_ages_years=previous,
            tested=tested,
            failed=failed,
            assigned_years=8,
        )
    )
    row = only(counts(*cells))
    del found["warnings"]
    for name, value in found.items():
        assert row[name] == (approx(value, rel=1e-5) if isinstance(value, float) else value), name
