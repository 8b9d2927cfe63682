"""A seeded fleet simulator that writes input rows and knows the truth behind them."""

from transforms.simulation.ageing import KINDS, Ageing
from transforms.simulation.batch import Batch
from transforms.simulation.campaigns import SimulatedBatch, simulate
from transforms.simulation.fleet import fleet_rows, write_fleet
from transforms.simulation.meters import Design, Point
from transforms.simulation.truth import true_next_years, true_reliability

__all__ = [
    "KINDS",
    "Ageing",
    "Batch",
    "Design",
    "Point",
    "SimulatedBatch",
    "fleet_rows",
    "simulate",
    "true_next_years",
    "true_reliability",
    "write_fleet",
]
