"""Stories of ageing that mislead a forecast which is tuned on the common ones.

Each of three difficulties has two stories: one to tune on, and one that is held out.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from transforms.simulation.ageing import Ageing, Floats, Friction, Mortal


@dataclass(frozen=True)
class Cracks(Ageing):
    """A crack grows at a rate that its own length sets, and all the batch's cracks grow alike.

    The change is exponential in time. As a power of age it starts at 1, and at the limit it is
    g / (1 - exp(-g)) for a `growth` of g: 2.7 for 2.47.
    """

    name = "cracks"
    ranges = ((2.0, 3.0), (0.04, 0.15))
    growth: float = 2.47
    variation: float = 0.08

    def draw(self, rng: Generator, meters: int) -> Floats:
        return rng.lognormal(0, self.variation, (1, meters))

    def change(self, traits: Floats, time: Floats) -> Floats:
        # Capped, at many limits, so that a meter left for centuries still has a finite error.
        return np.expm1(self.growth * np.minimum(traits[0] * time, 4)) / np.expm1(self.growth)


@dataclass(frozen=True)
class Knee(Ageing):
    """Like cells fade steadily, until a second reaction that goes as time⁴ takes over.

    `late` is that reaction's part of the change at the limit, where the power of age is
    1 + 3 × late.
    """

    name = "knee"
    ranges = ((0.4, 0.7), (0.05, 0.15))
    late: float = 0.57
    variation: float = 0.1

    def draw(self, rng: Generator, meters: int) -> Floats:
        return rng.lognormal(0, self.variation, (2, meters))

    def change(self, traits: Floats, time: Floats) -> Floats:
        return -(1 - self.late) * traits[0] * time - self.late * (traits[1] * time) ** 4


@dataclass(frozen=True)
class Fatigue(Mortal):
    """Diaphragms tear after much the same number of strokes: lognormal lives, pass or fail only."""

    name = "fatigue"
    ranges = ((0.15, 0.35),)
    measurable = False
    variation: float = 0.25

    def draw(self, rng: Generator, meters: int) -> Floats:
        life = rng.lognormal(1.645 * self.variation, self.variation, meters)
        return np.vstack([np.zeros(meters), life])


@dataclass(frozen=True)
class Shocks(Mortal):
    """A gear gives way at the last of many random shocks: gamma lives, pass or fail only."""

    name = "shocks"
    ranges = ((8.0, 30.0),)
    measurable = False
    shocks: float = 16.0

    def draw(self, rng: Generator, meters: int) -> Floats:
        return np.vstack([np.zeros(meters), rng.gamma(self.shocks, 1.5 / self.shocks, meters)])


@dataclass(frozen=True)
class RoughFriction(Friction):
    """`friction`, under the name that it has when a rough bench measures it."""

    name = "rough_friction"


@dataclass(frozen=True)
class RoughErosion(Ageing):
    """Grit widens a jet at skewed rates, as a power of time near 1. A rough bench measures it."""

    name = "rough_erosion"
    ranges = ((0.8, 1.4), (2.0, 8.0))
    power: float = 1.1
    evenness: float = 4.0

    def draw(self, rng: Generator, meters: int) -> Floats:
        return rng.gamma(self.evenness, 0.45 / self.evenness, (1, meters))

    def change(self, traits: Floats, time: Floats) -> Floats:
        return traits[0] * time**self.power


HARD_KINDS: dict[str, type[Ageing]] = {kind.name: kind for kind in (Cracks, Fatigue, RoughFriction)}
#: No value of the forecast may be chosen by looking at these.
HELD_OUT_KINDS: dict[str, type[Ageing]] = {kind.name: kind for kind in (Knee, Shocks, RoughErosion)}
