from datetime import date

import polars as pl
import pytest

from pipelines.engine.changes import changes
from transforms.tables.builds import FORECAST_HISTORY

CAUSES = ("new records", "withdrawn records", "settings", "time", "version")
TIME_ALONE = pl.DataFrame({"key": ["A"], **dict.fromkeys(CAUSES, False), "aged": True})
SPRING, SUMMER, AUTUMN, WINTER = (date(2025, month, 1) for month in (3, 6, 9, 12))


def forecast(as_of, action, due_on):
    row = {"model": "A", "batch": "1", "as_of": as_of, "action": action, "due_on": due_on}
    return pl.DataFrame([row | {"recommended_years": 6.0}], FORECAST_HISTORY.schema)


@pytest.mark.parametrize(
    ("before", "now", "reported"),
    [
        ((SPRING, "sample", WINTER), (SUMMER, "sample", WINTER), False),
        ((SPRING, "sample", SUMMER), (AUTUMN, "sample", AUTUMN), False),  # it became overdue
        ((SPRING, "sample", SPRING), (AUTUMN, "sample", AUTUMN), False),  # it still is
        ((AUTUMN, "sample", AUTUMN), (SPRING, "sample", SUMMER), False),  # before it was
        ((SPRING, "sample", SUMMER), (AUTUMN, "verify", AUTUMN), True),
        ((SPRING, "sample", SUMMER), (AUTUMN, "sample", WINTER), True),
        ((SPRING, "sample", WINTER), (SUMMER, "sample", SUMMER), True),  # brought forward
        ((SPRING, "replace", SUMMER), (AUTUMN, None, None), True),
        ((SPRING, None, None), (AUTUMN, None, None), False),
    ],
)
def test_the_first_step_is_reported_unless_it_only_became_overdue(before, now, reported):
    found = changes(forecast(*before), forecast(*now), TIME_ALONE, planned=True)
    shown = found["previous_action", "previous_due_on", "action", "due_on", "reason"].rows()
    assert shown == ([(*before[1:], *now[1:], "time")] if reported else [])


def test_a_build_that_made_no_plan_has_no_step_to_differ_from():
    before, now = forecast(SPRING, None, None), forecast(SUMMER, "sample", WINTER)
    assert changes(before, now, TIME_ALONE, planned=False).is_empty()
