import numpy as np
import pytest
from pytest import approx

from methods.forecast.decision import DAY, DECISIONS, Rules, decide, round_down

NONE = np.nan


@pytest.mark.parametrize(
    ("years", "rounded"),
    [
        (12.49, 12),
        (2.5, 2.5),
        (2.49, 2),
        (1.99, 1.75),
        (1.24, 1),
        (0.74, 0.5),
        (0.249, 2 / 12),
        (1 / 12, 1 / 12),
        (20.9 * DAY, 20 * DAY),
        (0, DAY),
    ],
)
def test_the_series(years, rounded):
    assert round_down(np.array([years]))[0] == approx(rounded)


@pytest.mark.parametrize(
    ("probable", "lower", "assigned", "ceiling", "enough", "decision", "years"),
    [
        (20, 11.7, 8, NONE, True, "extend", 11.5),
        (np.inf, 30, 8, NONE, True, "extend", 16),
        (20, 8.4, 8, NONE, True, "keep", 8),
        (8.1, 3, 8, NONE, True, "keep", 8),
        (7.9, 6.2, 8, NONE, True, "shorten", 7.5),
        (20, 7.2, NONE, NONE, True, "assign", 7),
        (20, 15, NONE, NONE, True, "assign", 10),
        (2, 1, 8, NONE, False, "insufficient_data", 8),
        (2, 1, NONE, 5, False, "insufficient_data", NONE),
        (20, 15, 8, 10, True, "extend", 10),
        (20, 15, 8, 8, True, "keep", 8),
        (20, 15, 8, 6, True, "shorten", 6),
        (20, 15, 8, 6, False, "insufficient_data", 6),
        (1, 0.1, 0.0833, NONE, True, "keep", 0.0833),
    ],
)
def test_the_rules(probable, lower, assigned, ceiling, enough, decision, years):
    rules = Rules(*(np.array([value]) for value in (assigned, ceiling, 5.0, enough)))
    found = decide(np.array([probable]), np.array([lower]), rules)
    assert DECISIONS[found.code[0]] == decision
    assert found.years[0] == approx(years, nan_ok=True)
