"""The bounds hold at about their stated confidence, in repeated samples."""

import numpy as np
import pytest
from scipy import stats

from methods.forecast.cells import Cells
from methods.forecast.changes import Changes, Powers
from methods.forecast.counts import fit_counts
from methods.forecast.exponents import SHAPES
from methods.forecast.lives import fit_lives
from methods.forecast.outlier import fails_more

Z = stats.norm.ppf(0.95)
SAMPLES = 500
UNITS, TARGET = np.arange(SAMPLES), np.full(SAMPLES, 0.95)


@pytest.mark.parametrize("shape", [1, 3])
@pytest.mark.parametrize("tested", [60, 3000])
def test_counts(shape, tested):
    start, end = np.tile([0.0, 4, 8], SAMPLES), np.tile([4.0, 8, 12], SAMPLES)
    chance = 1 - 0.95 ** ((end**shape - start**shape) / 9**shape)
    failed = np.random.default_rng(0).binomial(tested, chance).astype(float)
    cells = Cells(np.repeat(UNITS, 3), start, end, np.full(len(end), float(tested)), failed)
    curves = fit_counts(cells, TARGET, Z, SHAPES)
    for age in (0, 12):
        bounds = curves.interval(UNITS, np.full((SAMPLES, 1), float(age)), TARGET)
        truth = (age**shape + 9**shape) ** (1 / shape) - age
        assert (bounds.lower <= truth).mean() > 0.92
        assert (bounds.upper >= truth).mean() > 0.9
        assert np.median(bounds.estimate) == pytest.approx(truth, rel=0.1 if tested > 60 else 0.5)


@pytest.mark.parametrize("law", [stats.halfnorm(), stats.norm(5), stats.lognorm(0.5)])
@pytest.mark.parametrize("tested", [60, 1000])
def test_lives_of_any_law_at_a_known_power(law, tested):
    used = law.rvs(SAMPLES * tested, random_state=0) / law.ppf(0.95) * 8 / 12
    zero, unknown, always = 0 * used, np.nan * used, used > 0
    unit = np.repeat(UNITS, tested)
    changes = Changes(unit, zero, zero + 8, used, unknown, always, always, zero, zero, zero, zero)
    steady = Powers(np.ones((SAMPLES, 5)), np.zeros(SAMPLES))
    curves, _ = fit_lives(changes, steady, np.full(SAMPLES, 8.0), TARGET, Z)
    bounds = curves.interval(UNITS, np.zeros((SAMPLES, 1)), TARGET)
    assert 0.92 < (bounds.lower <= 12).mean() < 0.99
    assert (bounds.upper >= 12).mean() > 0.92
    assert np.median(bounds.estimate) == pytest.approx(12, rel=0.05)


def test_like_batches_are_seldom_flagged():
    model = np.repeat(UNITS, 10)
    expected = np.tile(np.geomspace(0.5, 50, 10), SAMPLES)
    failed = np.random.default_rng(0).poisson(expected).astype(float)
    assert fails_more(model, failed, expected, 0.95).sum() < 0.05 * SAMPLES
    failed[9::10] *= 3
    assert fails_more(model, failed, expected, 0.95)[9::10].mean() > 0.99
