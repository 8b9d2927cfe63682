"""`binomial`: NCSLI RP-1, method S2."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np

from methods.arrays import Array, Values, known
from methods.binomial_laws import LAWS, REJECTED_FROM, Bins, Fits, bounds, fit_laws
from methods.errors import InputError
from methods.inputs import (
    MOST_INSTRUMENTS,
    Target,
    Warnings,
    about,
    applying,
    at_most,
    checked,
    same_length,
)
from methods.survival import BEYOND_DATA, NO_FAILURES, NO_SURVIVORS

if TYPE_CHECKING:
    LawName = str
else:
    LawName = Literal[*LAWS]

Count = Annotated[int, about("", ge=0, le=MOST_INSTRUMENTS)]

MISSED_AT_ONCE = "This law misses the target from the start, so no interval holds it."
_REJECTED = "The test of fit rejects this law at 95%: do not rely on its interval."
_UNTESTED = (
    "The law's fit cannot be tested: that needs more ages than it has parameters, and an age at "
    "which some passed and some failed."
)
_NO_MERIT = "No law both fits and has a merit, so the one with the best likelihood is taken."


@dataclass(frozen=True)
class BinomialResult:
    """The chosen law, and how each of the ten fits."""

    law: Annotated[str, about("The law that was named, or else chosen.")]
    interval_years: Annotated[float | None, about("When it falls to the target.", "years")]
    lower_years: Annotated[float | None, about("The interval's one-sided lower bound.", "years")]
    upper_years: Annotated[float | None, about("Its one-sided upper bound.", "years")]
    fits: Annotated[
        dict[str, Any],
        about(
            "Each law's interval_years, parameters, log_likelihood, lack_of_fit (F), "
            "rejection_confidence (C), whether it is rejected, and its merit (G)."
        ),
    ]
    warnings: Warnings


def cautions(fits: Fits, law: Array, named: Values, bins: Bins) -> dict[str, Array]:
    """What to beware of in each set's law, given by its number; `named` if the user chose it."""
    own = law, np.arange(len(law))
    return {
        _REJECTED: fits.rejection[own] >= REJECTED_FROM,
        _UNTESTED: np.isnan(fits.rejection[own]),
        _NO_MERIT: ~fits.eligible[own] & np.logical_not(named),
        BEYOND_DATA: ~(fits.interval[own] <= (bins.ages * (bins.tested > 0)).max(axis=1)),
    }


@checked
def binomial(
    *,
    ages_years: Annotated[
        list[Annotated[float, about("", gt=0)]],
        about("For each bin, the time since the last verification.", "years", min_length=1),
    ],
    tested: Annotated[list[Count], about("How many were tested in each bin.")],
    failed: Annotated[list[Count], about("How many of them failed.")],
    target: Target = 0.95,
    law: Annotated[LawName | None, about("The law to use; by default, chosen by merit.")] = None,
    confidence: Annotated[float, about("How sure each one-sided bound is.", ge=0.5, lt=1)] = 0.95,
) -> BinomialResult:
    """The interval from the best of ten laws, fitted to pass and fail counts at several ages.

    A law has merit if it fits well, agrees with the others and falls slowly at great ages.
    """
    same_length(ages_years=ages_years, tested=tested, failed=failed)
    for place, (part, whole) in enumerate(zip(failed, tested, strict=True), 1):
        at_most(**{f"failed.{place}": part, f"tested.{place}": whole})
    if not any(failed):
        raise InputError(NO_FAILURES)
    if failed == tested:
        raise InputError(NO_SURVIVORS)
    ages, which = np.unique(ages_years, return_inverse=True)
    sizes, failures = np.bincount(which, tested), np.bincount(which, failed)
    bins = Bins(*(values[None, sizes > 0] for values in (ages, sizes, failures)))
    if law and (needed := len(LAWS[law].powers)) > bins.ages.size:
        raise InputError(
            f'law = "{law}" has {needed} parameters, and needs tests at as many ages. Add ages, or '
            'use "exponential".'
        )
    fits = fit_laws(bins, target)
    number = list(LAWS).index(law) if law else fits.chosen().item()
    name, interval = list(LAWS)[number], known(fits.interval[number])
    lower, upper = bounds(LAWS[name], fits.parameters[number], bins, target, confidence)
    doubts = {MISSED_AT_ONCE: interval == 0, **cautions(fits, np.array([number]), bool(law), bins)}
    each = {name: _fit_of(fits, number) for number, name in enumerate(LAWS)}
    return BinomialResult(name, interval, known(lower), known(upper), each, applying(doubts))


def _fit_of(fits: Fits, number: int) -> dict[str, Any]:
    return {
        "interval_years": known(fits.interval[number]),
        "parameters": list(map(known, fits.parameters[number])),
        "log_likelihood": known(fits.log_likelihood[number]),
        "lack_of_fit": known(fits.lack_of_fit[number]),
        "rejection_confidence": known(fits.rejection[number]),
        "rejected": bool(fits.rejection[number].item() >= REJECTED_FROM),
        "merit": known(fits.merit[number]),
    }
