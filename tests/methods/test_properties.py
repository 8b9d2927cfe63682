"""What must hold of the published methods whatever their inputs."""

import contextlib
import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from methods.errors import InputError
from methods.registry import METHODS, run

targets = st.floats(0.5, 0.9999)
means, sds = st.floats(-0.6, 0.6), st.floats(0.01, 0.6)
sizes = st.integers(1, 60) | st.integers(1, 10**8)


def lists(values):
    return st.lists(values, min_size=3, max_size=3)


WALK = {
    "mean_new": means,
    "sd_new": sds,
    "drift_per_year": st.floats(-0.3, 0.3),
    "variance_per_year": st.floats(0, 0.2),
}
MEASURED = {
    "drift": {"mean_new": means, "sd_new": sds, "mean_aged": means, "sd_aged": sds},
    "regression": {"means": lists(means), "sds": lists(sds)},
    "instability": WALK,
    "stationary": WALK,
    "margin": {"errors": lists(means)},
}
COUNTED = ("attribute", "reject-rate")


def interval(name, inputs):
    found = run(name, METHODS[name].example | inputs)
    keys = {"stationary": "longest_years", "margin": "life_years"}
    years = found[keys.get(name, "interval_years")]
    return math.inf if years is None else years


@pytest.mark.parametrize("name", COUNTED)
@settings(max_examples=300)
@given(tested=sizes, shares=lists(st.floats(0, 0.2) | st.floats(0, 1)), target=targets)
def test_more_failures_never_lengthen(name, tested, shares, target):
    failures = sorted(round(tested * share) for share in shares)
    found = [interval(name, {"tested": tested, "failed": n, "target": target}) for n in failures]
    assert found == sorted(found, reverse=True)


@pytest.mark.parametrize("tested", [5, 36, 100, 1000])
def test_no_single_failure_lengthens_the_corrected_interval(tested):
    found = [interval("reject-rate", {"tested": tested, "failed": n}) for n in range(tested // 2)]
    assert found == sorted(found, reverse=True)


@pytest.mark.parametrize("name", [*COUNTED, *list(MEASURED)[:4], "primary", "checks", "channel"])
@settings(max_examples=30)
@given(data=st.data(), low=targets, high=targets)
def test_a_higher_target_never_lengthens(name, data, low, high):
    inputs = data.draw(st.fixed_dictionaries(MEASURED.get(name, {})))
    if name in COUNTED:
        tested = data.draw(sizes)
        inputs = {"tested": tested, "failed": round(tested * data.draw(st.floats(0, 0.4)))}
    lax, strict = (interval(name, inputs | {"target": target}) for target in sorted([low, high]))
    assert strict <= lax * (1 + 1e-9)


@pytest.mark.parametrize("name", MEASURED)
@settings(max_examples=25)
@given(data=st.data(), unit=st.sampled_from([1e-9, 0.01, 3.7, 100, 1e9]))
def test_the_unit_of_error_changes_nothing(name, data, unit):
    inputs = data.draw(st.fixed_dictionaries(MEASURED[name])) | {"limit": 1}
    scaled = {
        key: [each * unit for each in value]
        if isinstance(value, list)
        else value * unit ** (2 if key == "variance_per_year" else 1)
        for key, value in inputs.items()
    }
    assert interval(name, scaled) == pytest.approx(interval(name, inputs), rel=1e-6)


@pytest.mark.parametrize("name", METHODS)
def test_extreme_numbers_get_an_answer_or_a_message(name):
    method, answered = METHODS[name], 0
    for each in method.inputs:
        for value in (0, -1, 1e-320, 1e-30, 1 - 1e-16, 1, 10**19, 1e300, -1e300, 10**400):
            given = (
                [value] * len(method.example.get(each.name, "x")) if each.type == "list" else value
            )
            with contextlib.suppress(InputError):
                json.dumps(run(name, method.example | {each.name: given}), allow_nan=False)
                answered += 1
    assert answered
