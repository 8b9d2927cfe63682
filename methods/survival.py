"""`survival`: maximum likelihood for lives that are known only to lie between two tests."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator
from scipy.special import ndtri

from methods.arrays import Array
from methods.errors import InputError
from methods.fitting import most_likely
from methods.inputs import MOST_INSTRUMENTS, Part, Target, Warnings, about, checked
from methods.lifetimes import Lives

TIME = "as the cells"
NO_FAILURES = (
    "No instrument failed, so no law can be fitted. `sampling` says what a clean sample shows, "
    "and `metrolife run` gives a lower bound on the interval."
)
NO_SURVIVORS = (
    "Every instrument failed by its first test, so the lives may be as short as you like. "
    "Add those that passed, or tests at a younger age."
)
_REMEDY = 'Add tests at other ages, or use law "exponential", which has no shape.'
ANY_SHAPE = f"Every shape fits equally well, as when all were tested at one age. {_REMEDY}"
ENDLESS_SHAPE = (
    f"All the failures may have come at one instant, so the shape has no best value. {_REMEDY}"
)
VANISHING_SHAPE = (
    "Failures grow with age too little for this law, or not at all, so its shape has no best "
    f"value. {_REMEDY}"
)
LOOSE_SHAPE = "A shape three times larger or smaller fits nearly as well: the interval is rough."
BEYOND_DATA = "The interval lies past the oldest age seen, so it rests on the law alone."

_LOG_SLOPES = np.linspace(math.log(1e-2), math.log(1e5), 29)
# Half the 95% point of chi-squared with one degree of freedom.
_NOTICEABLE = 1.92


class Cell(Part):
    """Instruments that share what is known of their lives."""

    entered: Annotated[float, about("The age at which they were known sound.", "time", ge=0)] = 0
    after: Annotated[float, about("The last age at which they passed.", "time", ge=0)] = 0
    by: Annotated[
        float | None, about("The age by which they had failed, if they did.", "time", gt=0)
    ] = None
    count: Annotated[int, about("How many they are.", ge=0, le=MOST_INSTRUMENTS)] = 1

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if 0 < self.after < self.entered:
            raise ValueError("`after` is earlier than `entered`; check both")
        if self.by is not None and self.by < self.after:
            raise ValueError("`by` is earlier than `after`; check both")
        if self.by is not None and self.by <= self.entered:
            raise ValueError("`by` must be later than `entered`, when they were sound")
        return self


@dataclass(frozen=True)
class SurvivalResult:
    """The fitted law."""

    interval: Annotated[float, about("The age at which survival falls to the target.", TIME)]
    scale: Annotated[float, about("By law: the mean, the 63% point or the median life.", TIME)]
    shape: Annotated[float | None, about("Weibull's shape, or the SD of a lognormal life's log.")]
    log_likelihood: Annotated[float, about("At the maximum; it compares laws on the same cells.")]
    warnings: Warnings


@checked
def survival(
    *,
    cells: Annotated[list[Cell], about("What is known of the lives, in one unit.", min_length=1)],
    law: Annotated[
        Literal["weibull", "exponential", "lognormal"], about("The law of the lives.")
    ] = "weibull",
    target: Target = 0.95,
) -> SurvivalResult:
    """The interval from a law of lives fitted to passes and failures at known ages.

    Each cell is `count` instruments, sound at `entered`, that failed between `after` and `by`.
    With no `by` they were still sound at `after`; equal ends are an exact time. Data that cannot
    fix the law's parameters is refused.
    """
    times, count = _merged(cells)
    entered, after, by = np.log(times)
    failed = np.isfinite(by)
    if not failed.any():
        raise InputError(NO_FAILURES)
    if not (after > entered).any():
        raise InputError(NO_SURVIVORS)

    # Centred times and weights that sum to 1 make the search the same for any unit and fleet size.
    centre = np.average(by[failed], weights=count[failed])
    lives = Lives(entered - centre, after - centre, by - centre, count / count.sum())
    lognormal = law == "lognormal"
    slope = 1.0 if law == "exponential" else _best_slope(lives, lognormal)
    offset, best = _best_offset(lives, lognormal, slope)

    at_target = -ndtri(target) if lognormal else math.log(-math.log(target))
    interval = math.exp(centre + (offset + at_target) / slope)
    rivals = () if law == "exponential" else (slope / 3, slope * 3)
    losses = (count.sum() * (best - _best_offset(lives, lognormal, each)[1]) for each in rivals)
    cautions = {
        LOOSE_SHAPE: any(loss < _NOTICEABLE for loss in losses),
        BEYOND_DATA: interval > times[np.isfinite(times)].max(),
    }
    return SurvivalResult(
        interval,
        math.exp(centre + offset / slope),
        {"weibull": slope, "lognormal": 1 / slope}.get(law),
        float(count.sum() * best - count[after == by] @ by[after == by]),
        tuple(text for text, applies in cautions.items() if applies),
    )


def _merged(cells: list[Cell]) -> tuple[Array, Array]:
    """The distinct cells that say something, as rows of entered, after and by; and their counts."""
    times = np.array([(c.entered, max(c.entered, c.after), c.by or np.inf) for c in cells])
    times, which = np.unique(times, axis=0, return_inverse=True)
    count = np.bincount(which.ravel(), [cell.count for cell in cells])
    telling = (count > 0) & (np.isfinite(times[:, 2]) | (times[:, 1] > times[:, 0]))
    return times[telling].T, count[telling]


def _best_slope(lives: Lives, lognormal: bool) -> float:
    """The peak of the profile likelihood, which must stand above both ends of a very wide scan."""
    offsets, heights = np.array([_best_offset(lives, lognormal, s) for s in np.exp(_LOG_SLOPES)]).T
    place = heights.argmax()
    peak, height = most_likely(
        lambda trial, _: lives.log_likelihood(lognormal, np.exp(trial[0]), trial[1]),
        np.array([[_LOG_SLOPES[place]], [offsets[place]]]),
        tolerance=0,
    )
    log_slope = peak[0, 0]
    best = height[0] if _LOG_SLOPES[0] < log_slope < _LOG_SLOPES[-1] else heights[place]
    as_good = heights >= best - 1e-9 * abs(best) - 1e-30
    if as_good.all():
        raise InputError(ANY_SHAPE)
    if as_good[-1]:
        raise InputError(ENDLESS_SHAPE)
    if as_good[0]:
        raise InputError(VANISHING_SHAPE)
    return math.exp(log_slope)


def _best_offset(lives: Lives, lognormal: bool, slope: float) -> tuple[float, float]:
    """The best offset for a slope, and the log-likelihood there.

    The scan's extreme slopes give no good start to climb from, so this search is a bracketed one.
    """
    from scipy.optimize import minimize_scalar  # slow to import, and no other method needs it

    times = np.concatenate([lives.entered, lives.after, lives.by])
    times = times[np.isfinite(times)]
    room = 60 + 100 / slope

    def search(origin: float, low: float, high: float) -> tuple[float, float]:
        peak = minimize_scalar(
            lambda step: -lives.log_likelihood(lognormal, slope, origin + step),
            bounds=(low, high),
            options={"xatol": 1e-9},
        )
        return origin + float(peak.x), -float(peak.fun)

    offset, best = search(0, slope * times.min() - room, slope * times.max() + room)
    # The search's tolerance is relative, so far from zero it needs a second look from close by.
    doubt = 1e-6 * abs(offset)
    return search(offset, -doubt, doubt) if doubt > 1e-5 else (offset, best)
