"""What to simulate."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from transforms.simulation.meters import Design, crossing_time


@dataclass(frozen=True, kw_only=True)
class Batch:
    """A batch of meters and the way in which it is verified.

    Left alone from new, a share `target` of the meters is within limits at age `true_years`.
    They enter service over `rollout_years` from `commissioned_on`. Each is verified at the ages
    `verified_at`, early by up to `early_years`, until it fails or the day `until` has passed;
    but a share `untested` is never called in. `noise` is the bench's SD in limits, and verdicts
    follow the bench, not the truth. `renewal` says what a verification does: failed meters
    `leave`, or are sent back after a `repair`, or the laboratory will `adjust` every one.

    A bench may be rough in three more ways. In each campaign all its readings share an offset,
    with an SD of `offset` limits. It rounds them to a step of `resolution` limits. And after the
    verdict, a share `mistyped` of them is written down with the decimal point one place too far.
    """

    model: str
    name: str
    design: Design
    true_years: float
    meters: int
    commissioned_on: date
    verified_at: tuple[float, ...]
    manufacturer: str | None = None
    interval_years: float = 8.0
    target: float = 0.95
    rollout_years: float = 0.0
    early_years: float = 0.0
    until: date = date.max
    untested: float = 0.0
    measured: bool = True
    primary: bool = True
    repeats: int = 1
    noise: float = 0.03
    renewal: Literal["leave", "repair", "adjust"] = "leave"
    stop_causes: tuple[str, ...] = ("no reading",)
    offset: float = 0.0
    resolution: float = 0.0
    mistyped: float = 0.0

    @property
    def pace(self) -> float:
        """The ageing story's units of time in a year."""
        return crossing_time(self.design, self.target) / self.true_years

    @property
    def has_readings(self) -> bool:
        """Whether its records carry errors."""
        return self.measured and self.design.ageing.measurable
