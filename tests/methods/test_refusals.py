import pytest

from methods.drift import drift
from methods.errors import InputError
from methods.registry import METHODS, run

HISTOGRAMS = {"sd_new": None, "drift_per_year": None, "variance_per_year": None}


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("attribute", {"failed": 21101}, "failed = 21101 is more than tested = 21100"),
        ("attribute", {"tested": 0}, "tested = 0"),
        ("attribute", {"failed": 1.5}, "failed = 1.5"),
        ("attribute", {"failed": True}, "failed = true: should be a number"),
        ("attribute", {"target": 1}, "target = 1: should be less than 1"),
        ("attribute", {"fan_growth": "log"}, "fan_growth = 'log'"),
        ("attribute", {"age_years": None}, "age_years is missing"),
        ("attribute", {"age_year": 2}, 'Unknown input "age_year". Did you mean "age_years"'),
        ("drift", {"sd_new": -0.1}, "sd_new = -0.1"),
        ("drift", {"mean_new": float("nan")}, "mean_new = nan"),
        ("drift", {"limit": "one"}, "limit = 'one'"),
        ("regression", {"sds": [0.1, -0.1, 0.1]}, "sds.2 = -0.1"),
        ("regression", {"sds": [0.1, 0.1]}, "sds has 2"),
        ("regression", {"ages_years": [0, 4, 4]}, "three or more different ages"),
        ("primary", {"reliability": 0.9}, "exactly one of mtbf_hours and reliability"),
        ("primary", {"mtbf_hours": None, "reliability": 0.9}, "at_hours"),
        ("primary", {"self_checked": 3, "characteristics": 2}, "self_checked = 3"),
        ("primary", {"self_checked": 1}, "needs characteristics"),
        ("reject-rate", {"failed": 101}, "failed = 101"),
        ("reject-rate", {"earlier_tested": [5]}, "earlier_failed has 0"),
        ("reject-rate", {"earlier_tested": [5], "earlier_failed": [6]}, "earlier_failed = 6"),
        ("test-error", {"observed_share": 0.001, "test_ratio": 1}, "perfect instruments"),
        ("test-error", {"test_ratio": None, "reference_limit": 0.1}, "needs limit"),
        ("hidden-failures", {"weights": [0, 0, 0]}, "weights are all 0"),
        ("hidden-failures", {"tested": 21}, "counts = 22"),
        ("instability", {"variance_per_year": -1}, "variance_per_year = -1"),
        ("instability", {"sd_new": None}, "sd_new and verification_limit"),
        ("stationary", {"new_histogram": [1], "change_histogram": [1]}, "without the normal laws"),
        ("stationary", HISTOGRAMS | {"new_histogram": [0.5], "change_histogram": [1]}, "up to 0.5"),
        ("cost", {"missed": 1}, "missed = 1"),
        ("checks", {"availability": 0.99}, "exactly one of checks and availability"),
        ("checks", {"rate": 0, "ageing": 0}, "both 0"),
        ("checks", {"rate": 0.01, "solver": "second-order"}, "over 0.25"),
        ("checks", {"checks": None, "availability": 0.999999999}, "over 10,000 checks"),
        ("checks-budget", {"shrink": 0.3}, "checks × shrink = 1.2"),
        ("channel", {"elements": {"meter": {"rate": 1}}}, 'Unknown input "elements.meter.rate"'),
        ("margin", {"errors": [1]}, "two or more readings"),
    ],
)
def test_an_impossible_input_is_named(name, change, message):
    with pytest.raises(InputError) as refusal:
        run(name, METHODS[name].example | change)
    assert message in str(refusal.value)


def test_the_library_checks_as_the_calculator_does():
    with pytest.raises(InputError, match="sd_aged = -1"):
        drift(**METHODS["drift"].example | {"sd_aged": -1})
    with pytest.raises(InputError, match='Did you mean "drift"'):
        run("drfit", {})
