"""A sixth of the lifetime benchmark. Its targets hold here to within the luck of so few batches."""

import pytest

from benchmarks.lifetime.cases import draw_cases
from benchmarks.lifetime.policies import POLICIES
from benchmarks.lifetime.scoring import FIGURES, score


@pytest.mark.slow
def test_the_plan_is_safe_and_costs_little_more_than_the_oracle():
    scores = score(draw_cases(12, seed=0), {"plan": POLICIES["plan"]}, seed=0)
    for name in ("cost", "over", "far_over"):
        luck = 1.645 * scores[name].std() / scores.height**0.5
        assert scores[name].mean() <= FIGURES[name].at_most + luck, name
