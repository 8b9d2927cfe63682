"""Signed and one-sided limits, against closed forms and the same errors under ±limit."""

import math

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

from methods.instability import Walk
from transforms.history import history_of
from transforms.published import method_tables, predicted_failures
from transforms.settings import Settings

FROM_ERRORS = ("drift", "regression", "instability", "stationary")
K = norm.ppf(0.975)


def walking(drift, shift=0.0):
    steps = np.random.default_rng(3).normal(0, 0.1, (3, 400)).cumsum(axis=0)
    return {4 * n: shift + errors + drift * 4 * n for n, errors in enumerate(steps)}


def rigid(drift):
    start = norm.ppf((np.arange(200) + 0.5) / 200)
    return {age: 0.1 * start / start.std(ddof=1) + drift * age for age in (0, 4, 8)}


@pytest.mark.parametrize("drift", [0.05, -0.05])
def test_signed_limits_are_symmetric_ones_moved(results, measured, drift):
    signed = results(measured(walking(drift, -0.5), limit=None, lower_limit=-3.0, upper_limit=2.0))
    plain = results(measured(walking(drift), limit=2.5))
    for method in FROM_ERRORS:
        assert signed[method]["status"] == "ok"
        assert signed[method]["interval_years"] == pytest.approx(plain[method]["interval_years"])
        details, centred = signed[method]["details"], plain[method]["details"]
        assert [details[key] for key in ("lower_limit", "upper_limit", "limit")] == [-3, 2, 2]
        assert details["mean_new"] == pytest.approx(centred["mean_new"] - 0.5)
        assert details["sd_new"] == pytest.approx(centred["sd_new"])
    assert "not symmetric" in signed["attribute"]["reason"]
    assert "not symmetric" not in plain["attribute"]["reason"]


@pytest.mark.parametrize(("side", "name"), [(1, "upper_limit"), (-1, "lower_limit")])
def test_only_a_limit_that_exists_is_crossed(results, measured, side, name):
    towards, away = (
        results(measured(rigid(drift * side), limit=None, **{name: 2.0 * side}))
        for drift in (0.1, -0.1)
    )
    for method, k in (("drift", K), ("regression", K), ("instability", norm.ppf(0.95))):
        assert towards[method]["interval_years"] == pytest.approx((2 - k * 0.1) / 0.1, rel=1e-4)
        assert away[method]["status"] == "no_crossing"
    assert towards["stationary"]["status"] == "not_applicable"
    assert "there is only one" in towards["stationary"]["reason"]


def test_no_failures_are_predicted_on_a_side_with_no_limit(measured):
    history = history_of(measured(rigid(-0.5), limit=None, upper_limit=2.0))
    predicted = predicted_failures(history, Settings(), history.spans)
    assert predicted.filter(pl.col("method").is_in(FROM_ERRORS))["predicted"].to_list() == [0] * 3


def test_a_walk_that_leaves_a_lone_limit_can_still_dip_under_the_target():
    # (1 + t/2)² = z²·t is where the limit is z SDs away.
    z = norm.ppf(0.95)
    walk = Walk(*np.array([[0.0], [0.0], [-0.5], [1.0]]), only=1)
    expected = 2 * (z**2 - 1 - math.sqrt((z**2 - 1) ** 2 - 1))
    assert walk.crossing(0.95).item() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("mean", "limits", "margin", "life"),
    [
        (1.5, (-3.0, 2.0), 5, (20 - 2) / 15),
        (-2.0, (-3.0, 2.0), 10, (30 - 2) / 20),
        (-0.2, (-3.0, 2.0), 22, 2),
        (-5.0, (None, 2.0), 70, 2),
        (-2.0, (-3.0, 0.15), 10, 0),
    ],
)
def test_a_margin_wears_towards_the_limit_on_its_own_side(measured, mean, limits, margin, life):
    signed = dict(zip(("lower_limit", "upper_limit"), limits, strict=True))
    rows = measured({4: mean + np.array([-0.1, 0, 0.1])}, limit=None, **signed)
    found = method_tables(history_of(rows.with_columns(serial=pl.lit("1"))), Settings())["margins"]
    assert found["margin", "relative_life"].row(0) == pytest.approx((margin, life))
