import math
from datetime import date

import numpy as np
import pytest

from transforms.history.aggregates import history_tables

ROW = {"model": "M", "serial": "1", "verified_on": date(2020, 1, 1)}


@pytest.mark.parametrize(
    ("lower", "upper", "error", "result", "share"),
    [
        (-3.0, 2.0, 2.5, "fail", 1.25),
        (-3.0, 2.0, -2.4, "pass", -0.8),
        (-3.0, 2.0, -3.0, "pass", -1),
        (None, 2.0, -50.0, "pass", 0),
        (-2.0, None, -3.0, "fail", -1.5),
        (0.0, 4.0, -1.0, "fail", -1.5),
        (0.0, None, -1.0, "fail", None),
    ],
)
def test_verdicts_follow_signed_limits(seen, lower, upper, error, result, share):
    found = seen({**ROW, "lower_limit": lower, "upper_limit": upper, "error": error})
    assert found.built.verifications.select("result", "error_share").row(0) == (
        result,
        pytest.approx(share),
    )
    sides = ("lower_limit", "upper_limit")
    filled = (-math.inf if lower is None else lower, math.inf if upper is None else upper)
    assert found.history.readings[sides].row(0) == filled
    assert history_tables(found.history)["batch_errors"][sides].row(0) == (lower, upper)


def test_failures_well_inside_the_stated_limit_bring_a_warning(meters, seen):
    lot = meters(1000)
    error = lot.rng.normal(0.4, 0.5, 1000)

    def warnings(failed, limit):
        result = np.where(failed, "fail", "pass")
        found = seen(lot.tests(8, error=error, limit=limit, result=result))
        assert (found.history.batches["doubt"].item() is None) == (not found.warnings)
        return found.warnings

    assert "from about 15% of it" in warnings(error > 1.5, 10.0)["failures_inside_limit"]
    assert not warnings(abs(error) > 1.5, 1.5)
    # Leaks fail a meter whatever its error.
    assert not warnings(lot.some(0.05), 10.0)
