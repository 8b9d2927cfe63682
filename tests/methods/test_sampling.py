import math

import pytest
from scipy.stats import binom, hypergeom

from methods.errors import InputError
from methods.registry import run
from methods.sampling import LOT_TOO_SMALL, sampling


@pytest.mark.parametrize(
    ("sample", "accept", "chance", "needed"), [(50, 1, 0.279432, 77), (200, 10, 0.583067, 306)]
)
def test_worked_cases(sample, accept, chance, needed):
    result = run("sampling", {"sample": sample, "accept": accept, "bad_share": 0.05})
    assert result["accept_probability"] == pytest.approx(chance, rel=1e-5)
    assert result["sample_needed"] == needed


@pytest.mark.parametrize(("target", "confidence"), [(0.95, 0.95), (0.9, 0.9), (0.99999, 0.99)])
def test_a_clean_sample_follows_the_success_run_formula(target, confidence):
    needed = math.ceil(math.log(1 - confidence) / math.log(target))
    assert sampling(target=target, confidence=confidence).sample_needed == needed


@pytest.mark.parametrize(("lot", "bad"), [(60, 3), (130, 7), (1_000, 50), (100_000, 5_000)])
@pytest.mark.parametrize("accept", [0, 2])
def test_a_finite_lot_is_hypergeometric(lot, bad, accept):
    result = sampling(sample=58, accept=accept, bad_share=bad / lot, lot_size=lot)
    assert result.accept_probability == pytest.approx(hypergeom.cdf(accept, lot, bad, 58))
    enough, fewer = hypergeom.cdf(
        accept, lot, bad, [result.sample_needed, result.sample_needed - 1]
    )
    assert enough <= 0.1 < fewer


def test_a_huge_lot_is_as_good_as_endless():
    result = sampling(sample=200, accept=10, lot_size=10**9)
    assert result.accept_probability == pytest.approx(binom.cdf(10, 200, 0.05), rel=1e-4)
    assert result.sample_needed == 306


def test_a_risk_that_is_met_exactly_is_met():
    # One bad meter in 20 escapes a sample of 18 just one time in ten.
    assert sampling(lot_size=20).sample_needed == 18


@pytest.mark.parametrize("lot", [None, 100])
def test_certain_outcomes(lot):
    assert sampling(sample=10, bad_share=0, lot_size=lot).accept_probability == 1
    assert sampling(sample=10, accept=9, bad_share=1, lot_size=lot).accept_probability == 0
    assert sampling(sample=10, accept=10, bad_share=1, lot_size=lot).accept_probability == 1


def test_a_plan_that_would_pass_a_bad_small_lot_has_no_sample():
    result = sampling(accept=2, lot_size=40)
    assert (result.sample_needed, result.warnings) == (None, (LOT_TOO_SMALL,))


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"sample": 5, "accept": 6}, "accept = 6 is more than sample = 5"),
        ({"sample": 50, "lot_size": 40}, "sample = 50 is more than lot_size = 40"),
        ({"bad_share": 0.1}, "Give sample"),
        ({"sample": 5, "bad_share": 5}, "bad_share"),
    ],
)
def test_impossible_plans_are_refused(inputs, message):
    with pytest.raises(InputError, match=message):
        sampling(**inputs)
