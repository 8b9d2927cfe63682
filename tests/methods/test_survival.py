import math

import numpy as np
import pytest
from scipy import stats

from methods.errors import InputError
from methods.registry import run
from methods.survival import BEYOND_DATA, LOOSE_SHAPE, survival


def inspected(*rows):
    """Cells of instruments tested once each: rows of age, failed and passed."""
    return [
        cell
        for age, failed, passed in rows
        for cell in ({"by": age, "count": failed}, {"after": age, "count": passed})
    ]


# Nelson, Applied Life Data Analysis, 1982: cracks in turbine wheels.
WHEELS = inspected(
    *[(4, 0, 39), (10, 4, 49), (14, 2, 31), (18, 7, 66), (22, 5, 25), (26, 9, 30)],
    *[(30, 9, 33), (34, 6, 7), (38, 22, 12), (42, 21, 19), (46, 21, 15)],
)
# NCSLI RP-1, table D-1.
RP1 = inspected(
    (4, 0, 4), (7, 1, 5), (10, 5, 9), (13, 5, 8), (21, 10, 12), (28, 29, 20), (40, 9, 9), (48, 4, 2)
)
EARLY = [*({"after": t, "by": t, "count": 1} for t in range(1, 6)), {"after": 6, "count": 100}]
SECOND = [
    *inspected((8, 30, 970)),
    {"entered": 8, "after": 8, "by": 16, "count": 45},
    {"entered": 8, "after": 16, "count": 355},
]


@pytest.mark.parametrize("times", [1, 100_000])
@pytest.mark.parametrize(
    ("cells", "law", "target", "scale", "shape", "interval", "log_likelihood"),
    [
        (WHEELS, "weibull", 0.95, 46.7772, 2.17578, 11.9446, -189.287),
        (WHEELS, "lognormal", 0.95, 40.4436, 0.719886, 12.3765, -190.732),
        (RP1, "exponential", 0.75, 35.5671, None, 10.232, -87.6294),
        (RP1, "weibull", 0.75, 41.1177, 0.701294, 6.95782, -86.9853),
        (EARLY, "weibull", 0.95, 71.8322, 1.21554, 6.23903, -28.9703),
        (SECOND, "weibull", 0.95, 36.549, 2.29814, 10.0364, -275.426),
    ],
)
def test_worked_cases_at_any_size(
    cells, law, target, scale, shape, interval, log_likelihood, times
):
    cells = [cell | {"count": cell["count"] * times} for cell in cells]
    result = run("survival", {"cells": cells, "law": law, "target": target})
    assert [result[name] for name in ("scale", "interval", "log_likelihood")] == pytest.approx(
        [scale, interval, log_likelihood * times], rel=2e-5
    )
    assert result["shape"] == (shape and pytest.approx(shape, rel=2e-5))


@pytest.mark.parametrize("unit", [1e-6, 1, 8760, 1e12])
def test_two_ages_fix_a_weibull_law_exactly_in_any_unit(unit):
    first, second = -math.log(1 - 3e-9), -math.log(1 - 4e-8)
    shape = math.log2(second / first)
    result = survival(cells=inspected((unit, 3, 10**9 - 3), (2 * unit, 40, 10**9 - 40)))
    assert result.shape == pytest.approx(shape, rel=1e-5)
    assert result.scale == pytest.approx(unit * first ** (-1 / shape), rel=1e-4)
    assert result.warnings == (BEYOND_DATA,)


@pytest.mark.parametrize("sd", [0.001, 0.5, 8])
def test_exact_lognormal_times_give_the_moments_of_their_logs(sd):
    logs = np.random.default_rng(0).normal(3, sd, 200)
    result = survival(cells=[{"after": t, "by": t} for t in np.exp(logs)], law="lognormal")
    assert (result.scale, result.shape) == pytest.approx((np.exp(logs.mean()), logs.std()), 1e-5)
    density = stats.lognorm.logpdf(np.exp(logs), logs.std(), scale=np.exp(logs.mean()))
    assert result.log_likelihood == pytest.approx(density.sum())


def test_the_exponential_mean_is_the_time_on_test_per_failure():
    cells = [
        {"entered": 2, "after": 5, "by": 5, "count": 2},
        {"entered": 4, "after": 9, "count": 6},
    ]
    assert survival(cells=cells, law="exponential").scale == pytest.approx((2 * 3 + 6 * 5) / 2)


@pytest.mark.parametrize(
    ("law", "lives"),
    [("weibull", stats.weibull_min(2.5, scale=20)), ("lognormal", stats.lognorm(0.6, scale=20))],
)
def test_survivors_of_an_earlier_test_give_back_their_law(law, lives):
    cells = []
    for entered, age in [(8, 16), (16, 24), (24, 28)]:
        passed = round(10**9 * lives.sf(age) / lives.sf(entered))
        cells += [
            {"entered": entered, "after": age, "count": passed},
            {"entered": entered, "by": age, "count": 10**9 - passed},
        ]
    result = survival(cells=cells, law=law)
    assert (result.shape, result.scale) == pytest.approx((lives.args[0], 20), rel=1e-5)
    assert result.interval == pytest.approx(lives.isf(0.95), rel=1e-5)


@pytest.mark.parametrize("times", [1, 100_000])
@pytest.mark.parametrize("law", ["weibull", "lognormal"])
@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        (inspected((8, 0, 100), (16, 0, 50)), "No instrument failed"),
        (inspected((8, 0, 0)), "No instrument failed"),
        (inspected((8, 5, 0), (16, 5, 0)), "Every instrument failed"),
        (inspected((9.5, 192, 20908)), "Every shape fits"),
        (SECOND[2:], "Every shape fits"),
        (inspected((4, 0, 50), (8, 5, 45)), "one instant"),
        (inspected((4, 0, 50), (8, 50, 0)), "one instant"),
        (inspected((4, 5, 45), (8, 50, 0)), "one instant"),
        ([{"after": 5, "by": 5, "count": 3}], "one instant"),
        ([{"after": 5, "by": 6, "count": 3}], "one instant"),
        (inspected((4, 10, 40), (8, 5, 45)), "too little"),
        (inspected((4, 10, 40), (8, 10, 40)), "too little"),
        (inspected((4, 10, 0), (8, 0, 40)), "too little"),
    ],
)
def test_data_that_cannot_fix_the_law_is_refused(cells, reason, law, times):
    with pytest.raises(InputError, match=reason):
        survival(cells=[cell | {"count": cell["count"] * times} for cell in cells], law=law)


def test_one_age_is_enough_for_an_exponential_law():
    result = survival(cells=inspected((8, 30, 970)), law="exponential")
    assert result.interval == pytest.approx(8 * math.log(0.95) / math.log(0.97))


def test_a_shape_that_is_barely_fixed_is_flagged():
    assert LOOSE_SHAPE in survival(cells=inspected((8, 5, 95), (9, 6, 94))).warnings
    assert survival(cells=WHEELS).warnings == ()


@pytest.mark.parametrize(
    "cell",
    [
        {"after": 5, "by": 4},
        {"entered": 5, "after": 4},
        {"entered": 5, "by": 5},
        {"by": 0},
        {"after": -1},
        {"after": 1, "count": -1},
        {"after": math.nan},
    ],
)
def test_an_impossible_cell_is_named(cell):
    with pytest.raises(InputError, match=r"cells\.5"):
        survival(cells=[*SECOND, cell])
