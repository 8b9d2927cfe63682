"""The data sets, and where each is cut off. Values and times are in each file's own units."""

from dataclasses import dataclass

import polars as pl


@dataclass(frozen=True)
class Paths:
    """Units measured again and again. Their `change` since new stands for a meter's error."""

    name: str
    file: str
    time: str
    change: pl.Expr
    limits: tuple[float, ...]
    cuts: tuple[float, ...]
    celsius: int | None = None


@dataclass(frozen=True)
class Fleet:
    """Units followed until they failed or were lost from view.

    Where failures were found only at `inspections`, a campaign can fall on those times alone.
    """

    name: str
    targets: tuple[float, ...]
    cuts: tuple[float, ...]
    inspections: tuple[float, ...] = ()


@dataclass(frozen=True)
class Survey:
    """Units each seen once, at their own age."""

    name: str
    targets: tuple[float, ...]
    cuts: tuple[float, ...]


_CRACK, _DIMMING = pl.col("crack_inches") - 0.9, 1 - pl.col("luminosity")
PATHS = (
    Paths("laser", "laser", "hours", pl.col("current_increase_pct"), (5, 7.5, 10), (1500, 2250)),
    Paths("alloy_a", "alloy_a", "megacycles", _CRACK, (0.3, 0.5, 0.7), (0.03, 0.06)),
    Paths("virkler", "virkler", "cycles", pl.col("crack_mm") - 9, (5, 12, 30), (75e3, 150e3)),
    Paths("lumen_25C", "luminosity", "hours", _DIMMING, (0.2, 0.25, 0.3), (2016, 4032), 25),
    Paths("lumen_65C", "luminosity", "hours", _DIMMING, (0.3, 0.4, 0.5), (2016, 4032), 65),
    Paths("lumen_105C", "luminosity", "hours", _DIMMING, (0.5, 0.6, 0.7), (2016, 4032), 105),
    Paths("resistor", "resistor", "kilohours", pl.col("increase_pct"), (4, 6, 8), (4.341,)),
    Paths("coating", "coating", "days", -pl.col("damage"), (0.2, 0.3, 0.4), (21, 36)),
)
FLEETS = (
    Fleet("power_transformer", (0.95, 0.9), (20, 30, 42)),
    Fleet("circuit_breaker", (0.95, 0.9), (18, 27, 36)),
    Fleet("bearing_cage", (0.98, 0.95), (600, 1000)),
    Fleet("locomotive_control", (0.95, 0.8), (45, 75)),
    Fleet("heat_exchanger", (0.95,), (1, 2), inspections=(1, 2)),
    Fleet("circuit_pack", (0.99, 0.985), (5000, 7000), inspections=(1000, 2000, 5000, 7000)),
)
SURVEYS = (Survey("turbine_wheel", (0.9, 0.8), (1400, 1800)),)
FILES = sorted({each.file for each in PATHS} | {each.name for each in FLEETS + SURVEYS})
