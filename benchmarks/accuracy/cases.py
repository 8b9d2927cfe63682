"""The batches of the benchmark, drawn from a seed."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import count, cycle, islice
from typing import Any

import numpy as np
from numpy.random import Generator

from transforms.history.frames import DAYS_PER_YEAR
from transforms.simulation import KINDS, Batch, Design, Point

AS_OF = date(2026, 12, 1)
ASSIGNED_YEARS = 8.0
TRUE_YEARS = (4, 24)
METERS = (50, 8_000)

# Half of the batches have a model to themselves. The others share a design but not a true
# interval, so that a forecast gains nothing by pooling blindly.
_MODEL_SIZES = (1, 1, 1, 3)
# Each design costs a census to find its true curve, so models share a few.
_DESIGNS_PER_KIND = 6
_POINTS = (
    (Point(),),
    (Point("high", 1.0, 0.7), Point("middle", 1.0, 0.9), Point("low", 1.5)),
    (Point(limit=2.0),),
    (Point("high", 2.0), Point("low", 5.0)),
)
_REPEATED = ((8, 16), (8, 16), (8, 16, 24), (4, 8), (4, 8, 12), (6, 12))


def draw_models(batches: int, seed: int, kinds: Sequence[str] = tuple(KINDS)) -> list[list[Batch]]:
    """Models with so many batches in all, shared equally among the kinds of ageing.

    A kind's batches depend on the seed alone, and a smaller draw is the start of a larger one.
    """
    models: dict[str, list[Batch]] = {}
    for place, kind in enumerate(kinds):
        for batch in islice(_batches_of(kind, seed), len(range(place, batches, len(kinds)))):
            models.setdefault(batch.model, []).append(batch)
    return list(models.values())


def _batches_of(kind: str, seed: int) -> Iterator[Batch]:
    place = list(KINDS).index(kind)
    rng = np.random.default_rng([seed, place])
    designs = [
        Design(
            KINDS[kind].varied(rng),
            _POINTS[(place + number) % len(_POINTS)],
            bias=rng.uniform(-0.12, 0.12),
            spread=rng.uniform(0.1, 0.3),
        )
        for number in range(_DESIGNS_PER_KIND)
    ]
    one_age = cycle((True, False))
    for number, size, design in zip(count(), cycle(_MODEL_SIZES), cycle(designs)):
        laboratory: dict[str, Any] = {
            "measured": rng.random() < 0.75,
            "primary": rng.random() < 0.65,
            "noise": rng.uniform(0.01, 0.07),
        }
        for name in range(1, size + 1):
            yield Batch(
                model=f"M{number * len(KINDS) + place:05}",
                name=f"B{name}",
                design=design,
                true_years=rng.uniform(*TRUE_YEARS),
                meters=round(np.exp(rng.uniform(*np.log(METERS)))),
                interval_years=ASSIGNED_YEARS,
                **laboratory,
                **_campaigns(rng, next(one_age)),
            )


def _campaigns(rng: Generator, one_age: bool) -> dict[str, Any]:
    """When a batch is verified. Its last campaign ends just before the as-of date."""
    early = rollout = 0.0 if rng.random() < 0.5 else 0.2
    ages: tuple[float, ...]
    if one_age:
        ages = (ASSIGNED_YEARS if rng.random() < 0.7 else rng.uniform(4, 10),)
    elif rng.random() < 0.2:
        ages, early = (10,), 5.0  # each meter once, somewhere between five and ten years
    else:
        ages = _REPEATED[rng.integers(len(_REPEATED))]
    start = AS_OF - timedelta(days=round((ages[-1] + rollout) * DAYS_PER_YEAR) + 2)
    return {
        "commissioned_on": start,
        "verified_at": ages,
        "early_years": early,
        "rollout_years": rollout,
    }
