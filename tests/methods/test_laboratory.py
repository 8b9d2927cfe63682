"""RP-1's A3 and S2, the NASA handbook's method and the replacement age, against their tables."""

import math

import numpy as np
import pytest
from scipy import stats

from methods.errors import InputError
from methods.registry import METHODS, run

WEEKS = [4, 7, 10, 13, 21, 28, 40, 48]


def answer(name, **change):
    return run(name, METHODS[name].example | change)


@pytest.mark.parametrize(
    ("passed", "tested", "target", "confidence", "rejection", "days"),
    [
        (15, 20, 0.95, 0.5, 0.9949, 230.85),
        (14, 20, 0.95, 0.5, 0.9993, 205.33),
        (42, 50, 0.9, 0.5, 0.7557, 328.81),
        (42, 50, 0.9, 0.9, 0.7557, 365),
        (10, 10, 0.9, 0.5, 0.6513, 706.46),
        (5, 5, 0.9, 0.5, 0.4095, 365),
        (98, 100, 0.9, 0.5, 0.9961, 730),
        (0, 2, 0.9, 0.5, 0.99, 182.5),
        (90, 100, 0.9, 0, 0, 365),
        (10**9, 10**9, 0.9, 0.5, 1, 730),
    ],
)
def test_the_interval_test(passed, tested, target, confidence, rejection, days):
    counts = {"tested": tested, "failed": tested - passed}
    found = answer("interval-test", **counts, target=target, confidence=confidence)
    assert found["rejection_confidence"] == pytest.approx(rejection, abs=5e-5)
    assert 365 * found["interval_years"] == pytest.approx(days, abs=0.005)
    assert found["changed"] == (days != 365)


@pytest.fixture(scope="module")
def table_d1():
    return answer("binomial", ages_years=WEEKS)


@pytest.mark.parametrize(
    ("law", "parameters", "weeks", "f", "c", "merit"),
    [
        ("random-walk", [0, 0.09541], 7.92, 0.315, 0.072, 309.8),
        ("mixed-exponential", [0.06703, 0.7304], 7.20, 0.380, 0.110, 193.9),
        ("lognormal", [0.04224, 1.647], 7.80, 0.391, 0.116, 175.1),
        ("restricted-walk", [0, None, None], 7.86, 0.376, 0.136, 166.3),
        ("weibull", [0.02432, 0.7013], 6.96, 0.447, 0.154, 129.2),
        ("exponential", [0.02812], 10.23, 0.584, 0.232, 80.0),
        ("mortality-drift", [0.02812, 0], 10.23, 0.681, 0.335, 55.4),
        ("warranty", [0.04108, 26.61], 0, 0.742, 0.383, 14.1),
        ("drift", [None, 0.6838, 0.02562], 0.36, 0.887, 0.508, 10.6),
        ("modified-gamma", [0.1464], 17.32, 2.809, 0.990, 2.5),
    ],
)
def test_the_ten_laws_table(table_d1, law, parameters, weeks, f, c, merit):
    """None stands for a parameter that the data hardly determine."""
    fit = table_d1["fits"][law]
    for found, printed in zip(fit["parameters"], parameters, strict=True):
        assert printed is None or found == pytest.approx(printed, rel=3e-4, abs=1e-6)
    assert fit["interval_years"] == pytest.approx(weeks, abs=0.005)
    assert (fit["lack_of_fit"], fit["rejection_confidence"]) == pytest.approx((f, c), abs=6e-4)
    assert fit["merit"] == pytest.approx(merit, abs=0.06)
    assert fit["rejected"] == (law == "modified-gamma")
    assert (table_d1["law"], table_d1["warnings"]) == ("random-walk", [])


def test_the_exponential_bounds_solve_their_closed_form():
    found, example = answer("binomial", law="exponential"), METHODS["binomial"].example
    (a,), ages = found["fits"]["exponential"]["parameters"], np.array(example["ages_years"])
    information = np.sum(example["tested"] * ages**2 / np.expm1(a * ages))
    for side, years in ((-1, found["lower_years"]), (1, found["upper_years"])):
        edge = math.exp(-a * years) * (1 + side * stats.norm.ppf(0.95) * years / information**0.5)
        assert edge == pytest.approx(0.75, rel=1e-5)


@pytest.mark.parametrize("unit", [1e-3, 1, 1e4])
def test_a_large_sample_gives_back_its_law_in_any_unit(unit):
    ages, lives = unit * np.arange(2.0, 14, 2), stats.weibull_min(3, scale=15 * unit)
    failed = np.round(10**7 * lives.cdf(ages)).tolist()
    found = run("binomial", {"ages_years": ages.tolist(), "tested": [10**7] * 6, "failed": failed})
    assert found["law"] == "weibull"
    assert found["interval_years"] == pytest.approx(lives.isf(0.95), rel=1e-5)
    assert found["lower_years"] < lives.isf(0.95) < found["upper_years"] < 1.01 * lives.isf(0.95)


@pytest.mark.parametrize(
    ("ages", "failed", "warning"),
    [([8, 8], [20, 40], "cannot be tested"), ([1, 2, 3, 4, 5], [0, 400, 5, 500, 20], "rejects")],
)
def test_a_law_that_nothing_supports_is_flagged(ages, failed, warning):
    found = run("binomial", {"ages_years": ages, "tested": [1000] * len(ages), "failed": failed})
    assert warning in found["warnings"][0]


def test_the_handbooks_regression():
    found = answer("variables", spans_years=[70, 86, 104, 135, 167, 173], uncertainty_target=0.5)
    assert found["coefficients"] == pytest.approx([1.5741e-4, 1.6738e-5], rel=1e-4)
    figures = [found[name] for name in ("residual_sd", "uncertainty_years", "interval_years")]
    assert figures == pytest.approx([0.07083, 327.15, 140.09], rel=1e-4)


def test_a_value_that_leaves_its_limit_and_returns_ends_the_interval():
    spans = [1, 2, 3, 4]
    given = {"spans_years": spans, "changes": [4 * t - t * t for t in spans], "degree": 2}
    assert run("variables", given | {"upper_limit": 3})["interval_years"] == pytest.approx(1, 1e-5)
    assert run("variables", given | {"upper_limit": 5})["interval_years"] is None
    assert run("variables", given | {"lower_limit": 1})["interval_years"] == 0


def test_the_replacement_age_and_its_range():
    # The cost is 60/T + 3 + 0.45·T, which is within 2% of 13.4 from 9.1 to 14.6 years.
    found = answer("replacement-age")
    assert [found[name] for name in ("earliest_years", "latest_years")] == [10, 14]
    assert found["cost_per_year"] == pytest.approx(13.4)
    chain = answer("replacement-age", discount=0.04)["cost_per_year"] / 0.04
    assert chain == pytest.approx(359.16, abs=0.005)


def test_a_meter_that_loses_no_more_with_age_is_kept_for_its_legal_life():
    assert answer("replacement-age", loss_per_year=0)["age_years"] is None
    capped = answer("replacement-age", loss_per_year=0, max_life_years=15.5)
    assert capped["age_years"] == capped["latest_years"] == 15
    assert "longest life" in capped["warnings"][0]


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("interval-test", {"failed": 21}, "more than tested"),
        ("binomial", {"failed": [0] * 8}, "No instrument failed"),
        ("binomial", {"failed": [9] * 8}, "failed.1 = 9 is more than tested.1 = 4"),
        ("binomial", {"failed": [1]}, "equally long"),
        ("binomial", {"ages_years": [1] * 8, "law": "weibull"}, "has 2 parameters"),
        ("variables", {"lower_limit": None, "upper_limit": None}, "or an uncertainty_target"),
        ("variables", {"lower_limit": 12}, "not under upper_limit"),
        ("variables", {"spans_years": [1] * 6}, "different spans_years"),
        ("variables", {"spans_years": [1, 2], "changes": [1, 2]}, "3 or more changes"),
        ("replacement-age", {"discount": 4}, "discount = 4"),
    ],
)
def test_refusals(name, change, message):
    with pytest.raises(InputError, match=message):
        answer(name, **change)
