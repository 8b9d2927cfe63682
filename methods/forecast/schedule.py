"""The verifications to come: each batch's schedule, and the work that it makes."""

from dataclasses import dataclass

import numpy as np

from methods.forecast.arrays import Columns, Floats, Ints
from methods.forecast.decision import Rules, decide
from methods.forecast.outlook import Outlook

WORTH_KEEPING = 0.25  # of the assigned interval; a batch that cannot hold this is worn out
_YEARS_AHEAD = 30
_LEAST_STEPS, _MOST_STEPS = 4, 24


@dataclass(frozen=True)
class Schedule(Columns):
    """A row for each verification to come; `elapsed` is the years from the first pass to it."""

    batch: Ints
    number: Ints
    elapsed: Floats
    years: Floats


@dataclass(frozen=True)
class Cohorts(Columns):
    """Instruments that move together, each last sound at wear `age`.

    `since` is when that was, in years from the start of the first year that is counted. `unit` is
    -1 where nothing was fitted.
    """

    unit: Ints
    age: Floats
    since: Floats


@dataclass(frozen=True)
class Work:
    """For one instrument of each cohort, as [cohort, year]. The unknown is NaN."""

    verifications: Floats
    failures: Floats


def interval_at(outlook: Outlook, unit: Ints, age: Floats, rules: Rules) -> Floats:
    """The interval that the rules give to those that pass at an age."""
    fitted = unit >= 0
    forecast, lower = np.full((2, len(unit)), np.nan)
    forecast[fitted], lower[fitted] = outlook.interval(unit[fitted], age[fitted])
    return decide(forecast, lower, rules).years


def plan(outlook: Outlook, unit: Ints, age: Floats, first: Floats, rules: Rules) -> Schedule:
    """Intervals that start with `first` at `age` and never grow, until the batch is worn out."""
    least = WORTH_KEEPING * np.where(np.isnan(rules.assigned), first, rules.assigned)
    batch = np.flatnonzero(np.isfinite(first))
    years = elapsed = first[batch]
    steps = []
    for number in range(1, _MOST_STEPS + 1):
        steps.append((batch, np.full(len(batch), number), elapsed, years))
        allowed = interval_at(outlook, unit[batch], age[batch] + elapsed, rules.take(batch))
        years = np.minimum(years, allowed)
        going = (years >= least[batch]) & (elapsed < _YEARS_AHEAD) | (number < _LEAST_STEPS)
        going &= rules.enough[batch]
        batch, years, elapsed = batch[going], years[going], (elapsed + years)[going]
    schedule = Schedule(*(np.concatenate(column) for column in zip(*steps, strict=True)))
    return schedule.take(np.lexsort((schedule.number, schedule.batch)))


def work(
    outlook: Outlook,
    cohorts: Cohorts,
    due: Floats,
    later: Floats | Rules,
    year_ends: Floats,
) -> Work:
    """Verifications and failures per year: the first at `due`, then by an interval or by rules.

    Under rules, intervals never grow, and a worn-out batch stays at a quarter of the assigned one.
    """
    counts, failures = np.zeros((2, len(due), len(year_ends)))
    counts[np.isnan(due)] = failures[np.isnan(due)] = np.nan
    due, since = due.copy(), cohorts.since.copy()
    interval = np.full(len(due), np.inf) if isinstance(later, Rules) else later.copy()
    fitted = cohorts.unit >= 0
    for year, end in enumerate(year_ends):
        rows = np.flatnonzero(due < end)
        unit = cohorts.unit[rows]
        born = cohorts.since[rows] - cohorts.age[rows]
        if isinstance(later, Rules):
            rules = later.take(rows)
            allowed = interval_at(outlook, unit, due[rows] - born, rules)
            allowed = np.fmax(allowed, np.fmin(WORTH_KEEPING * rules.assigned, rules.ceiling))
            interval[rows] = np.minimum(interval[rows], allowed)
        step = np.nan_to_num(interval[rows], nan=1e6)
        count = np.ceil((end - due[rows]) / step)
        counts[rows, year] = count

        known = fitted[rows]
        at, unit, born = rows[known], unit[known], born[known]
        first = outlook.failing(unit, since[at] - born, np.maximum(due[at] - since[at], 0))
        others = outlook.failing(unit, np.maximum(due[at] - born, 0), step[known])
        failures[at, year] = first + (count[known] - 1) * others
        failures[rows[~known], year] = np.nan
        since[rows] = due[rows] + (count - 1) * step
        due[rows] = since[rows] + step
    return Work(counts, failures)
