"""What the methods on measured errors share: each runs per test point, and the shortest wins."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from methods import regression
from methods.arrays import Array
from methods.drift import DriftCurve
from methods.instability import Walk
from transforms.published.answers import Answers
from transforms.published.errors import Choice, Series

NO_ERRORS = "Needs measured errors with their limits; there are none."
TOO_LARGE = "Some errors are too large to compute with. Check their unit."
POINT_LEFT_OUT = "A test point with too few errors is left out."


@dataclass(frozen=True)
class Fit:
    """A method's answers, and for each group the curve of the test point that set them."""

    answers: Answers
    curve: DriftCurve | regression.Lines | Walk
    missing: Array


def all_finite(*values: Array) -> Array:
    """Where all are small enough to compute with."""
    return np.all(np.abs(values) < 1e30, axis=0)


def series_lacks(
    series: Series, choice: Choice, faults: dict[str, Array], rest: str
) -> dict[str, Array]:
    """Why a group has no usable series: no errors, a fault of one of its series, or else `rest`."""
    return {
        NO_ERRORS: ~series.any_in_group(np.ones(len(series), dtype=bool)),
        **{text: choice.missing & series.any_in_group(holds) for text, holds in faults.items()},
        rest: choice.missing,
    }


def in_units(
    series: Series, choice: Choice, sizes: Mapping[str, Array | float]
) -> dict[str, Array | pl.Series]:
    """The chosen test point, its tightest limits, and figures in limits turned into their unit."""
    figures = {name: values * series.scale for name, values in sizes.items()}
    for name in figures.keys() & {"mean_new", "mean_aged", "start_value"}:
        figures[name] = figures[name] + series.centre
    return {
        "test_point": choice.text(series.test_point),
        "limit": choice.of(np.minimum(np.abs(series.lower), np.abs(series.upper))),
        "lower_limit": choice.of(series.lower),
        "upper_limit": choice.of(series.upper),
        **{name: choice.of(values) for name, values in figures.items()},
    }
