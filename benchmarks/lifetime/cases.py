"""The batches of the lifetime benchmark, and the rules that every policy lives under."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import count, cycle, islice

import numpy as np

from benchmarks.accuracy.cases import (
    ALL_KINDS,
    ASSIGNED_YEARS,
    MODEL_SIZES,
    draw_design,
    draw_laboratory,
)
from transforms.simulation import KINDS, Batch

METERS = (1_000, 6_000)
TRUE_YEARS = (8, 28)
#: A policy is first asked at this age, and every meter leaves at the last.
FIRST_AGE, LAST_AGE = 5, 32
#: Prices for one meter. A replacement is paid once for every meter, whenever it leaves.
VERIFICATION, SAMPLED_TEST, REPLACEMENTS = 1.0, 1.5, (3.0, 8.0)

_FIRST_YEAR = 1990
_YEARS_APART = (2, 4)


@dataclass(frozen=True)
class Case:
    """A batch, all installed on one 1 January, and what it costs to replace one of its meters."""

    batch: Batch
    replacement: float


def draw_cases(batches: int, seed: int, kinds: Sequence[str] = tuple(KINDS)) -> list[Case]:
    """So many batches, shared equally among the kinds. A smaller draw is the start of a larger."""
    return [
        case
        for place, kind in enumerate(kinds)
        for case in islice(_cases_of(kind, seed), len(range(place, batches, len(kinds))))
    ]


def _cases_of(kind: str, seed: int) -> Iterator[Case]:
    place = list(ALL_KINDS).index(kind)
    rng = np.random.default_rng([seed, place, LAST_AGE])
    for number, size in zip(count(), cycle(MODEL_SIZES)):
        design, laboratory = draw_design(kind, number, rng), draw_laboratory(kind, rng)
        # Three models in five are measured. Two kinds have no errors, which leaves about half.
        laboratory["measured"] = (place + number) % 5 < 3
        laboratory["primary"] &= laboratory["measured"] and design.ageing.measurable
        year = _FIRST_YEAR
        for name in range(1, size + 1):
            batch = Batch(
                model=f"{kind}-{number}",
                name=f"B{name}",
                design=design,
                true_years=float(np.exp(rng.uniform(*np.log(TRUE_YEARS)))),
                meters=int(rng.integers(*METERS, endpoint=True)),
                commissioned_on=date(year, 1, 1),
                verified_at=(),
                interval_years=ASSIGNED_YEARS,
                **laboratory,
            )
            yield Case(batch, REPLACEMENTS[(place + number) % 2])
            year += int(rng.integers(*_YEARS_APART, endpoint=True))
