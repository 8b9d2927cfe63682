"""Whether a sample should come before a batch's next visit, and whether that visit replaces it.

Each function changes, in place, steps that so far say to verify on the day of the visit.
"""

import numpy as np

from methods.forecast.arrays import Flags, Floats
from methods.forecast.decision import PROBABLE
from methods.plan import tuned
from methods.plan.fleet import REPLACE, SAMPLE, VERIFY, Cause, Steps
from methods.plan.samples import (
    Beliefs,
    first_accept,
    sizes_for,
    unknown_shares,
    weighted_quantiles,
)
from methods.plan.standing import Standing


def paying_samples(at: Standing, step: Steps, last: Floats, trial: int | None) -> None:
    """Sample where the years that it should gain, up to the date `last`, are worth its cost.

    The size is the one that would pay best at `SIZING_WORTH` of those years' value.
    """
    batches, confidence, visit = at.batches, at.policy.confidence, step.date
    sizes, rows = _offered(at, step, trial)
    day = np.maximum(visit - at.policy.lead, at.now)
    if trial is None:
        day = np.maximum(day, batches.rested)
        rows &= (day <= visit) & (visit + tuned.LEAST_GAIN <= last)
    if not (rows := rows & at.by_curves).any():
        return
    beliefs, since, sizes = at.beliefs(rows, day), visit[rows], sizes[rows]
    told = (
        np.nan_to_num(sizes, nan=1)
        * np.where(batches.measured, tuned.MEASURED_WORTH, 1)[rows, None]
    )
    gains = beliefs.gains(told, since, np.maximum(last[rows], since), confidence)
    value = gains.mean(axis=2) * (step.meters * at.year_value(visit))[rows, None]
    cost = (sizes + tuned.OVERHEAD) * batches.sample[rows, None]
    pays = (value > cost) & (gains[..., 0] >= tuned.LEAST_GAIN) | (trial is not None)
    best = np.where(pays, tuned.SIZING_WORTH * value - cost, -np.inf).argmax(axis=1)
    size, pays = sizes[np.arange(len(best)), best], pays.sum(axis=1) > 0
    rows[rows], beliefs, size = pays, beliefs.take(pays), size[pays]
    accept = beliefs.accept(size, since[pays] + tuned.LEAST_MOVE, batches.target[rows], confidence)
    _sample(step, rows, Cause.SAMPLE_PAYS, day, size, accept, beliefs.chance(size, accept))


def first_samples(at: Standing, step: Steps, visit: Floats, trial: int | None) -> None:
    """Sample a batch with no evidence of its own ahead of its due date, or of its visit.

    It is the least sample that can pass with a failure in it, or else with none.
    """
    batches, policy, meters = at.batches, at.policy, at.total()
    sizes, rows = _offered(at, step, trial)
    due = np.maximum(np.minimum(at.earliest(at.cohorts.first_due), visit), policy.today)
    day, sound = due - policy.lead, at.total(at.cohorts.sound) / meters
    early = np.clip((day - sound) / np.maximum(due - sound, 1e-3), 0, 1)
    accepts = first_accept(
        np.nan_to_num(sizes), batches.target[:, None], early[:, None], policy.confidence
    )
    pick = np.arange(len(due)), np.minimum(accepts, 1).argmax(axis=1)
    rows &= ~batches.own & (day <= step.date) & (due < batches.end)
    if trial is None:
        # Meters that are overdue are verified, unless a forecast lets a sample stand in.
        rows &= (accepts[pick] >= 0) & (at.now < policy.today)
    if not rows.any():
        return
    size, accept = sizes[pick][rows], np.maximum(accepts[pick][rows], 0)
    share = unknown_shares(batches.target[rows], ((day - sound) / batches.interval)[rows])
    beliefs, fitted = Beliefs(share.copy(), np.ones_like(share), share), at.by_curves
    known, some = at.beliefs(rows & fitted, day), fitted[rows]
    beliefs.dates[some], beliefs.weight[some] = known.dates, known.weight
    beliefs.share[some] = known.share
    _sample(step, rows, Cause.FIRST_LOOK, day, size, accept, beliefs.chance(size, accept))


def _offered(at: Standing, step: Steps, trial: int | None) -> tuple[Floats, Flags]:
    """The sizes [batch, size] on offer, and the batches that may be sampled."""
    if trial is not None:
        return np.full((len(at.number), 1), float(trial)), ~at.batches.lot
    allowed = np.isfinite(at.batches.rested) & ~at.successor
    return sizes_for(meters := at.total()), allowed & (meters >= tuned.LEAST_BATCH)


def _sample(step: Steps, rows: Flags, cause: Cause, day: Floats, *values: Floats) -> None:
    step.action[rows], step.cause[rows], step.date[rows] = SAMPLE, cause, day[rows]
    step.meters[rows], step.accept[rows], step.chance[rows] = values


def replacements(at: Standing, step: Steps) -> None:
    """Replace where the end has come, or where a verification would buy too little.

    The batches have already learnt what the step would show. One that is mostly untested is
    verified first, whatever its model's record says.
    """
    rows = (step.action == VERIFY) & (step.cause != Cause.END) & at.by_curves & at.batches.tried
    if rows.any():
        cohorts, some, day = at.cohorts, at.batches.take(rows), step.date
        worn = cohorts.wear + np.maximum(day[cohorts.batch] - cohorts.sound, 0)
        wear = (at.total(worn) / at.total())[rows] * some.ageing
        years = at.policy.curves.years_to_target(some.fit, wear, some.target)
        years = np.take_along_axis(years, at.known.curve[rows], axis=1)
        order = years.argsort(axis=1)
        years, weight = (
            np.take_along_axis(a, order, axis=1) for a in (years, at.known.weight[rows])
        )
        probable, usual = weighted_quantiles(years, weight, 1 - PROBABLE, 0.5)
        gained = np.minimum(np.minimum(usual, some.ceiling), some.end - day[rows])
        dear = gained * at.year_value(day)[rows] < some.verification
        # Where wear does not add up, a verification gains as much as a replacement does.
        dear = np.where(some.ageing > 0, dear, some.replacement < some.verification)
        worn_out = probable < np.minimum(some.practical, some.ceiling)
        step.cause[rows] = np.select(
            [worn_out, dear], [Cause.WORN_OUT, Cause.CHEAPER], step.cause[rows]
        )
    step.action[(step.action == VERIFY) & (step.cause >= Cause.CHEAPER)] = REPLACE
