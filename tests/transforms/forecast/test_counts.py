"""Forecasts from pass/fail data, and the decisions that follow."""

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.special import ndtri

from tests.transforms.forecast.fleets import (
    HAZARD,
    TODAY,
    counts,
    days,
    forecast,
    meters,
    only,
    weibull,
)

REPEATED = [(0, 4), (4, 8), (8, 12), (12, 16)]


@pytest.mark.parametrize("shape", [0.5, 1, 2, 4, 8])
@pytest.mark.parametrize("tested", [10**5, 10**11])
def test_counts_at_several_ages_find_any_shape(shape, tested):
    row = only(weibull(shape, 10, REPEATED, tested))
    assert row["forecast_years"] == approx(10, rel=0.02)
    assert 8.5 < row["lower_years"] < 10 < row["upper_years"] < 12
    assert (row["method"], row["counted_from"]) == ("pass_fail", "new")


@pytest.mark.parametrize("tested", [3000, 10**8])
def test_early_failures_count_towards_a_later_crossing(tested):
    def hazard(age):
        return 0.03 * (age > 0) + (HAZARD - 0.03) * (age / 11) ** 4

    spans = [(age, age + 3) for age in range(0, 15, 3)]
    cells = [(a, b, tested, round(-tested * np.expm1(hazard(a) - hazard(b)))) for a, b in spans]
    row = only(counts(*cells))
    assert 7 < row["lower_years"] <= 11 <= row["upper_years"]
    assert row["forecast_years"] == approx(11, rel=0.1)


def test_those_in_service_get_the_interval_of_their_age():
    row = only(weibull(3, 14, REPEATED, 10**5))
    truth = (16**3 + 14**3) ** (1 / 3) - 16
    assert row["next_forecast_years"] == approx(truth, rel=0.03)
    assert 0.8 * truth < row["next_years"] <= truth
    assert (row["decision"], row["next_decision"]) == ("extend", "shorten")


@pytest.mark.parametrize("shape", [0.7, 1, 2, 3.5])
@pytest.mark.parametrize("interval", [5, 12])
def test_one_age_leaves_the_shape_open_however_large_the_sample(shape, interval):
    row = only(weibull(shape, interval, [(0, 8)], 10**9))
    assert row["lower_years"] <= interval <= (row["upper_years"] or np.inf)


def test_one_large_row_of_counts():
    row = only(counts((0, 9.5, 21_100, 192)))
    share = HAZARD / -np.log1p(-192 / 21_100)
    # One age leaves the shape to the prior of docs/forecast.md: its median and 95th percentile.
    shape = 1.55 * np.sqrt(np.log(194 / 21_100) / np.log(0.018))
    # The curves with a hidden wear-out take 6% from the long side of the median.
    middle = shape * np.exp(0.54 * ndtri(0.5 / 0.94))
    assert row["forecast_years"] == approx(9.5 * share ** (1 / middle), rel=0.04)
    steep = shape * np.exp(0.54 * (1.645 + 1.35 * 0.645))
    assert row["lower_years"] == approx(9.5 * share ** (1 / steep), rel=0.06)
    assert (row["decision"], row["recommended_years"]) == (
        "extend",
        row["lower_years"] * 2 // 1 / 2,
    )
    assert row["reason"].startswith("From 192 failed of 21,100 tested, reliability falls to 95%")


def test_a_clean_sample_shows_the_target_from_59_up():
    short, enough = (only(counts((0, 8, tested, 0))) for tested in (57, 60))
    assert short["lower_years"] < 8 < enough["lower_years"]
    assert short["forecast_years"] is short["upper_years"] is None
    assert short["decision"] == short["next_decision"] == "keep"


@pytest.mark.parametrize("tested", [2, 40, 10**9])
def test_a_batch_that_all_failed_is_shortened(tested):
    row = only(counts((0, 8, tested, tested)))
    assert row["decision"] == row["next_decision"] == "shorten"
    assert 0 < row["recommended_years"] < 1


@pytest.mark.parametrize(
    ("tested", "failed", "decision"),
    # The chance of so many failures at 5% is 0.098, 0.14, 0.023 and 0.00001.
    [
        (2, 1, "insufficient_data"),
        (13, 2, "insufficient_data"),
        (5, 2, "shorten"),
        (12, 6, "shorten"),
    ],
)
def test_a_tiny_batch_is_shortened_only_when_chance_cannot_excuse_it(tested, failed, decision):
    assert only(counts((0, 8, tested, failed)))["decision"] == decision


def test_a_small_batch_takes_its_models_figures_unless_its_own_condemn_it():
    tables = forecast(
        counts((0, 8, 3000, 10), batch="big"),
        counts((0, 8, 12, 0), batch="small"),
        counts((0, 8, 10, 5), batch="worst"),
    )
    big, small, worst = tables["forecast_intervals"].iter_rows(named=True)
    (model,) = tables["model_intervals"].iter_rows(named=True)
    for name in ("forecast_years", "lower_years", "upper_years", "recommended_years", "next_years"):
        assert small[name] == model[name] != worst[name]
    assert (small["tested"], model["tested"], model["failed"]) == (12, 3022, 15)
    assert "takes its model's figures" in small["reason"]
    assert worst["decision"] == worst["next_decision"] == "shorten"
    assert [row["outlier"] for row in (big, small, worst)] == [False, False, True]
    assert set(tables["reliability_curves"]["batch"]) == {"big", "worst", None}


def test_a_young_batch_learns_the_shape_from_its_model():
    young, old = weibull(1.2, 15, [(0, 8)], 5000), weibull(1.2, 20, REPEATED, 5000, batch="old")
    together = forecast(young, old)["forecast_intervals"].filter(batch="B").row(0, named=True)
    assert 1.1 * only(young)["lower_years"] < together["lower_years"] <= 15


def test_batches_that_age_in_unlike_ways_lend_no_shape():
    young = weibull(4, 14, [(0, 8)], 10**5)
    others = [
        weibull(shape, 14, REPEATED, 10**4, batch=str(n))
        for n, shape in enumerate([0.7, 0.7, 1, 1, 2, 3])
    ]
    together = forecast(young, *others)["forecast_intervals"].filter(batch="B").row(0, named=True)
    assert 0.9 < together["lower_years"] / only(young)["lower_years"] <= 1.01
    assert together["lower_years"] <= 14


def test_an_older_batch_is_not_flagged_for_its_age():
    batches = [weibull(3, 9, [(0, age)], 2000, batch=str(age)) for age in (4, 6, 8, 11)]
    assert not forecast(*batches)["forecast_intervals"]["outlier"].any()


def test_with_no_interval_one_is_assigned_within_twice_the_longest_span():
    row = only(counts((0, 3, 10**6, 0), interval=None))
    assert (row["decision"], row["recommended_years"]) == ("assign", 6)


def test_the_settings_move_the_bounds():
    rows = weibull(2, 12, REPEATED, 2000)
    strict = only(rows, models={"M": {"target": 0.99}})
    assert strict["forecast_years"] == approx(12 * np.sqrt(-np.log(0.99) / HAZARD), rel=0.03)
    assert only(rows, confidence=0.99)["lower_years"] < only(rows)["lower_years"]
    capped = only(rows, models={"M": {"max_interval_years": 9}})
    assert capped["recommended_years"] == 9
    assert "legal ceiling of 9 years" in capped["reason"]


def test_old_instruments_count_from_their_last_verification():
    row = only(counts((0, 8, 100, 0), (16, 24, 900, 100)))
    assert row["counted_from"] == "last_verification"
    assert row["next_years"] == row["recommended_years"] < row["forecast_years"] < 8
    assert only(counts((0, 8, 200, 0), (16, 24, 800, 100)))["counted_from"] == "new"


@pytest.mark.parametrize("first_on_record", [0, 8])
def test_instruments_followed_into_old_age_are_not_flattered_by_their_youth(first_on_record):
    spans = [(age, age + 2) for age in range(first_on_record, 16, 2)]
    tables = forecast(weibull(3, 10, spans, 20_000).with_columns(interval_years=2.0))
    (row,) = tables["forecast_intervals"].iter_rows(named=True)
    truth = (16**3 + 10**3) ** (1 / 3) - 16
    assert (row["counted_from"], row["decision"]) == ("last_verification", "shorten")
    assert row["forecast_years"] == row["next_forecast_years"] == approx(truth, rel=0.03)
    assert 0.8 * truth < row["next_years"] == row["recommended_years"] <= truth
    assert "after a verification at 16 years of age" in row["reason"]

    curve = tables["reliability_curves"]
    expected = np.exp(HAZARD * (16**3 - (16 + curve["years"].to_numpy()) ** 3) / 10**3)
    assert curve["reliability"].to_numpy() == approx(expected, abs=0.005)
    assert np.interp(row["lower_years"], curve["years"], curve["low"]) == approx(0.95, abs=0.001)
    seen = np.exp(HAZARD * (14**3 - 16**3) / 10**3)
    observed = tables["observed_reliability"].filter(batch="B")
    assert observed["years", "reliability"].rows() == [approx((2, seen), abs=0.001)]


def test_a_batch_first_seen_at_its_second_verification_is_not_promised_a_like_third():
    row = only(weibull(2.5, 15, [(8, 16)], 20_000))
    truth = (16**2.5 + 15**2.5) ** (1 / 2.5) - 16
    assert row["failed"] < 0.05 * row["tested"]
    assert (row["counted_from"], row["decision"]) == ("last_verification", "shorten")
    assert row["lower_years"] < row["next_years"] <= truth < row["upper_years"]


def test_one_failure_of_an_old_instrument_condemns_nothing():
    assert only(counts((3, 4, 1, 1), interval=1.0))["decision"] == "insufficient_data"


def test_a_few_young_meters_do_not_make_a_model_of_old_counts_young():
    old = weibull(2.5, 15, [(0, 8), (8, 16)], 20_000, batch="old")
    young = meters(np.zeros((5, 1)), [1], batch="young").drop("error")
    row = only(old, young, table="model_intervals")
    assert row["next_forecast_years"] == approx((16**2.5 + 15**2.5) ** (1 / 2.5) - 16, rel=0.03)


def test_one_short_span_late_in_life_stands_for_the_next():
    row = only(counts((28, 30, 20_000, 1_000), interval=2.0))
    # The same hazard again, at the prior's median shape.
    assert row["forecast_years"] == approx((2 * 30**1.55 - 28**1.55) ** (1 / 1.55) - 30, rel=0.01)


def test_the_reason_counts_assumed_and_unknown_spans():
    rows = pl.DataFrame({"serial": [str(n) for n in range(40)]}).with_columns(
        model=pl.lit("M"),
        kind=pl.lit("periodic"),
        result=pl.lit("pass"),
        verified_on=TODAY - days(0.5),
    )
    assert "40 spans assumed" in only(rows.with_columns(interval_years=2.0))["reason"]
    unknown = only(rows)
    assert (unknown["decision"], unknown["recommended_years"]) == ("insufficient_data", None)
    assert "40 over no known span" in unknown["reason"]


def test_the_schedule_shortens_and_holds_the_target():
    tables = forecast(weibull(2.5, 14, [(0, 2), (2, 4), (4, 6), (6, 8)], 10**6))
    schedule, row = tables["interval_schedule"], tables["forecast_intervals"].row(0, named=True)
    years, age = schedule["interval_years"].to_numpy(), schedule["age_years"].to_numpy()
    assert years[0] == row["next_years"] > years[-1]
    assert (np.diff(years) <= 0).all()
    assert age == approx(8 + np.cumsum(years))
    assert (age**2.5 - (age - years) ** 2.5 <= 14**2.5).all()


def test_the_service_life_is_where_a_quarter_of_the_interval_stops_holding():
    life = only(weibull(2, 8, REPEATED, 10**6), table="batch_life")
    # (a + 2)² - a² = 8²
    assert life["service_life_forecast_years"] == approx(15, rel=0.03)
    assert 12 < life["service_life_years"] < 15
    steady = only(weibull(1, 8, REPEATED, 10**6), table="batch_life")
    assert steady["service_life_forecast_years"] is None
    assert steady["service_life_years"] > 3 * 16


def test_the_curve_passes_through_the_observations_and_the_bounds():
    tables = forecast(weibull(2, 10, REPEATED, 5000))
    curve, seen = tables["reliability_curves"], tables["observed_reliability"]
    curve, seen = (frame.filter(batch="B") for frame in (curve, seen))
    assert seen["years"].to_list() == [4, 8, 12, 16]
    truth = np.exp(-HAZARD * (seen["years"].to_numpy() / 10) ** 2)
    assert seen["reliability"].to_numpy() == approx(truth, abs=0.002)
    row = tables["forecast_intervals"].row(0, named=True)
    for line, name in (("low", "lower"), ("reliability", "forecast"), ("high", "upper")):
        assert np.interp(row[f"{name}_years"], curve["years"], curve[line]) == approx(
            0.95, abs=5e-4
        )
