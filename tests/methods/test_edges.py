"""The published methods where the worked cases do not reach, against closed forms."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import norm

from methods.hazard import Exposure
from methods.registry import METHODS, run

K = norm.ppf(0.975)


def answer(name, **change):
    return run(name, METHODS[name].example | change)


def test_drift_with_one_of_its_two_motions():
    steady = answer("drift", sd_aged=0.12)
    assert steady["interval_years"] == pytest.approx((0.95 - K * 0.12) / 0.025)
    centred = answer("drift", mean_aged=0.05)
    growth = math.log(0.2 / 0.12) / 8
    assert centred["interval_years"] == pytest.approx(math.log(0.95 / (K * 0.12)) / growth)
    assert answer("drift", mean_aged=0.05, sd_aged=0.12)["interval_years"] is None
    assert answer("drift", sd_new=0.6)["interval_years"] == 0


def test_regression_is_flagged_only_beyond_its_data_or_five_years():
    assert len(answer("regression")["warnings"]) == 2
    assert len(answer("regression", ages_years=[0, 1, 2])["warnings"]) == 1
    assert answer("regression", ages_years=[0, 1, 2], limit=0.5)["warnings"] == []
    assert answer("regression", means=[0.1] * 3, sds=[0.1] * 3)["interval_years"] is None


def test_regression_lets_no_negative_sd_hold_the_mean_back():
    found = answer("regression", means=[0, 0.2, 0.4], sds=[0.3, 0.2, 0.1])
    assert found["upper_crossing_years"] == pytest.approx(20)


def test_attribute_at_the_ends_of_its_range():
    assert answer("attribute", tested=100, failed=5)["fan_years"] == pytest.approx(9.5)
    assert answer("attribute", tested=100, failed=0)["observed_share"] == pytest.approx(1 / 202)
    assert 0 < answer("attribute", tested=10, failed=10)["interval_years"] < 0.01
    assert answer("attribute", target=0.999)["interval_years"] == 0


@pytest.mark.parametrize(
    ("years", "rounded"), [(1.75, (1, None)), (1.76, (2, None)), (0.76, (1, None)), (0.7, (0, 8))]
)
def test_primary_rounding(years, rounded):
    found = run("primary", {"mtbf_hours": years * 12 * 720 * 1.01 / -math.log(0.95)})
    assert (found["rounded_years"], found["rounded_months"]) == rounded
    assert found["interval_of_use"] == pytest.approx(years * 12 * 720)


@pytest.mark.parametrize(
    ("earlier_failed", "campaigns", "lengthened"),
    [
        ([], 1, False),
        ([0], 2, False),
        ([0, 0], 3, True),
        ([9, 0, 0], 3, True),
        ([0, 9, 0], 2, False),
    ],
)
def test_small_groups_pool_campaigns_since_the_last_bad_one(earlier_failed, campaigns, lengthened):
    sizes = [12] * len(earlier_failed)
    found = answer(
        "reject-rate",
        tested=12,
        failed=0,
        target=0.7,
        earlier_tested=sizes,
        earlier_failed=earlier_failed,
    )
    assert (found["campaigns"], found["interval_years"] > 1) == (campaigns, lengthened)


def test_good_earlier_campaigns_do_not_dilute_a_bad_one():
    earlier = {"earlier_tested": [12, 12], "earlier_failed": [0, 0]}
    found = answer("reject-rate", tested=12, failed=9, **earlier)
    assert (found["campaigns"], found["interval_years"]) == (1, 0.5)


def test_no_failures_never_shorten():
    assert answer("reject-rate", tested=2, failed=0, target=0.99)["interval_years"] == 1


def test_a_slight_excess_in_a_huge_group_does_not_lengthen():
    assert answer("reject-rate", tested=10**7, failed=1_003_000)["interval_years"] == 1


def test_bench_ratio_from_its_parts_and_a_perfect_bench():
    parts = {"reference_limit": 0.26, "coverage": 2.6, "influence_sds": [0.2, 0.2], "limit": 2}
    assert answer("test-error", test_ratio=None, **parts)["test_ratio"] == pytest.approx(0.45)
    perfect = answer("test-error", test_ratio=0)
    assert (perfect["true_share"], perfect["missed_failures"]) == pytest.approx((0.1, 0), abs=1e-8)


def test_instability_finds_a_dip_from_which_reliability_recovers():
    years = np.linspace(0, 3, 300_001)
    error = norm(-0.9 + 0.5 * years, np.sqrt(0.01**2 + 0.12 * years))
    short = error.cdf(1) - error.cdf(-1) < 0.95
    assert not short[150_000]
    walk = {"mean_new": -0.9, "sd_new": 0.01, "drift_per_year": 0.5, "variance_per_year": 0.12}
    found = answer("instability", **walk, target=0.95)
    assert found["interval_years"] == pytest.approx(years[short.argmax()], abs=1e-5)


def test_instability_from_the_verifications_limit():
    found = answer(
        "instability", sd_new=None, verification_limit=0.3, drift_per_year=0, target=0.95
    )
    assert found["interval_years"] == pytest.approx((1 / K**2 - 0.01) / 0.2)


def test_checks_at_their_ends():
    alone = answer("checks", checks=0, ageing=0)
    assert (alone["interval_years"], alone["check_years"]) == (pytest.approx(2.10721), [])
    early = answer("checks", checks=None, availability=0.9)
    assert (early["interval_years"], early["checks"]) == (pytest.approx(0.18), 0)
    assert answer("checks", shrink=0.5)["checks_geometric"] is None


@pytest.mark.parametrize(("floor", "life"), [(2, 2), (13, 0)])
def test_margin_without_wear(floor, life):
    assert answer("margin", errors=[0, 0], floor_margin=floor)["relative_life"] == life


def test_margin_with_an_assumed_sd_and_one_that_is_fit_only_once_adjusted():
    assert answer("margin", assume_sd=True)["margin_adjusted"] == pytest.approx(12)
    found = answer("margin", errors=[10.4, 10.5, 10.6], elapsed_years=2)
    assert (found["fit"], found["within_limits"]) == (True, False)


@pytest.mark.parametrize("failed", [(30, 70, 120), (10, 60, 170), (500, 900, 990), (60, 50, 40)])
def test_rate_and_ageing_are_the_most_likely(failed):
    failed, years, squares = np.array(failed, dtype=float), np.full(3, 4.0), np.array([16, 48, 80])

    def misfit(logs):
        hazard = np.exp(logs) @ [years, squares]
        return ((1000 - failed) * hazard - failed * np.log(-np.expm1(-hazard))).sum()

    best = np.exp(minimize(misfit, [-4, -6], method="Nelder-Mead", tol=1e-10).x)
    totals = np.array([[3000], [failed.sum()], [1000 * years.sum()], [1000 * squares.sum()]])
    found = Exposure(*totals, np.zeros(3, dtype=int), failed, years, squares).hazard()
    assert [*found.rate, *found.ageing] == pytest.approx(best, rel=1e-3, abs=1e-7)
