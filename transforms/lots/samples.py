"""The verdict on one sample of a lot.

The records do not say which plan the utility chose, so it is read from the number of tests: the
largest permitted plan that they fill. Tests beyond the plan's sample never help a lot to pass.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import accumulate
from typing import NamedTuple

from methods.errors import InputError
from methods.lot import Counts, decide_tiers
from methods.lot_plans import LotPlan, estimated_bad_share
from transforms.lots.terms import LotTerms

#: A pause of this many days between tests ends a sample.
PAUSE_DAYS = 90


class Day(NamedTuple):
    """A lot's tests on one day."""

    on: date
    tested: int
    failed: int
    failed_wide: int


class Point(NamedTuple):
    """The errors of a run of tests at one test point, for a plan by variables."""

    name: str
    measured: int
    mean: float
    sd: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Run:
    """A lot's tests up to a pause. It is `open` while a test made today would still join it."""

    days: Sequence[Day]
    open: bool = False
    points: Sequence[Point] = ()

    @property
    def tested(self) -> int:
        return sum(day.tested for day in self.days)

    @property
    def failures(self) -> tuple[int, int]:
        """At the limits, and at the wider tier's."""
        return sum(d.failed for d in self.days), sum(d.failed_wide for d in self.days)

    def split(self, sample: int) -> tuple["Run", "Run"]:
        """The fewest whole days that fill a sample, and the days after."""
        end = 1 + sum(total < sample for total in accumulate(day.tested for day in self.days))
        return replace(self, days=self.days[:end]), replace(self, days=self.days[end:])


@dataclass(frozen=True)
class Verdict:
    """The decision on one sample. `first` is the verdict that made it a second sample."""

    run: Run
    lot_size: int
    plan: LotPlan | None
    decision: str
    grounds: str
    first: "Verdict | None" = None
    finishing: LotPlan | None = None
    years: float | None = None
    bad_share: float | None = None


def judge_first(terms: LotTerms, lot_size: int, run: Run) -> Verdict:
    """The verdict on a first or only sample; its run leaves out the days of a second one."""
    if not lot_size:
        grounds = "The lot's size is not known, since counts name no meters; add an inventory"
        return Verdict(run, lot_size, None, "incomplete", grounds)
    try:
        plans = terms.plans(lot_size)
    except InputError as error:
        return Verdict(run, lot_size, None, "incomplete", str(error))
    plan = _plan_taken(terms, plans, run)
    if plan.max_percent is not None:
        return _by_variables(terms, lot_size, plan, run)
    if run.tested < plan.sample:
        return _unfinished(Verdict(run, lot_size, plan, "incomplete", ""))
    first = run.split(plan.sample)[0]
    verdict = _by_count(terms, lot_size, plan, first)
    if verdict.decision != "second_sample":
        verdict = _by_count(terms, lot_size, plan, run)
    if verdict.decision == "reject" and run.open and run.tested > plan.sample + plan.spares:
        for larger in plans:  # These may be the first results of a larger lot's plan.
            if larger.sample > run.tested and _decided(terms, larger, run) != "reject":
                return _unfinished(Verdict(run, lot_size, larger, "incomplete", ""))
    return verdict


def _plan_taken(terms: LotTerms, plans: list[LotPlan], run: Run) -> LotPlan:
    filled = [plan for plan in plans if plan.sample <= run.tested] or plans[:1]
    if filled[-1].sample != run.tested:
        for plan in (plan for plan in filled if plan.reject):
            first = run.split(plan.sample)[0]
            if first.tested == plan.sample and _decided(terms, plan, first) == "second_sample":
                return plan
            if first.tested > plan.sample and run.tested == 2 * plan.sample:
                # The dates do not tell the two samples apart, so only their total can be judged.
                return LotPlan(plan.name, run.tested, plan.total_accept, 2 * plan.spares)
    return filled[-1]


def _decided(terms: LotTerms, plan: LotPlan, run: Run) -> str:
    return decide_tiers(terms.rules, plan, [(count, None) for count in run.failures])[0]


def judge_second(terms: LotTerms, first: Verdict, run: Run) -> Verdict:
    """The verdict on the second sample of a double plan."""
    assert first.plan
    if run.tested < first.plan.sample:
        return _unfinished(Verdict(run, first.lot_size, first.plan, "incomplete", "", first))
    return _by_count(terms, first.lot_size, first.plan, run, first)


def _unfinished(verdict: Verdict) -> Verdict:
    run, plan, first = verdict.run, verdict.plan, verdict.first
    assert plan
    # What is left at the limits, unless the lot can now pass only at the wider ones.
    wholes = [plan.second(failed) for failed in first.run.failures] if first else [plan, plan]
    tiers = [whole.after(run.tested, n) for whole, n in zip(wholes, run.failures, strict=True)]
    left = next((tier for tier in tiers if tier.chance(0)), tiers[0])
    grounds = f"Only {run.tested:,} of the sample's {plan.sample:,} meters were tested"
    if not (run.open or verdict.first):
        pause = f"and after a pause of {PAUSE_DAYS} days a new sample is needed"
        return replace(verdict, grounds=f"{grounds}, {pause}")
    grounds += f", so {left.sample:,} more are needed"
    if not left.chance(0):
        grounds += f", but with {run.failures[0]:,} failed it can no longer pass"
    return replace(verdict, grounds=grounds, finishing=left)


def _by_count(
    terms: LotTerms, lot_size: int, plan: LotPlan, run: Run, first: Verdict | None = None
) -> Verdict:
    def counts(failures: Sequence[int]) -> list[Counts]:
        if first is None:
            return [(count, None) for count in failures]
        return list(zip(first.run.failures, failures, strict=True))

    decision, years = decide_tiers(terms.rules, plan, counts(run.failures))
    failed, wide = run.failures
    grounds = f"{failed:,} of {run.tested:,} failed, where the plan allows {plan.accept:,}"
    if first:
        total, wide = failed + first.run.failures[0], wide + first.run.failures[1]
        grounds = (
            f"{failed:,} of {run.tested:,} failed, {total:,} in both samples, "
            f"where the plan allows {plan.total_accept:,}"
        )
    if run.tested > plan.sample:
        grounds += f" in {plan.sample * (2 if first else 1):,}"
    tier = terms.rules.wider_tier
    if tier and years != terms.rules.extension_years:
        grounds += f", and {wide:,} at {tier.factor:g} times the limits"

    verdict = Verdict(run, lot_size, plan, decision, grounds, first, years=years)
    if decision == "second_sample":
        counted = failed if years == terms.rules.extension_years else wide
        grounds += f" and rejects from {plan.reject}, so a second sample of {plan.sample:,} decides"
        return replace(verdict, grounds=grounds, finishing=plan.second(counted))
    in_proportion = [math.ceil(count * plan.sample / run.tested) for count in run.failures]
    if decision == "reject" != decide_tiers(terms.rules, plan, counts(in_proportion))[0]:
        grounds += "; the records do not say which of them were the sample, so a new one is needed"
        return replace(verdict, decision="incomplete", grounds=grounds)
    return verdict


def _by_variables(terms: LotTerms, lot_size: int, plan: LotPlan, run: Run) -> Verdict:
    """Each test point that fills the sample is judged on its own, and the worst decides."""
    assert plan.max_percent is not None
    shares = {
        point.name: estimated_bad_share(*point[1:])
        for point in run.points
        if point.measured >= plan.sample
    }
    if not shares:
        verdict = Verdict(run, lot_size, plan, "incomplete", "")
        measured = max((point.measured for point in run.points), default=0)
        if measured == run.tested:
            return _unfinished(verdict)
        where = " at the average's test points" if terms.options.average is not None else ""
        grounds = (
            f"The plan needs {plan.sample:,} meters with a measured error and a limit{where}, "
            f"and only {measured:,} of the {run.tested:,} tested have them"
        )
        left = plan.after(measured, 0) if run.open else None
        return replace(verdict, grounds=grounds, finishing=left)
    name = max(shares, key=shares.__getitem__)
    grounds = (
        f"The errors{f' at {name}' if len(shares) > 1 else ''} put {shares[name]:.2%} of the lot "
        f"out of limits, where the plan allows {plan.max_percent:g}%"
    )
    decision = "accept" if shares[name] <= plan.max_percent / 100 else "reject"
    years = terms.rules.extension_years
    return Verdict(run, lot_size, plan, decision, grounds, years=years, bad_share=shares[name])
