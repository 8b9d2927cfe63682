"""`sampling`: single sampling plans by attributes, as used to extend the interval of a lot."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy.special import betaincc, betaln

from methods.arrays import Array
from methods.errors import InputError
from methods.inputs import MOST_INSTRUMENTS, Target, Warnings, about, at_most, checked

LOT_TOO_SMALL = (
    "A lot this small misses the target with no more failures than the plan allows. "
    "Allow fewer, or test every instrument."
)
TOO_MANY = "No sample of any practical size shows this target."


@dataclass(frozen=True)
class SamplingResult:
    """What a plan does, and the least plan that shows the target."""

    accept_probability: Annotated[
        float | None, about("The chance that the plan passes the lot; null with no `sample`.")
    ]
    sample_needed: Annotated[
        int | None, about("The least sample that shows the target with `accept` failures.")
    ]
    warnings: Warnings


@checked
def sampling(
    *,
    sample: Annotated[
        int | None, about("How many instruments the plan tests.", ge=1, le=MOST_INSTRUMENTS)
    ] = None,
    accept: Annotated[int, about("The most failures that pass the lot.", ge=0, le=10**6)] = 0,
    bad_share: Annotated[
        float | None, about("The lot's share out of limits; by default 1 − target.", ge=0, le=1)
    ] = None,
    lot_size: Annotated[
        int | None, about("How many instruments the lot has; by default endless.", ge=1, le=10**9)
    ] = None,
    target: Target = 0.95,
    confidence: Annotated[
        float, about("How surely a lot that only just reaches the target is refused.", gt=0, lt=1)
    ] = 0.9,
) -> SamplingResult:
    """The chance that a sampling plan passes a lot, and the sample that shows the target.

    A plan tests `sample` instruments and passes the lot when at most `accept` fail. The count is
    binomial, or hypergeometric when `lot_size` is given.
    """
    chance = None
    if sample is not None:
        at_most(accept=accept, sample=sample)
        at_most(sample=sample, lot_size=lot_size or sample)
        share = 1 - target if bad_share is None else bad_share
        chance = _passes(sample, accept, share, lot_size)
    elif bad_share is not None:
        raise InputError("bad_share needs a plan to judge. Give sample too, or leave it out.")

    # The lot to refuse is the best one that has no room to spare, in whole instruments.
    worst = math.ceil(round((1 - target) * lot_size, 6)) / lot_size if lot_size else 1 - target
    sizes = range(accept + 1, (lot_size or MOST_INSTRUMENTS) + 1)
    risk = (1 - confidence) * (1 + 1e-12)
    place = bisect_left(sizes, True, key=lambda n: _passes(n, accept, worst, lot_size) <= risk)
    if place == len(sizes):
        return SamplingResult(chance, None, (LOT_TOO_SMALL if lot_size else TOO_MANY,))
    return SamplingResult(chance, sizes[place], ())


def _passes(sample: int, accept: int, share: float, lot: int | None) -> float:
    if accept >= sample:
        return 1.0
    if lot is None:
        return float(betaincc(accept + 1, sample - accept, share))
    bad = math.floor(round(share * lot, 6) + 0.5)
    if accept >= bad:
        return 1.0
    found = np.arange(max(0, sample - (lot - bad)), accept + 1)
    ways = _log_choices(bad, found) + _log_choices(lot - bad, sample - found)
    return min(float(np.exp(ways - _log_choices(lot, sample)).sum()), 1.0)


def _log_choices(among: int, chosen: Array | int) -> Array:
    return -math.log(among + 1) - betaln(among - chosen + 1, chosen + 1)
