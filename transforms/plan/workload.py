"""`workload`: the work, the cost and the meters out of limits of the coming years."""

from datetime import date

import numpy as np
import polars as pl

from methods.forecast.arrays import Floats, Ints, total
from methods.forecast.decision import DAY
from methods.forecast.schedule import WORTH_KEEPING
from methods.plan.fleet import REPLACE, SAMPLE, VERIFY, Stays
from methods.plan.work import Work, at_intervals, found_failed, out_during
from transforms.forecast.serving import years_since_1970
from transforms.groups import floats, integers, numbered
from transforms.plan.inputs import Planning, Stock

YEARS_AHEAD = 20


def workload(
    planning: Planning, held: Stock, steps: pl.DataFrame, stays: Stays, prices: dict[str, Floats]
) -> pl.DataFrame:
    """Follow the meters in service under the assigned intervals, the schedule and the plan."""
    as_of, groups, today = planning.as_of, planning.fitted.groups, years_since_1970(planning.as_of)
    years = range(as_of.year, min(as_of.year + YEARS_AHEAD, date.max.year) + 1)
    ends = np.array([years_since_1970(date(year, 12, 31)) + DAY / 2 for year in years])
    middles = np.maximum(ends - 0.5, today)
    models, model = numbered(groups.model_id[held.number])
    place = np.zeros(groups.batch_count, np.intp)
    place[held.number] = model

    def summed(owner: Ints, values: Floats) -> Floats:
        """Over [row, year], by the model of each row."""
        cell = owner[:, None] * len(years) + np.arange(len(years))
        return total(cell.ravel(), values.ravel(), len(models) * len(years))

    def dated(batch: Ints, day: Floats, values: Floats) -> Floats:
        year = np.searchsorted(ends, day)
        cell = (model[batch] * len(years) + year)[year < len(years)]
        return total(cell, values[year < len(years)], len(models) * len(years))

    serving = planning.serving.take(~np.isnan(planning.serving.sound))
    owner, count = place[serving.batch], serving.count[:, None]
    assigned, scheduled = _at_intervals(planning, ends, middles)
    verification, replacement = (
        prices[name][serving.batch, None] for name in ("verification", "replacement")
    )
    paid = verification * assigned.verifications + replacement * np.nan_to_num(assigned.failures)

    batch, day, action = integers(steps["place"]), floats(steps["date"]), integers(steps["action"])
    done = [
        dated(batch, day, floats(steps["meters"]) * (action == each))
        for each in (SAMPLE, VERIFY, REPLACE)
    ]
    failed = np.nan_to_num(found_failed(planning.central, held.batches.fit, stays))
    out = out_during(planning.central, held.batches.fit, stays, np.tile(middles, (len(model), 1)))
    names = groups.frame.select("model")[groups.batch_count + np.repeat(models, len(years))]
    return names.with_columns(
        year=np.tile(np.array(years), len(models)),
        assigned=pl.Series(summed(owner, count * assigned.verifications), nan_to_null=True),
        recommended=pl.Series(summed(owner, count * scheduled.verifications), nan_to_null=True),
        expected_failed=summed(owner, count * scheduled.failures),
        expected_failed_assigned=summed(owner, count * assigned.failures),
        sampled=done[SAMPLE],
        verified=done[VERIFY],
        replaced=done[REPLACE] + dated(stays.batch, stays.until, failed),
        cost=dated(batch, day, floats(steps["cost"]))
        + dated(stays.batch, stays.until, failed * held.batches.replacement[stays.batch]),
        cost_assigned=summed(owner, count * paid),
        out_of_limits=summed(model, out),
        out_of_limits_assigned=summed(
            owner, count * assigned.out_of_limits(planning.central, planning.fit[serving.batch])
        ),
    )


def _at_intervals(planning: Planning, ends: Floats, middles: Floats) -> tuple[Work, Work]:
    """Under the assigned intervals, and under the schedule, for each cohort with a date.

    The schedule's intervals never grow, and a worn-out batch stays at a quarter of the assigned.
    """
    serving = planning.serving.take(~np.isnan(planning.serving.sound))
    fit, today = planning.fit[serving.batch], years_since_1970(planning.as_of)
    rules = planning.figures.next.rules.take(serving.batch)
    ageing = planning.fitted.tally.ageing[serving.batch] * 1.0
    due = serving.due + 0 * serving.interval
    allowed = np.full(len(fit), np.inf)

    def by_schedule(rows: Ints, wear: Floats) -> Floats:
        some = rules.take(rows)
        least = np.fmin(WORTH_KEEPING * some.assigned, some.ceiling)
        years = np.fmax(planning.outlook.interval(fit[rows], wear, some), least)
        allowed[rows] = np.minimum(allowed[rows], years)
        return allowed[rows]

    first = serving.sound + planning.outlook.interval(fit, serving.wear, rules)
    first = np.where(rules.enough | np.isnan(due), first, due)
    start = (planning.central, fit, serving.sound, serving.wear, ageing)
    return (
        at_intervals(
            *start,
            np.maximum(due, today),
            lambda rows, _: np.maximum(serving.interval[rows], DAY),
            ends,
            middles,
        ),
        at_intervals(*start, np.maximum(first, today), by_schedule, ends, middles),
    )
