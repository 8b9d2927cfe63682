"""The demo's sampled lots, in which most meters are never tested."""

from dataclasses import dataclass
from datetime import date
from hashlib import sha256

import numpy as np
from numpy.random import Generator

from transforms.demo.fleet import ALDREN, CESTRA, LOADS
from transforms.simulation import Batch, Design, Point, SimulatedBatch, ageing, simulate
from transforms.simulation.campaigns import day_number

# The limits that Spain's order sets for water meters in service.
_SPANISH_FLOWS = (Point("Q3", 4.0, 0.6), Point("Q2", 4.0, 0.8), Point("Q1", 10.0))
_WATER = Design(ageing.Scatter(-0.05), _SPANISH_FLOWS, spread=0.12)
_ELECTRICITY = Design(ageing.Scatter(0.05), LOADS[1:], spread=0.15)


@dataclass(frozen=True)
class Lot:
    """A batch, and how many of its meters are drawn on each day."""

    batch: Batch
    samples: dict[date, int]

    def sampled(self, seed: int, rng: Generator) -> SimulatedBatch:
        """Its history, with each sample drawn as the work orders would have drawn it."""
        history, tested = simulate(self.batch, seed), 0
        for day, size in self.samples.items():
            names = (f"{tested}|{self.batch.model}||{serial}" for serial in history.serials)
            order = np.argsort([sha256(name.encode()).hexdigest() for name in names])
            called = np.zeros(self.batch.meters, dtype=bool)
            called[order[history.in_service[order]][:size]] = True
            history, tested = history.tested(called, day_number(day), rng), tested + size
        return history


def demo_lots() -> list[Lot]:
    """Two models: one under a regulator's scheme, and one that the utility samples by choice."""
    return [
        # Under Spain's scheme: one lot has passed, one has failed, and one comes due next year.
        Lot(_water(2012, 2500, 24), {date(2023, 9, 12): 80}),
        Lot(_water(2014, 1500, 10), {date(2025, 10, 20): 80}),
        Lot(_water(2016, 2400, 22), {}),
        # Sound lots, which a sample every few years keeps in service.
        Lot(_electricity(2011, 4000, 34), {date(2018, 3, 5): 125, date(2022, 3, 7): 125}),
        Lot(_electricity(2016, 3500, 32), {date(2023, 2, 20): 125}),
    ]


def _water(year: int, meters: int, true_years: float) -> Batch:
    return _lot("WM-20", CESTRA, _WATER, 12, year, meters, true_years)


def _electricity(year: int, meters: int, true_years: float) -> Batch:
    return _lot("EM-210", ALDREN, _ELECTRICITY, 8, year, meters, true_years)


def _lot(
    model: str,
    maker: str,
    design: Design,
    interval: float,
    year: int,
    meters: int,
    true_years: float,
) -> Batch:
    return Batch(
        model=model,
        name=str(year),
        manufacturer=maker,
        design=design,
        meters=meters,
        true_years=true_years,
        interval_years=interval,
        commissioned_on=date(year, 3, 1),
        rollout_years=0.5,
        verified_at=(),
        primary=False,
    )
