"""The model against closed forms and repeated samples, and the properties that it promises."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import beta

from methods.errors import InputError
from methods.forecast import tuned
from methods.forecast.calculator import forecast
from methods.forecast.cells import Cells, Changes, Uses
from methods.forecast.curves import quantiles
from methods.forecast.decision import bounds
from methods.forecast.fit import Terms, fit
from methods.forecast.outlier import fails_more

HAZARD = -np.log(0.95)


def curves_of(spans, tested, failed):
    """`tested` and `failed` are [batch, span]; each batch is a model of its own."""
    batches = len(failed)
    start, end = (np.tile(ages, batches) for ages in np.array(spans, float).T)
    group, same = np.repeat(np.arange(batches), len(spans)), np.ones(batches)
    counts = (np.broadcast_to(each, np.shape(failed)).ravel() * 1.0 for each in (tested, failed))
    terms = Terms(same * end.max(), same * 8, same * 0.95, np.full(batches, -1))
    return fit(Cells(group, start, end, *counts), Uses.none(), Changes.none(), terms).curves


def intervals(curves, age):
    rows = np.arange(len(curves.unit))
    return bounds(curves, rows, np.full(len(rows), age * 1.0), np.full(len(rows), 0.95), 0.95)


@pytest.mark.parametrize(("tested", "failed"), [(59, 0), (100, 1), (200, 6), (1000, 30)])
def test_at_the_age_tested_the_bound_is_clopper_and_pearsons(tested, failed):
    out = curves_of([(0, 8)], tested, [[failed]]).failing(
        np.array([0]), np.zeros(1), np.array([[8]])
    )
    assert quantiles(out, 0.95)[0].item() == approx(
        beta.ppf(0.95, failed + 1, tested - failed), rel=0.02
    )


@pytest.mark.parametrize("shape", [0.8, 1.5, 3])
@pytest.mark.parametrize("tested", [100, 2000])
def test_the_bounds_hold_in_repeated_samples(shape, tested):
    spans = [(0, 4), (4, 8), (8, 12)]
    chance = [-np.expm1(HAZARD * (a**shape - b**shape) / 10**shape) for a, b in spans]
    failed = np.random.default_rng(0).binomial(tested, chance, (300, 3))
    found = intervals(curves_of(spans, tested, failed), 0)
    assert (found.lower <= 10).mean() >= 0.93
    assert (found.upper >= 10).mean() >= 0.9
    assert np.median(found.estimate) == approx(10, rel=0.1)


@pytest.mark.parametrize("idle", [0, 3])
@pytest.mark.parametrize("spans", [[(0, 8)], [(0, 8), (8, 16)], [(0, 4), (4, 8), (8, 12)]])
def test_a_further_failure_at_the_oldest_age_never_lengthens_the_next_interval(spans, idle):
    rng = np.random.default_rng(1)
    tested = np.rint(np.exp(rng.uniform(np.log(30), np.log(20_000), (200, len(spans)))))
    failed = rng.binomial(tested.astype(int), np.exp(rng.uniform(-8, -1.5, tested.shape)))
    more = failed + (np.arange(len(spans)) == len(spans) - 1)
    before, after = (
        intervals(curves_of(spans, tested, f), spans[-1][1] + idle) for f in (failed, more)
    )
    assert (after.probable <= before.probable * (1 + 1e-5)).all()
    for assigned in (2, 8, 16):
        was, now = (np.clip(assigned, each.lower, each.probable) for each in (before, after))
        assert (now <= was * (1 + 1e-5)).all()


@pytest.mark.parametrize("age", [0, 8, 11])
def test_ten_further_passes_among_a_thousand_change_little(age):
    failed = np.arange(0, 300)[:, None]
    before, after = (intervals(curves_of([(0, 8)], n, failed), age) for n in (1000, 1010))
    for name in ("lower", "probable", "estimate"):
        assert getattr(after, name) == approx(getattr(before, name), rel=0.05)


def test_there_are_at_most_thirty_tuned_values():
    values = [value for name, value in vars(tuned).items() if name.isupper()]
    assert sum(np.size(value) for value in values) <= 30


def test_the_prior_extends_nothing_by_itself():
    few, enough = (
        forecast(ages_years=[8], tested=[n], failed=[0], assigned_years=8) for n in (30, 59)
    )
    assert (few.decision, few.recommended_years, few.forecast_years) == ("keep", 8, None)
    assert few.lower_years < 8 <= enough.lower_years


@pytest.mark.parametrize(
    ("inputs", "named"),
    [
        ({"tested": [10, 10]}, "differ in length"),
        ({"failed": [101]}, "must not exceed"),
        ({"previous_ages_years": [8]}, "previous_ages_years"),
    ],
)
def test_the_calculator_names_what_is_wrong(inputs, named):
    with pytest.raises(InputError, match=named):
        forecast(**{"ages_years": [8], "tested": [100], "failed": [1], **inputs})


def test_like_batches_are_seldom_flagged():
    model = np.repeat(np.arange(1000), 10)
    expected = np.tile(np.geomspace(0.5, 50, 10), 1000)
    failed = np.random.default_rng(0).poisson(expected).astype(float)
    assert fails_more(model, failed, expected, 0.95).sum() < 50
    failed[9::10] *= 3
    assert fails_more(model, failed, expected, 0.95)[9::10].mean() > 0.99
