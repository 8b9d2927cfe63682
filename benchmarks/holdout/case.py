"""One trial of the forecast: the early part of a data set, with what happened afterwards."""

from dataclasses import dataclass, field
from datetime import date, timedelta

import polars as pl

from benchmarks.holdout.observed import Observed
from transforms.history.frames import DAYS_PER_YEAR

AS_OF = date(2026, 1, 1)
#: Each set's time is stretched so that its cut-off is this age, which is also its interval.
CUT_YEARS = 8.0
#: A set is verified once, at the cut-off, and in another case three times up to it.
CAMPAIGNS = (1, 3)
# A case tells nothing if the crossing is far from the ages seen, or if it has too few tests.
_CROSSING_YEARS = (0.5 * CUT_YEARS, 3 * CUT_YEARS)
_FEWEST_TESTS = 30


@dataclass(frozen=True)
class Case:
    """`rows` is all that the forecast sees; times in the other fields are in years.

    `family` is `measured` for paths with their errors, `fleet`, or `few verdicts` for the rest.
    `true_years` is when the units fell under the target, and `later` is the course of those that
    were sound at their last test. For paths, `fates` gives by serial how long each of those was
    followed after that test, and whether it then failed.
    """

    data_set: str
    family: str
    records: str
    label: str
    target: float
    rows: pl.DataFrame
    true_years: float
    later: Observed
    fates: dict[str, tuple[float, bool]] = field(default_factory=dict)


def is_telling(true_years: float, tests: int) -> bool:
    """Whether a case with this crossing and so many tests is worth scoring."""
    return tests >= _FEWEST_TESTS and _CROSSING_YEARS[0] <= true_years <= _CROSSING_YEARS[1]


def day_at(age_years: float) -> date:
    """When a unit had this age. It reaches the cut-off on the as-of date."""
    return AS_OF - timedelta(days=round((CUT_YEARS - age_years) * DAYS_PER_YEAR))
