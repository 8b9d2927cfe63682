"""The laboratories' methods and the replacement age, on records whose answers are known."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

from methods.registry import METHODS, run

D1 = METHODS["binomial"].example
PRICES = "prices.replacement = 60\nmodels.M.prices.revenue = 300\n"


def counts(ages, tested, failed, model="M"):
    rows = pl.DataFrame({"age_years": ages, "tested": tested, "failed": failed}, strict=False)
    return rows.with_columns(model=pl.lit(model), batch=pl.lit("A"))


def table_d1():
    return counts(D1["ages_years"], D1["tested"], D1["failed"])


def test_the_interval_test_takes_only_spans_near_the_interval(results):
    rows = counts([1.0, 0.9, 3.0], [12, 8, 50], [3, 2, 40])
    found = results(rows, "models.M.interval_years = 1")["interval-test"]
    assert found["interval_years"] == pytest.approx(230.85 / 365, rel=1e-4)
    strict = "models.M = { interval_years = 1, interval_test.confidence = 0.999 }"
    assert results(rows, strict)["interval-test"]["interval_years"] == 1
    assert (
        "at about the end"
        in results(rows, "models.M.interval_years = 8")["interval-test"]["reason"]
    )


def test_binomial_chooses_a_law_for_the_model_whatever_is_beside_it(results):
    found = results(table_d1(), "target = 0.75")["binomial"]
    assert (found["details"]["law"], found["details"]["tested"]) == ("random-walk", D1["tested"])
    assert found["interval_years"] == pytest.approx(7.92 / 50, rel=1e-3)
    assert found["details"]["lower_years"] < 7.92 / 50 < found["details"]["upper_years"]
    others = counts([1.0, 2.0, 4.0], [99] * 3, [1, 5, 30], "L")
    assert results(pl.concat([table_d1(), others]), "target = 0.75")["binomial"] == found
    named = results(table_d1(), 'models.M = { target = 0.75, binomial.law = "exponential" }')
    assert named["binomial"]["interval_years"] == pytest.approx(10.232 / 50, rel=1e-4)
    assert "whole model" in results(table_d1(), batch="A")["binomial"]["reason"]


def test_binomial_merges_many_spans_and_refuses_one(results):
    ages, lives = np.linspace(1, 12, 200), stats.weibull_min(2, scale=30)
    failed = np.round(10**5 * lives.cdf(ages)).astype(int)
    found = results(counts(ages, [10**5] * 200, failed))["binomial"]
    assert len(found["details"]["tested"]) == 12
    assert found["interval_years"] == pytest.approx(lives.isf(0.95), rel=0.01)
    assert "ten failures" in results(counts([2.0, 8.0], [99, 99], [2, 7]))["binomial"]["reason"]
    stragglers = counts([2.0, 7.8, 8.2], [9, 500, 500], [0, 20, 20])
    assert "one and a half" in results(stragglers)["binomial"]["reason"]


@pytest.mark.parametrize("settings", [{}, {"degree": 2}, {"degree": 2, "uncertainty_target": 0.25}])
def test_variables_sees_the_records_as_the_calculator_sees_their_changes(
    results, measured, settings
):
    rng = np.random.default_rng(0)
    start, changes = rng.normal(0.1, 0.1, 30), rng.normal([[0.2], [0.4]], 0.1, (2, 30))
    errors = {0: start, 4: start + changes[0], 12: start + changes.sum(axis=0)}
    rows = measured(errors, limit=None, lower_limit=-3.0, upper_limit=2.0)
    toml = "".join(f"models.M.variables.{key} = {value}\n" for key, value in settings.items())
    given = {
        "spans_years": [4] * 30 + [8] * 30,
        "changes": changes.ravel().tolist(),
        "start_value": start.mean(),
        "start_uncertainty": start.std(ddof=1),
        "lower_limit": -3,
        "upper_limit": 2,
    }
    expected = run("variables", given | settings)["interval_years"]
    assert results(rows, toml)["variables"]["interval_years"] == pytest.approx(expected)


@pytest.fixture
def slowing(measured):
    """At weights of 1 and 3, these meters lose 1% when new and 0.3% more each year."""
    lines = {"Q1": (-4, -0.9), "Q2": (0, -0.1), "Q3": (5, 1)}
    return pl.concat(
        measured(
            {age: [new + age * slope] * 20 for age in (0, 4, 8)}, test_point=point, limit=None
        ).with_columns(result=pl.lit("pass"))
        for point, (new, slope) in lines.items()
    )


@pytest.mark.parametrize(
    ("more", "age"), [("", 12), ("replacement_age.discount = 0.04", 13), ("max_life_years = 9", 9)]
)
def test_the_replacement_age_follows_the_weighted_error(results, slowing, more, age):
    toml = PRICES + "models.M.weights = { q1 = 1, Q2 = 3 }\n" + (more and f"models.M.{more}")
    found = results(slowing, toml)["replacement-age"]
    assert found["interval_years"] == age
    losses = [found["details"][name] for name in ("loss_new", "loss_per_year")]
    assert losses == pytest.approx([0.01, 0.003])


def test_the_replacement_age_says_what_it_lacks(results, slowing):
    def reason(rows, toml):
        return results(rows, toml)["replacement-age"]["reason"]

    assert "under prices" in reason(slowing, "")
    assert "named in weights" in reason(slowing, PRICES + "models.M.weights.Q4 = 1")
    assert "a year or more apart" in reason(slowing.filter(kind="primary"), PRICES)
    assert "count equally" in reason(slowing, PRICES)
    assert "there are none" in reason(table_d1(), PRICES)
