"""The samples that a regulator's scheme asks of a lot, and the day on which the lot must go."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from methods.forecast.arrays import Floats
from methods.forecast.decision import DAY
from methods.forecast.grid import CURVES
from methods.plan.fleet import Batches
from methods.plan.samples import unknown_shares
from methods.plan.shares import out_of_limits
from transforms.forecast.serving import EPOCH, years_since_1970
from transforms.history.frames import DAYS_PER_YEAR
from transforms.lots import LotPlan, LotTerms
from transforms.plan.inputs import Planning, Stock


@dataclass(frozen=True)
class LotSample:
    """A sample that is due on a `day`. If it passes, the lot may serve `until` a later one."""

    day: date
    plan: LotPlan
    chance: float
    until: date
    reason: str


@dataclass(frozen=True)
class LotCourse:
    """A lot's likely samples, and then its replacement, if that comes within the horizon."""

    samples: list[LotSample]
    end: date | None
    reason: str = ""


def _lot_course(
    planning: Planning, stock: Stock, place: int, terms: LotTerms, horizon: float, size: int | None
) -> LotCourse | None:
    """The course of the batch at a place in the stock; None if its scheme has no plan for it.

    Of the permitted plans the cheapest is taken, counting a rejection at the years that it loses.
    With a `size`, it is the permitted plan nearest to that.
    """
    batches, today, name = stock.batches, planning.as_of, terms.scheme
    cohorts = stock.cohorts.of("batch", np.arange(len(stock.number)) == place)
    meters, fit = int(cohorts.count.sum()), batches.fit[[place]]
    valid = first_valid = terms.valid_until or _day(cohorts.first_due.min())
    if terms.rejected_on:
        why = f"{name} rejected the lot on {terms.rejected_on}, so it must leave service"
        return LotCourse([], terms.remove_by or valid, why)
    if not (plans := terms.permitted(meters)):
        return None

    def shares(day: date) -> Floats:
        when = years_since_1970(day)
        if fit[0] >= 0:
            return out_of_limits(planning.fitted.wary, fit, cohorts, np.array([[when]]))[0, 0]
        # With no forecast, the prior takes the term that the lot has been allowed as its interval.
        allowed = years_since_1970(max(first_valid, today)) - cohorts.sound.mean()
        age = (when - cohorts.sound.mean()) / np.maximum(batches.interval[[place]], allowed)
        return unknown_shares(batches.target[[place]], age)[0]

    weight = np.ones(CURVES)
    samples: list[LotSample] = []
    last = min(batches.end[place], horizon)
    while years_since_1970(valid) < last or not samples:
        finishing = terms.finishing if not samples else None
        planned = terms.sample_by(valid, planning.settings.lead_years)
        day = max(today, terms.tested_on or today) if finishing else max(planned, today)
        until, share = terms.extended(day, valid), shares(day)
        if until <= valid and not finishing:
            return LotCourse(samples, valid, f"{name} lets the lot serve no longer")
        if batches.end[place] <= years_since_1970(max(valid, today)):
            break
        years = min(years_since_1970(until), batches.end[place]) - years_since_1970(
            max(valid, today)
        )
        worth = meters * batches.rate[place] * max(years, 0)
        offered = [finishing] if finishing else plans
        if size and not samples:
            offered = [min(offered, key=lambda plan: abs(plan.sample - size))]
        passing = [np.average(plan.chance(share), weights=weight) for plan in offered]
        tests = [np.average(plan.expected_tests(share), weights=weight) for plan in offered]
        profit = worth * np.array(passing) - batches.sample[place] * np.array(tests)
        best = int(profit.argmax())
        # Where a scheme grants no term, its samples are a duty and no choice. And a lot is never
        # given up on the prior or on its siblings alone: its first sample costs little beside it.
        untried = not (samples or batches.own[place])
        if profit[best] <= 0 and not (terms.rules.resample_years or size or finishing or untried):
            why = f"A sample under {name} would pass with a chance of only {passing[best]:.0%}"
            return LotCourse(samples, valid, f"{why}, so the lot is replaced as its term ends")
        why = f"Under {name}, the {offered[best].name} would let the lot serve until {until}"
        if finishing:
            why = f"These tests finish the sample under {name} begun by {terms.tested_on}"
        samples.append(LotSample(day, offered[best], float(passing[best]), until, why))
        if passing[best] < 0.5:
            gone = until if terms.rules.resample_years else valid
            why = f"The lot is likely to be rejected under {name}, and must then leave service"
            return LotCourse(
                samples, day if terms.rules.rejected == "leaves_at_once" else max(gone, day), why
            )
        weight, valid = weight * offered[best].chance(share), until
    return LotCourse(samples, None)


def lot_courses(
    planning: Planning,
    stock: Stock,
    schemes: Mapping[int, LotTerms],
    horizon: float,
    size: int | None,
) -> tuple[dict[int, LotCourse], Batches]:
    """The lots' courses by their places in the stock, and the batches as those leave them.

    The scheme, and not the forecast, says when a lot is sampled and when it must go. One that it
    has no plan for is verified by its assigned dates at the latest.
    """
    lots, batches = {}, stock.batches.copy()
    for place, terms in _in_stock(stock, schemes):
        if np.isfinite(batches.rested[place]) or terms.rejected_on:
            batches.rested[place] = np.inf
            if course := _lot_course(planning, stock, place, terms, horizon, size):
                lots[place], batches.lot[place] = course, True
                end = years_since_1970(course.end) if course.end else np.inf
                batches.end[place] = min(batches.end[place], end)
            else:
                batches.held[place] = True
    return lots, batches


def lot_cautions(stock: Stock, schemes: Mapping[int, LotTerms], expected: Floats) -> pl.DataFrame:
    """The lots that have passed, though the forecast does not expect them to last their term."""
    found = [
        (
            place,
            f"the lot passed under {terms.scheme} and may serve until {terms.valid_until}, but by "
            f"the forecast it will not hold the target past {_day(expected[place] - DAY / 2)}",
        )
        for place, terms in _in_stock(stock, schemes)
        if terms.decision == "accept"
        and terms.valid_until
        and expected[place] < years_since_1970(terms.valid_until)
    ]
    return pl.DataFrame(found, {"place": pl.Int64, "caution": pl.String}, orient="row")


def _in_stock(stock: Stock, schemes: Mapping[int, LotTerms]) -> list[tuple[int, LotTerms]]:
    numbers = enumerate(stock.number.tolist() if schemes else [])
    return [(place, schemes[number]) for place, number in numbers if number in schemes]


def _day(years: float) -> date:
    return EPOCH + timedelta(round(float(np.clip(years, -1900, 7900)) * DAYS_PER_YEAR))
