"""The sampling plans of a scheme: what each decides, and how often it passes a lot."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtr, betainc, betaincinv, nctdtr, ndtri

from methods.arrays import Array
from methods.errors import InputError
from methods.lot_schemes import Scheme, chosen_table

Decision = Literal["accept", "reject", "second_sample"]


@dataclass(frozen=True)
class LotPlan:
    """A single plan; a double one if it has `reject`; one by variables if it has `max_percent`.

    The fields are those of the rows in methods/lot_schemes.py. A plan by variables counts no
    failures, so its `accept` is None. A negative `accept` marks what is left of a sample that can
    no longer pass.
    """

    name: str
    sample: int
    accept: int | None = None
    spares: int = 0
    reject: int | None = None
    total_accept: int | None = None
    max_percent: float | None = None
    #: The tests already made, where this is what is left of a sample.
    done: int = 0

    def decide(self, failed: int, failed_second: int | None = None) -> Decision:
        """The decision on the failures in the first sample, and in the second if it was taken."""
        assert self.accept is not None, "a plan by variables is judged by `estimated_bad_share`"
        if failed <= self.accept:
            return "accept"
        if self.reject is None or self.total_accept is None or failed >= self.reject:
            return "reject"
        if failed_second is None:
            return "second_sample"
        return "accept" if failed + failed_second <= self.total_accept else "reject"

    def chance(self, bad_share: ArrayLike) -> Array:
        """The operating characteristic: the chance of passing a lot with this share out of limits.

        Counts are binomial. By variables, errors are normal and one limit matters: the lot passes
        if the limit is at least k SDs from the mean, which is a noncentral t.
        """
        share = np.clip(np.asarray(bad_share, float), 0, 1)
        if self.max_percent is not None:
            n = self.sample + self.done
            point = betaincinv(n / 2 - 1, n / 2 - 1, self.max_percent / 100)
            k = (1 - 2 * point) * (n - 1) / math.sqrt(n)
            shift = -ndtri(np.clip(share, 1e-12, 1 - 1e-12)) * math.sqrt(n)
            passes = 1 - nctdtr(n - 1, shift, k * math.sqrt(n))
            # Far out in either tail SciPy gives NaN.
            return np.where(np.isnan(passes), shift > k * math.sqrt(n), passes)
        passes = _at_most(self.accept or 0, self.sample, share)
        for failed in self._undecided:
            first = _at_most(failed, self.sample, share) - _at_most(failed - 1, self.sample, share)
            left = (self.total_accept or 0) - failed
            passes = passes + first * _at_most(left, self.sample + self.done, share)
        return np.clip(passes, 0, 1)

    def share_passed(self, chance: float) -> float:
        """The share out of limits at which a lot passes with this chance, to 0.01%."""
        shares = np.linspace(0, 1, 10_001)
        return float(np.interp(-chance, -self.chance(shares), shares))

    def expected_tests(self, bad_share: ArrayLike) -> Array:
        """The mean number of meters tested, a second sample included."""
        share = np.clip(np.asarray(bad_share, float), 0, 1)
        if not (counts := self._undecided):
            return np.full_like(share, self.sample)
        most, least = (_at_most(n, self.sample, share) for n in (counts[-1], counts[0] - 1))
        return self.sample + (self.sample + self.done) * (most - least)

    def after(self, tested: int, failed: int) -> "LotPlan":
        """What is left of the plan when part of its first sample has been tested."""
        numbers = (self.accept, self.reject, self.total_accept)
        accept, reject, total = (None if each is None else each - failed for each in numbers)
        left = self.sample - tested
        return replace(
            self, sample=left, accept=accept, reject=reject, total_accept=total, done=tested
        )

    def second(self, failed: int) -> "LotPlan":
        """The second sample as a single plan, after this many failures in the first."""
        return LotPlan(self.name, self.sample, (self.total_accept or 0) - failed, self.spares)

    @property
    def _undecided(self) -> range:
        """The failures in the first sample that call for a second."""
        return range(max((self.accept or 0) + 1, 0), self.reject or 0)


def _at_most(failed: int, sample: int, share: Array) -> Array:
    return np.zeros_like(share) if failed < 0 else bdtr(min(failed, sample), sample, share)


def estimated_bad_share(
    sample: int, mean: float, sd: float, lower: float | None, upper: float | None
) -> float:
    """The share of a normal lot that is out of limits, by Z1.9's standard-deviation method.

    With Q the distance from the mean in to a limit, in sample SDs, the share past that limit is
    the Beta(n/2 − 1, n/2 − 1) distribution function at 1/2 − Q·√n / (2(n − 1)).
    """
    margins = [] if lower is None else [mean - lower]
    margins += [] if upper is None else [upper - mean]
    if sd == 0:
        return float(min(margins) < 0)
    points = 0.5 - np.array(margins) / sd * math.sqrt(sample) / (2 * (sample - 1))
    return min(float(betainc(sample / 2 - 1, sample / 2 - 1, points.clip(0, 1)).sum()), 1.0)


def plans_for(
    name: str, scheme: Scheme, lot_size: int, double: bool | None = None, aql: float | None = None
) -> list[LotPlan]:
    """The lot's own plan, then those of larger lots that the scheme permits and the lot can fill.

    Raises `InputError` for a lot outside the table, or smaller than its sample.
    """
    rows, column = chosen_table(name, scheme, double, aql)
    if not rows[0].lot_from <= lot_size <= (rows[-1].lot_to or lot_size):
        span = rows[0].model_copy(update={"lot_to": rows[-1].lot_to}).lots
        remedy = "Join it to a like lot" if lot_size < rows[0].lot_from else "Split the lot"
        raise InputError(
            f'A lot of {lot_size:,} is outside the table of "{name}", which serves {span}. '
            f"{remedy}, or declare a scheme with a row for it."
        )
    own, *larger = (
        LotPlan(_plan_name(row.lots, figures, scheme.aql[column : column + 1]), **figures)
        for row in rows
        if lot_size <= (row.lot_to or lot_size)
        for figures in [row.figures(column)]
    )
    if scheme.test_all and own.reject is None and own.sample > lot_size:
        return [replace(own, sample=lot_size, spares=0)]
    if _most_tests(own) > lot_size:
        asked = f"two samples of {own.sample:,}" if own.reject else f"a sample of {own.sample:,}"
        raise InputError(
            f'"{name}" asks for {asked}, larger than the lot of {lot_size:,}. '
            "Verify every meter, or join the lot to a like one."
        )
    plans = [own, *(p for p in larger if scheme.larger_plans and _most_tests(p) <= lot_size)]
    return [replace(p, spares=min(p.spares, lot_size - _most_tests(p))) for p in plans]


def _most_tests(plan: LotPlan) -> int:
    return plan.sample * (2 if plan.reject else 1)


def _plan_name(lots: str, figures: dict[str, float], aql: tuple[float, ...]) -> str:
    kind = "double" if "reject" in figures else "single" if "accept" in figures else "variables"
    return f"{kind} plan for {lots}" + "".join(f" at AQL {each:g}" for each in aql)
