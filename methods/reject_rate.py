"""`reject-rate`: MI 1872-88, section 3 and annexes 3.1 and 3.2."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from methods.arrays import Array, Values
from methods.inputs import (
    MOST_INSTRUMENTS,
    Failed,
    Target,
    Tested,
    Warnings,
    about,
    applying,
    at_most,
    checked,
    same_length,
)
from methods.shares import observed_share

TABLE_SHARES = (0.005, 0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.08, 0.10, 0.12, 0.15)
LEAST_GROUP = 30
TOO_FEW_TO_LENGTHEN = "Fewer than 30 were tested, too few to lengthen the interval."
CAPPED = "One correction at most doubles or halves the interval."
_ROUNDING = 1e-12


@dataclass(frozen=True)
class RejectRateResult:
    """An interval, corrected."""

    interval_years: Annotated[float, about("The next interval.", "years")]
    factor: Annotated[float, about("The correction, before it is held within 0.5 to 2.")]
    observed_share: Annotated[float, about("The share that failed.")]
    table_share: Annotated[float, about("The share that the correction starts from.")]
    max_rejects: Annotated[int, about("The most failures to expect among `tested` at the target.")]
    campaigns: Annotated[int, about("How many campaigns were pooled.")]
    warnings: Warnings


@dataclass(frozen=True)
class Correction:
    """The corrections of many groups."""

    table_share: Array
    factor: Array
    held: Array

    @property
    def capped(self) -> Array:
        """The factor that one correction may apply."""
        return np.clip(self.factor, 0.5, 2)

    @property
    def cautions(self) -> dict[str, Array]:
        """Where the interval is not simply the formula's."""
        return {TOO_FEW_TO_LENGTHEN: self.held, CAPPED: (self.factor < 0.5) | (self.factor > 2)}


def half_band(share: Values, tested: Values) -> Array:
    """How far from a true share the observed one may lie (equation 18)."""
    return 2 * np.sqrt(share * (1 - share) / tested)


def table_factor(allowed: Values, found: Values) -> Values:
    """The middle of inequality 3.9, which table П3.1 lists."""
    return allowed / found * ((1 - found) + 1 / (1 - allowed)) / 2


def max_rejects(tested: Values, target: Values) -> Array:
    """The top of the target's band, in instruments."""
    top = tested * (1 - target + half_band(1 - target, tested))
    return np.minimum(np.ceil(top * (1 - _ROUNDING)), tested)


def correct(share: Values, tested: Values, target: Values) -> Correction:
    """The correction that an observed share calls for."""
    allowed = np.round(1 - target, 15)

    def holds(centre: Values) -> Array:
        return np.abs(share - centre) <= half_band(centre, tested) + _ROUNDING

    found, distance = np.asarray(share), np.asarray(np.inf)
    for candidate in TABLE_SHARES:
        nearer = holds(candidate) & (np.abs(candidate - allowed) < distance)
        found = np.where(nearer, candidate, found)
        distance = np.where(nearer, np.abs(candidate - allowed), distance)
    factor = table_factor(allowed, found)
    # The formula is just over 1 at found = allowed, so a slight excess of failures would lengthen.
    factor = np.where(share > allowed, np.minimum(factor, 1), factor)
    # In a tiny group 1/(2N+2) can lie above the band, though nothing failed.
    stays = holds(allowed) | ((share > allowed) & (share <= observed_share(tested, 0)))
    factor = np.where(stays, 1, factor)
    held = (factor > 1) & (tested < LEAST_GROUP)
    return Correction(np.where(stays, allowed, found), np.where(held, 1, factor), held)


def pooled_campaigns(group: Array, tested: Array, share: Array, target: Values) -> Array:
    """Which campaigns count (3.9). They come sorted by group, each group's latest first.

    The latest always counts. While under 30 are pooled, so do those before it, back to but
    without the last that called for shortening.
    """
    shortens = correct(share, tested, target).factor < 1
    first = np.searchsorted(group, group)

    def before(values: Array) -> Array:
        running = np.cumsum(values) - values
        return running - running[first]

    unbroken = (before(shortens.astype(int)) == 0) & ~shortens
    return (first == np.arange(len(group))) | (unbroken & (before(tested) < LEAST_GROUP))


@checked
def reject_rate(
    *,
    tested: Tested,
    failed: Failed,
    interval_years: Annotated[float, about("The interval that they served.", "years", gt=0)],
    target: Target = 0.95,
    earlier_tested: Annotated[
        list[Annotated[int, about("", ge=1, le=MOST_INSTRUMENTS)]] | None,
        about("For a group under 30: the numbers tested in earlier campaigns, oldest first."),
    ] = None,
    earlier_failed: Annotated[
        list[Failed] | None, about("The numbers that failed in those campaigns.")
    ] = None,
) -> RejectRateResult:
    """Correct an interval by the share of instruments that failed verification.

    The interval stays while that share is within sampling error of what the target allows.
    """
    at_most(failed=failed, tested=tested)
    earlier_tested, earlier_failed = earlier_tested or [], earlier_failed or []
    same_length(earlier_tested=earlier_tested, earlier_failed=earlier_failed)
    for size, rejects in zip(earlier_tested, earlier_failed, strict=True):
        at_most(earlier_failed=rejects, earlier_tested=size)
    sizes = np.array([*earlier_tested, tested])[::-1]
    failures = np.array([*earlier_failed, failed])[::-1]
    used = pooled_campaigns(np.zeros_like(sizes), sizes, observed_share(sizes, failures), target)
    share = observed_share(sizes[used].sum(), failures[used].sum())
    correction = correct(share, sizes[used].sum(), target)
    return RejectRateResult(
        interval_years=interval_years * float(correction.capped),
        factor=float(correction.factor),
        observed_share=float(share),
        table_share=float(correction.table_share),
        max_rejects=int(max_rejects(tested, target)),
        campaigns=int(used.sum()),
        warnings=applying(correction.cautions),
    )
