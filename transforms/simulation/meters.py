"""Simulated meters: their errors when new, and their true state at any later time."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from transforms.simulation.ageing import Ageing, Floats

Flags = NDArray[np.bool_]

# With this many meters, a share of 0.05 is known to 0.0005, and an interval to 1% or better.
CENSUS = 200_000


@dataclass(frozen=True)
class Point:
    """A test point. `gain` is how strongly ageing shows there, relative to its own limit."""

    name: str | None = None
    limit: float = 1.0
    gain: float = 1.0


@dataclass(frozen=True)
class Design:
    """How a kind of meter is made and ages. New errors have `bias` and `spread`, in limits."""

    ageing: Ageing
    points: tuple[Point, ...] = (Point(),)
    bias: float = 0.0
    spread: float = 0.2


@dataclass(frozen=True)
class Meters:
    """Meters of one design. Every array has a column for each meter."""

    design: Design
    traits: Floats
    new_errors: Floats
    gains: Floats

    def errors(self, time: Floats) -> Floats:
        """The true errors in limits, a row for each test point."""
        return self.new_errors + self.gains * self.design.ageing.change(self.traits, time)

    def stopped(self, time: Floats) -> Flags:
        """Which give no reading."""
        return self.design.ageing.stopped(self.traits, time)

    def out_of_limits(self, time: Floats) -> Flags:
        """Which have stopped or are truly beyond the limit at some test point."""
        return self.stopped(time) | (np.abs(self.errors(time)) > 1).any(axis=0)

    def share_out(self, time: float) -> float:
        """The share out of limits when all have the same age."""
        return float(self.out_of_limits(np.full(self.traits.shape[1], time)).mean())

    def only(self, which: Flags) -> "Meters":
        """Some of these meters."""
        arrays = (self.traits, self.new_errors, self.gains)
        return Meters(self.design, *(array.compress(which, axis=1) for array in arrays))

    def renewed(self, which: Flags, rng: Generator) -> "Meters":
        """The same meters with some made as good as new."""
        new = make_meters(self.design, rng, len(which))
        return Meters(
            self.design,
            np.where(which, new.traits, self.traits),
            np.where(which, new.new_errors, self.new_errors),
            np.where(which, new.gains, self.gains),
        )


def make_meters(design: Design, rng: Generator, count: int) -> Meters:
    """New meters. A meter's test points share most of its error and of its ageing, but not all."""
    shape = (len(design.points), count)
    scatter = 0.8 * rng.standard_normal(count) + 0.6 * rng.standard_normal(shape)
    errors = design.bias + design.spread * scatter
    # The factory adjusts again whatever it finds near the limit.
    errors = np.where(np.abs(errors) < 0.9, errors, errors / 10)
    gains = np.array([[point.gain] for point in design.points])
    if len(design.points) > 1:
        gains = gains * rng.normal(1, 0.2, shape)
    return Meters(design, design.ageing.draw(rng, count), errors, np.broadcast_to(gains, shape))


def time_at_share(meters: Meters, share: float, start: float = 0.0) -> float:
    """How long after `start` a share of these meters is out of limits, to one part in 2,000."""
    low, high = 0.0, 1.0
    while meters.share_out(start + high) < share:
        low, high = high, 2 * high
        if high > 1e3:
            return np.inf
    while high - low > 5e-4 * high and high > 1e-6:
        middle = (low + high) / 2
        low, high = (middle, high) if meters.share_out(start + middle) < share else (low, middle)
    return (low + high) / 2


@cache
def crossing_time(design: Design, target: float) -> float:
    """The time, in its story's units, at which a design's reliability falls to the target."""
    time = time_at_share(make_meters(design, np.random.default_rng(0), CENSUS), 1 - target)
    if np.isinf(time):
        raise ValueError(f"the reliability of {design} never falls to {target}")
    return time
