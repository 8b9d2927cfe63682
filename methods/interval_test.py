"""`interval-test`: NCSLI RP-1, method A3."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy.special import betainc

from methods.arrays import Array, Values
from methods.inputs import Failed, Target, Tested, Warnings, about, applying, at_most, checked

_LEAST_FACTOR, _MOST_FACTOR = 0.5, 2
_MIRRORED = (
    "Some failed and yet the target was beaten. The test used for that mirrors the one for missing "
    "it, and is not confirmed as RP-1's own."
)
_UNSEEN = "The test sees no instrument serve longer, so it cannot tell whether they wear out."
_CAPPED = "One step may only halve or double the interval, so test again at the new one."


@dataclass(frozen=True)
class IntervalTestResult:
    """Whether the results speak against the present interval, and what takes its place."""

    interval_years: Annotated[float, about("The interval to use from now on.", "years")]
    changed: Annotated[bool, about("The present interval is rejected.")]
    factor: Annotated[float, about("The new interval over the present one, from 0.5 to 2.")]
    reliability: Annotated[float, about("The share that passed.")]
    rejection_confidence: Annotated[float, about("How sure it is that this is not the target.")]
    warnings: Warnings


@dataclass(frozen=True)
class Verdicts:
    """The test of many intervals."""

    reliability: Array
    rejection_confidence: Array
    factor: Array
    cautions: dict[str, Array]


def judge(tested: Values, failed: Values, target: Values, confidence: Values) -> Verdicts:
    """With X binomial at the target and g passed, Q = 1 − 2·P(X is as far out as g, or further).

    If none or all passed the tail is not doubled. Where Q exceeds the confidence, the factor is
    10^((r − target)·Q) for a share r that misses the target, and else 10^((r − target)/(1 − Q)).
    """
    passed = np.subtract(tested, failed)
    share = passed / tested
    beaten, mixed = share > target, (passed > 0) & (passed < tested)
    tail = np.where(
        beaten, betainc(passed, failed + 1, target), betainc(failed, passed + 1, 1 - target)
    )
    doubt = np.minimum(np.where(mixed, 2, 1) * tail, 1)
    power = (share - target) * np.where(beaten, 1 / doubt, 1 - doubt)
    wanted = np.where(1 - doubt > confidence, 10**power, 1)
    factor = np.clip(wanted, _LEAST_FACTOR, _MOST_FACTOR)
    cautions = {_UNSEEN: factor > 1, _MIRRORED: mixed & (factor > 1), _CAPPED: factor != wanted}
    return Verdicts(share, 1 - doubt, factor, cautions)


@checked
def interval_test(
    *,
    tested: Tested,
    failed: Failed,
    interval_years: Annotated[float, about("The interval that they served.", "years", gt=0)],
    target: Target = 0.95,
    confidence: Annotated[
        float, about("How sure the test must be before it changes the interval.", ge=0, lt=1)
    ] = 0.5,
) -> IntervalTestResult:
    """Keep, shorten or lengthen an interval, by a test of the share that passed at its end."""
    at_most(failed=failed, tested=tested)
    found = judge(tested, failed, target, confidence)
    factor = float(found.factor)
    return IntervalTestResult(
        interval_years * factor,
        factor != 1,
        factor,
        float(found.reliability),
        float(found.rejection_confidence),
        applying(found.cautions),
    )
