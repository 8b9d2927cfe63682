"""Each batch's course, one step at a time.

A batch serves until its next *visit*: the date to which the target is shown, or a deadline if that
comes first. A sample may put that date off, and is taken if the years that it should gain are worth
its cost. At the visit the batch is verified if that buys years cheaply enough, and else replaced.
Each step is then taken to find its likeliest result, and the next is chosen in the light of that.
"""

from dataclasses import replace

import numpy as np

from methods.forecast.arrays import Flags
from methods.plan import choices, tuned
from methods.plan.fleet import REPLACE, SAMPLE, VERIFY, Batches, Cause, Cohorts, Stays, Steps
from methods.plan.standing import Policy, Standing

# The date of a step that nothing calls for.
_NEVER = 1e4


def courses(policy: Policy, batches: Batches, cohorts: Cohorts) -> tuple[Steps, Stays]:
    """Every batch's first step, and those that follow up to the horizon."""
    at = Standing.at_first(policy, batches, cohorts)
    steps: list[Steps] = []
    stays = []
    while len(at.number) or not steps:
        step, visited = _next_step(at, first=not steps)
        over = (step.date > policy.horizon) & (bool(steps) | (step.date == _NEVER))
        batch = at.cohorts.batch
        stay = Stays(
            *(at.number[batch], at.cohorts.count, at.cohorts.sound, at.cohorts.wear),
            np.where(over, np.inf, step.date)[batch],
            *((step.action == VERIFY)[batch], at.successor[batch]),
        )
        stays.append(stay.take(visited | over[batch]))
        steps.append(replace(_carry_out(at, step, visited, ~over), batch=at.number).take(~over))
        at = at.only(~over)
    return Steps.joined(steps), Stays.joined(stays)


def _next_step(at: Standing, *, first: bool) -> tuple[Steps, Flags]:
    """Each batch's next step, and the cohorts that it visits."""
    policy, batches, shown, batch = at.policy, at.batches, at.known.shown.copy(), at.cohorts.batch
    legal, limit = at.deadlines()
    deadline, meters = at.earliest(limit), at.total()
    last = np.minimum(deadline, batches.end)
    if first:
        # It is chosen without regard to today's date, so that it stays put until its visit is due.
        at.now[np.minimum(shown, last) < policy.today] = policy.today
    visit = np.clip(np.minimum(shown, last), at.now, _NEVER)

    cause = np.where(at.earliest(legal) <= deadline, Cause.CEILING, Cause.ASSIGNED)
    cause[shown <= deadline] = Cause.TARGET
    cause[batches.end <= visit] = Cause.END
    step = Steps(
        batch=at.number,
        action=np.full(len(meters), VERIFY),
        cause=cause,
        date=visit.copy(),
        meters=meters.copy(),
        shown=shown,
        successor=at.successor.copy(),
        accept=meters * np.nan,
        chance=meters * np.nan,
        holds=meters * np.nan,
        past_due=meters * np.nan,
    )
    choices.paying_samples(at, step, last, policy.trial if first else None)
    if first:
        choices.first_samples(at, step, visit, policy.trial)
    step.date[:] = np.maximum(step.date, policy.today)
    going_on = (step.cause != Cause.END) & (first | (step.date <= policy.horizon))
    at.learn(at.by_curves & going_on, step.date, step.meters)
    choices.replacements(at, step)

    # Few tests may show less than a practical interval though it is probably safe. It then stands.
    soonest = np.minimum(at.total(at.cohorts.sound) / meters + batches.practical, last)
    early = (step.action == VERIFY) & (step.cause == Cause.TARGET) & (step.date < soonest)
    step.date[early], step.cause[early] = soonest[early], Cause.PRACTICAL
    # A deadline calls in only the meters that it is about to catch, if the rest can wait.
    campaign = step.date + np.minimum(tuned.CAMPAIGN_YEARS, batches.interval / 2)
    some = (step.action == VERIFY) & (shown > campaign)
    visited = (step.action != SAMPLE)[batch] & (~some[batch] | (limit <= campaign[batch]))
    step.meters[some] = at.total(visited * 1.0)[some]
    return step, visited


def _carry_out(at: Standing, step: Steps, visited: Flags, rows: Flags) -> Steps:
    """Move the batches on past their steps, and note how long those let some of them serve."""
    policy, batches, cohorts, batch = at.policy, at.batches, at.cohorts, at.cohorts.batch
    replaced, sampled, day = step.action == REPLACE, step.action == SAMPLE, step.date[batch]
    first_due, last_due = cohorts.first_due.copy(), cohorts.last_due.copy()
    at.now[:], batches.tried[:] = step.date, True
    batches.rested[:] = np.maximum(batches.rested, step.date + tuned.PLANNED_REST_YEARS)
    at.successor[replaced], batches.lot[replaced], at.known.shown[replaced] = True, False, np.inf
    batches.born[replaced] = step.date[replaced]
    batches.end[replaced] = (step.date + np.maximum(batches.life, batches.interval))[replaced]

    wear = (cohorts.wear + np.maximum(day - cohorts.sound, 0)) * (batches.ageing * ~replaced)[batch]
    # Successors are taken to be of the same design, and to be verified as is probably safe.
    heirs = np.where(at.successor, batches.fit, -1)[batch]
    safe = np.maximum(policy.outlook.at(heirs, wear).probable, batches.practical[batch])
    due = day + np.where(heirs >= 0, safe, cohorts.interval)
    cohorts.wear[visited] = wear[visited]
    cohorts.sound[visited] = cohorts.first_sound[visited] = day[visited]
    cohorts.first_due[visited] = cohorts.last_due[visited] = due[visited]
    at.read_dates(at.by_curves & ~sampled & rows)

    holds = np.minimum(np.minimum(at.known.shown, at.earliest(at.deadlines()[1])), batches.end)
    holds = np.where(replaced | np.isinf(holds), np.nan, np.maximum(holds, step.date))
    until = np.where(sampled, np.fmax(holds, step.date), step.date)[batch]
    # Within a cohort, the assigned dates are taken to be evenly spread.
    late = np.clip((until - first_due - 1e-3) / (last_due - first_due + 1e-9), 0, 1)
    past_due = np.ceil(at.total(late * (until > policy.today)) - 1e-6)
    return replace(step, holds=holds, past_due=past_due)
