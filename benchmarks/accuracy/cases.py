"""The batches of the benchmark, drawn from a seed, with their truths."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import count, cycle, islice
from typing import Any

import numpy as np
from numpy.random import Generator

from transforms.history.frames import DAYS_PER_YEAR
from transforms.simulation import (
    KINDS,
    Batch,
    Design,
    Point,
    SimulatedBatch,
    simulate,
    true_next_years,
)
from transforms.simulation.hard_ageing import HARD_KINDS, HELD_OUT_KINDS

AS_OF = date(2026, 12, 1)
ASSIGNED_YEARS = 8.0
TRUE_YEARS = (4, 24)
METERS = (50, 8_000)
KIND_SETS = {"common": KINDS, "hard": HARD_KINDS, "held-out": HELD_OUT_KINDS}
ALL_KINDS = KINDS | HARD_KINDS | HELD_OUT_KINDS

# Half of the batches have a model to themselves. The others share a design but not a true
# interval, so that a forecast gains nothing by pooling blindly.
MODEL_SIZES = (1, 1, 1, 3)
# Each design costs a census to find its true curve, so models share a few.
_DESIGNS_PER_KIND = 6
_POINTS = (
    (Point(),),
    (Point("high", 1.0, 0.7), Point("middle", 1.0, 0.9), Point("low", 1.5)),
    (Point(limit=2.0),),
    (Point("high", 2.0), Point("low", 5.0)),
)
_REPEATED = ((8, 16), (8, 16), (8, 16, 24), (4, 8), (4, 8, 12), (6, 12))
# Kinds whose meters are nearly alike when new, and kinds that a rough bench measures.
_TIGHT = ("cracks", "knee")
_ROUGH = ("rough_friction", "rough_erosion")


@dataclass(frozen=True)
class Case:
    """A simulated batch, to be forecast `idle_years` after its last campaign, and its truths.

    `true_next_years` is the interval of the meters that are sound on the day of the forecast, and
    `true_due_years` that of the meters that were sound at the last campaign.
    """

    simulated: SimulatedBatch
    idle_years: float
    true_next_years: float
    true_due_years: float

    @property
    def batch(self) -> Batch:
        """What was simulated."""
        return self.simulated.batch

    @property
    def as_of(self) -> date:
        """The day of the forecast."""
        return AS_OF + timedelta(days=round(self.idle_years * DAYS_PER_YEAR))


def cases_of(models: Sequence[Sequence[Batch]], seed: int, idle_years: float = 0) -> list[Case]:
    """Simulate the models' batches, and count their truths. The result can be pickled."""
    cases = []
    for batch in (batch for model in models for batch in model):
        age = batch.verified_at[-1]
        due = true_next_years(batch, age)
        following = true_next_years(batch, age + idle_years) if idle_years else due
        cases.append(Case(simulate(batch, seed), idle_years, following, due))
    return cases


def draw_models(batches: int, seed: int, kinds: Sequence[str] = tuple(KINDS)) -> list[list[Batch]]:
    """Models with so many batches in all, shared equally among the kinds of ageing.

    A kind's batches depend on the seed alone, and a smaller draw is the start of a larger one.
    """
    models: dict[str, list[Batch]] = {}
    for place, kind in enumerate(kinds):
        for batch in islice(_batches_of(kind, seed), len(range(place, batches, len(kinds)))):
            models.setdefault(batch.model, []).append(batch)
    return list(models.values())


def draw_design(kind: str, number: int, rng: Generator) -> Design:
    """A design that ages in this way. Its `number` chooses the test points."""
    points = _POINTS[(list(ALL_KINDS).index(kind) + number) % len(_POINTS)]
    ageing, bias = ALL_KINDS[kind].varied(rng), rng.uniform(-0.12, 0.12)
    if kind in _TIGHT:
        # At several points, the meters' own gains would spread the batch out again.
        return Design(ageing, bias=bias, spread=rng.uniform(0.02, 0.08))
    return Design(ageing, points, bias=bias, spread=rng.uniform(0.1, 0.3))


def draw_laboratory(kind: str, rng: Generator) -> dict[str, Any]:
    """The fields of `Batch` that say how a model is measured and recorded."""
    laboratory: dict[str, Any] = {
        "measured": rng.random() < 0.75,
        "primary": rng.random() < 0.65,
        "noise": rng.uniform(0.01, 0.07),
    }
    if kind in _ROUGH:
        laboratory |= {
            "measured": True,
            "offset": rng.uniform(0.05, 0.1),
            "resolution": float(rng.choice((0.05, 0.1, 0.2))),
            "mistyped": rng.uniform(0.002, 0.01),
        }
    return laboratory


def _batches_of(kind: str, seed: int) -> Iterator[Batch]:
    place = list(ALL_KINDS).index(kind)
    rng = np.random.default_rng([seed, place])
    designs = [draw_design(kind, number, rng) for number in range(_DESIGNS_PER_KIND)]
    one_age = cycle((True, False))
    for number, size, design in zip(count(), cycle(MODEL_SIZES), cycle(designs)):
        laboratory = draw_laboratory(kind, rng)
        for name in range(1, size + 1):
            yield Batch(
                model=f"M{number * len(KINDS) + place:05}" if kind in KINDS else f"{kind}-{number}",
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
