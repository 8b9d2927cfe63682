"""Ways in which meters age, each from a physical story and none from a fitted formula.

A meter's whole future follows from its *traits*, drawn when it is made, so that its state can be
asked for at any time, in any order. Changes of error are in limits. Time has no unit here: each
story reaches its first failures at about 1, and a batch stretches that to its true interval.
"""

from dataclasses import dataclass, fields
from typing import ClassVar, Self, cast

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Ageing:
    """A story of ageing. Unless it says otherwise: trait 0 is a steady rate, and nothing dies."""

    name: ClassVar[str]
    # The plausible values of each field, in order, for `varied`.
    ranges: ClassVar[tuple[tuple[float, float], ...]]
    # False where meters only work or stop, so that there is no error to record.
    measurable: ClassVar[bool] = True

    @classmethod
    def varied(cls, rng: Generator) -> Self:
        """The same story with its constants drawn from their plausible ranges."""
        pairs = zip(fields(cls), cls.ranges, strict=True)
        return cls(**{field.name: float(rng.uniform(*span)) for field, span in pairs})

    def draw(self, rng: Generator, meters: int) -> Floats:
        """The traits of new meters: a row for each trait, a column for each meter."""
        raise NotImplementedError

    def change(self, traits: Floats, time: Floats) -> Floats:
        """How far each meter's error has moved by its time."""
        return traits[0] * time

    def stopped(self, traits: Floats, time: Floats) -> NDArray[np.bool_]:
        """Which meters give no reading by their time."""
        return np.zeros(traits.shape[1], dtype=bool)


@dataclass(frozen=True)
class Friction(Ageing):
    """Bearings wear at a steady pace, so nearly all meters run slow, each at its own rate."""

    name = "friction"
    ranges = ((0.2, 0.8),)
    variation: float = 0.4

    def draw(self, rng: Generator, meters: int) -> Floats:
        return -0.4 * rng.normal(1, self.variation, (1, meters))


@dataclass(frozen=True)
class Scatter(Ageing):
    """Several resistors drift steadily, each either way, so the errors fan out about zero."""

    name = "scatter"
    ranges = ((-0.1, 0.1),)
    lean: float = 0.0

    def draw(self, rng: Generator, meters: int) -> Floats:
        return self.lean + rng.uniform(-0.35, 0.35, (4, meters)).sum(axis=0, keepdims=True)


@dataclass(frozen=True)
class Relaxation(Ageing):
    """Stress in a voltage reference relaxes: the drift goes as the logarithm of time."""

    name = "relaxation"
    ranges = ((0.15, 0.8), (0.0, 0.3))
    settling: float = 0.4
    lean: float = 0.15

    def draw(self, rng: Generator, meters: int) -> Floats:
        return rng.normal(self.lean, 0.35, (1, meters))

    def change(self, traits: Floats, time: Floats) -> Floats:
        return traits[0] * np.log1p(time / self.settling) / np.log1p(1 / self.settling)


@dataclass(frozen=True)
class Deposits(Ageing):
    """Scale gathers on scale, so the error speeds up, at a pace set by the local water."""

    name = "deposits"
    ranges = ((0.3, 1.0), (0.4, 0.9))
    feedback: float = 0.6
    hardness: float = 0.6

    def draw(self, rng: Generator, meters: int) -> Floats:
        return -0.3 * rng.lognormal(0, self.hardness, (1, meters))

    def change(self, traits: Floats, time: Floats) -> Floats:
        return traits[0] * time * (1 + self.feedback * time) / (1 + self.feedback)


@dataclass(frozen=True)
class RandomWalk(Ageing):
    """Each thermal cycle nudges the error either way. A meter out of limits may come back."""

    name = "random_walk"
    ranges = ((-0.2, 0.2),)
    lean: float = 0.0

    # The walk is drawn at the times (knot / 20)², which reach 16, and is straight between them.
    _KNOTS: ClassVar[Floats] = (np.arange(81) / 20) ** 2

    def draw(self, rng: Generator, meters: int) -> Floats:
        gaps = np.diff(self._KNOTS, prepend=0)[:, None]
        steps = rng.standard_normal((len(gaps), meters), dtype=np.float32)
        steps *= (0.42 * np.sqrt(gaps)).astype(np.float32)
        for knot in range(1, len(steps)):  # several times faster than cumsum along this axis
            steps[knot] += steps[knot - 1]
        return cast(Floats, steps)

    def change(self, traits: Floats, time: Floats) -> Floats:
        knot = np.minimum(20 * np.sqrt(time), len(self._KNOTS) - 2).astype(int)
        part = np.minimum((time - self._KNOTS[knot]) / np.diff(self._KNOTS)[knot], 1)
        each = np.arange(traits.shape[1])
        return (1 - part) * traits[knot, each] + part * traits[knot + 1, each] + self.lean * time


@dataclass(frozen=True)
class Jumps(Ageing):
    """Surges strike at random and shift the error for good; between them it barely moves."""

    name = "jumps"
    ranges = ((0.15, 0.5), (0.7, 1.3))
    rate: float = 0.25
    size: float = 0.9

    _MOST: ClassVar[int] = 6

    def draw(self, rng: Generator, meters: int) -> Floats:
        times = rng.exponential(1 / self.rate, (self._MOST, meters)).cumsum(axis=0)
        sizes = rng.normal(0, self.size, (self._MOST, meters))
        return np.vstack([rng.normal(0, 0.06, meters), times, sizes])

    def change(self, traits: Floats, time: Floats) -> Floats:
        times, sizes = np.split(traits[1:], 2)
        return traits[0] * time + (sizes * (times <= time)).sum(axis=0)


@dataclass(frozen=True)
class HeavyTails(Ageing):
    """A few sites are far harsher than the rest, so the rates follow Student's law."""

    name = "heavy_tails"
    ranges = ((2.2, 4.5),)
    freedom: float = 3.0

    def draw(self, rng: Generator, meters: int) -> Floats:
        return 0.28 * rng.standard_t(self.freedom, (1, meters))


@dataclass(frozen=True)
class BadSublot(Ageing):
    """One reel of poor capacitors went into part of the batch, which drifts fast and one way."""

    name = "bad_sublot"
    ranges = ((0.08, 0.25), (0.3, 0.5))
    share: float = 0.12
    variation: float = 0.4

    def draw(self, rng: Generator, meters: int) -> Floats:
        poor = 0.9 * rng.lognormal(0, self.variation, (1, meters))
        return np.where(rng.random(meters) < self.share, poor, rng.normal(0, 0.12, meters))


@dataclass(frozen=True)
class LateOnset(Ageing):
    """Nothing happens until a seal gives way; then damp moves the error quickly."""

    name = "late_onset"
    ranges = ((0.6, 1.0),)
    variation: float = 0.8

    def draw(self, rng: Generator, meters: int) -> Floats:
        onset = 0.7 * rng.lognormal(1.645 * self.variation, self.variation, meters)
        return np.vstack([rng.normal(0, 0.08, meters), onset, rng.gamma(4, 0.8, meters)])

    def change(self, traits: Floats, time: Floats) -> Floats:
        return traits[0] * time - traits[2] * np.maximum(time - traits[1], 0)


@dataclass(frozen=True)
class Mortal(Ageing):
    """A story whose last trait is the time at which the meter stops."""

    def stopped(self, traits: Floats, time: Floats) -> NDArray[np.bool_]:
        return traits[-1] <= time


@dataclass(frozen=True)
class DeadMeters(Mortal):
    """The error drifts mildly, but displays and supplies die, leaving no reading at all."""

    name = "dead_meters"
    ranges = ((1.0, 2.5), (0.1, 0.3))
    wear_out: float = 1.5
    drift: float = 0.2

    def draw(self, rng: Generator, meters: int) -> Floats:
        life = (25 * rng.standard_exponential(meters)) ** (1 / self.wear_out)
        return np.vstack([rng.normal(0, self.drift, meters), life])


@dataclass(frozen=True)
class WeakestLink(Mortal):
    """The first of many like parts to break stops the meter: Weibull lives, pass or fail only."""

    name = "weakest_link"
    ranges = ((0.9, 3.8),)
    measurable = False
    wear_out: float = 2.0

    def draw(self, rng: Generator, meters: int) -> Floats:
        life = (20 * rng.standard_exponential(meters)) ** (1 / self.wear_out)
        return np.vstack([np.zeros(meters), life])


@dataclass(frozen=True)
class Bathtub(Mortal):
    """Flaws show early, lightning strikes at any age, and batteries run down. Pass or fail only."""

    name = "bathtub"
    ranges = ((0.003, 0.015), (0.01, 0.03), (0.45, 0.7))
    measurable = False
    flawed: float = 0.01
    accidents: float = 0.02
    variation: float = 0.55

    def draw(self, rng: Generator, meters: int) -> Floats:
        flaw = np.where(rng.random(meters) < self.flawed, rng.exponential(0.15, meters), np.inf)
        accident = rng.exponential(1 / self.accidents, meters)
        battery = rng.lognormal(2 * self.variation, self.variation, meters)
        return np.vstack([np.zeros(meters), np.minimum(np.minimum(flaw, accident), battery)])


KINDS: dict[str, type[Ageing]] = {
    kind.name: kind
    for kind in (
        Friction,
        Scatter,
        Relaxation,
        Deposits,
        RandomWalk,
        Jumps,
        HeavyTails,
        BadSublot,
        LateOnset,
        DeadMeters,
        WeakestLink,
        Bathtub,
    )
}
