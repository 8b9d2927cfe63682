"""A sixth of the accuracy benchmark. Its targets hold here to within the luck of so few batches."""

import polars as pl
import pytest
from scipy.stats import binom

from benchmarks.accuracy.cases import draw_models
from benchmarks.accuracy.figures import FIGURES, by_method, overall
from benchmarks.accuracy.scoring import score

BATCHES = 120
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def scores():
    return score(draw_models(BATCHES, seed=0), seed=0)


@pytest.fixture(scope="module")
def figures(scores):
    return overall(scores.batches)


@pytest.mark.parametrize("name", ["lower", "safe", "next_batches"])
def test_enough_batches_are_safe(figures, name):
    unlucky = binom.ppf(0.05, BATCHES, FIGURES[name].at_least) / BATCHES
    assert figures[name] >= unlucky


@pytest.mark.parametrize("name", ["due_out", "due_out_mean"])
def test_few_meters_end_out_of_limits(figures, name):
    assert figures[name] <= FIGURES[name].at_most
    assert figures["next_out"] <= 0.05


def test_safety_is_not_bought_with_short_intervals_or_early_dates(figures):
    # The median of 120 ratios with an SD of 0.22 has a standard error of 0.025.
    assert figures["reach"] >= FIGURES["reach"].at_least - 2 * 0.025
    assert figures["due_reach"] >= 0.7
    assert figures["first_out"] > 0.075


def test_the_forecast_leaves_fewer_meters_in_service_out_than_any_published_method(scores):
    methods = by_method(scores.batches, scores.methods)
    assert {"attribute", "checks", "drift", "reject-rate"} <= set(methods["method"])
    assert (methods["ours_next_batches"] > methods["next_batches"]).all()
    # `stationary` is as safe for new meters, by giving about a third of the true interval.
    rivals = methods.filter(pl.col("reach") > 0.5)
    assert (rivals["ours_safe"] > rivals["safe"]).all()


def test_meters_in_service_are_not_called_back_far_too_soon(figures):
    # These ratios have an SD of about 0.3, so their median has a standard error of 0.035.
    assert figures["next_reach"] >= FIGURES["next_reach"].at_least - 2 * 0.035
    unlucky = binom.ppf(0.95, BATCHES, FIGURES["next_short"].at_most) / BATCHES
    assert figures["next_short"] <= unlucky
