"""Each batch's course, one step at a time.

A batch serves until its next *visit*: the date to which the target is shown, or a deadline if that
comes first. A sample may put that date off, and is taken if the years that it should gain are worth
its cost. At the visit the batch is verified if that buys years cheaply enough, and else replaced.
Each step is then taken to find its likeliest result, and the next is chosen in the light of that.
"""

from dataclasses import dataclass, replace

import numpy as np

from methods.forecast.arrays import Columns, Flags, Floats, Ints, firsts, total
from methods.forecast.curves import Curves, quantiles, sorted_quantiles
from methods.forecast.decision import PROBABLE
from methods.forecast.schedule import Outlook
from methods.plan import tuned
from methods.plan.fleet import REPLACE, SAMPLE, VERIFY, Batches, Cause, Cohorts, Stays, Steps
from methods.plan.samples import Beliefs, first_accept, sizes_for, unknown_shares
from methods.plan.shares import out_of_limits, target_dates

# A set of curves is too coarse to take in more tests than this at once.
_MOST_IMAGINED = 400
# The date of a step that nothing calls for.
_NEVER = 1e4


@dataclass(frozen=True)
class Policy:
    """What holds for all batches. A `trial` sample size is forced on each first step."""

    curves: Curves
    outlook: Outlook
    confidence: float
    lead: float
    today: float
    horizon: float
    trial: int | None = None


@dataclass(frozen=True)
class _State(Columns):
    """Where each batch still being planned stands. `now` is the date of its last step.

    `dates` and `weight` are those of its curves. A `successor` is no longer planned on them.
    """

    number: Ints
    now: Floats
    successor: Flags
    dates: Floats
    weight: Floats


def courses(policy: Policy, batches: Batches, cohorts: Cohorts) -> tuple[Steps, Stays]:
    """Every batch's first step, and those that follow up to the horizon."""
    count, curves = len(batches.fit), policy.curves.weight.shape[1]
    batches, cohorts = batches.take(np.arange(count)), cohorts.take(np.arange(len(cohorts.batch)))
    state = _State(
        *(np.arange(count), np.full(count, -np.inf), np.zeros(count, dtype=bool)),
        *(np.full((count, curves), 1e9), np.ones((count, curves))),
    )
    fitted = batches.fit >= 0
    state.weight[fitted] = policy.curves.weight[batches.fit[fitted]]
    _read_dates(policy, batches, cohorts, state, fitted)
    steps, stays = [], []
    while len(state.number) or not steps:
        step, visited = _next_step(policy, batches, cohorts, state, first=not steps)
        over = (step.date > policy.horizon) & (bool(steps) | batches.lot & (step.date == _NEVER))
        batch = cohorts.batch
        stay = Stays(
            *(state.number[batch], cohorts.count, cohorts.sound, cohorts.wear),
            np.where(over, np.inf, step.date)[batch],
            *((step.action == VERIFY)[batch], state.successor[batch]),
        )
        stays.append(stay.take(visited | over[batch]))
        step = _carry_out(policy, batches, cohorts, state, step, visited)
        steps.append(replace(step, batch=state.number).take(~over))
        batches, cohorts, state = batches.take(~over), cohorts.of("batch", ~over), state.take(~over)
    return Steps.joined(steps), Stays.joined(stays)


def _read_dates(
    policy: Policy, batches: Batches, cohorts: Cohorts, state: _State, rows: Flags
) -> None:
    if rows.any():
        some = cohorts.of("batch", rows)
        state.dates[rows] = target_dates(
            policy.curves, batches.fit[rows], some, batches.target[rows]
        )


def _beliefs(
    policy: Policy, batches: Batches, cohorts: Cohorts, state: _State, rows: Flags, day: Floats
) -> tuple[Beliefs, Ints]:
    """What is believed of some batches that are tested on a day, and the curves' order in that."""
    some, order = cohorts.of("batch", rows), state.dates[rows].argsort(axis=1)
    share = out_of_limits(policy.curves, batches.fit[rows], some, day[rows, None])[:, 0]
    columns = (state.dates[rows], state.weight[rows], share.astype(np.float64))
    return Beliefs(*(np.take_along_axis(each, order, axis=1) for each in columns)), order


def _next_step(
    policy: Policy, batches: Batches, cohorts: Cohorts, state: _State, *, first: bool
) -> tuple[Steps, Flags]:
    """Each batch's next step, and the cohorts that it visits."""
    batch, starts, count = cohorts.batch, firsts(cohorts.batch), len(batches.fit)
    meters, planned = (
        total(batch, cohorts.count, count),
        (batches.fit >= 0) & ~state.successor & ~batches.lot,
    )
    shown = np.full(count, np.inf)
    shown[planned] = quantiles(state.dates[planned], state.weight[planned], 1 - policy.confidence)[
        0
    ]
    legal = cohorts.first_sound + batches.ceiling[batch]
    limit = np.minimum(
        legal,
        np.where(((batches.held | ~planned) & ~batches.lot)[batch], cohorts.first_due, np.inf),
    )
    deadline = np.minimum.reduceat(limit, starts) if count else shown
    last = np.minimum(deadline, batches.end)
    # A first step is chosen without regard to today's date, so that it stays put until its own.
    now = (
        np.where(np.minimum(shown, last) < policy.today, policy.today, -np.inf)
        if first
        else state.now
    )
    visit = np.clip(np.minimum(shown, last), now, _NEVER)

    by_law = (np.minimum.reduceat(legal, starts) if count else shown) <= deadline
    cause = np.where(
        shown <= deadline, Cause.TARGET, np.where(by_law, Cause.CEILING, Cause.ASSIGNED)
    )
    cause[batches.end <= visit] = Cause.END
    unknown = np.full(count, np.nan)
    step = Steps(
        *(np.arange(count), np.full(count, VERIFY), cause, visit, meters),
        *(unknown.copy(), unknown.copy(), shown, unknown.copy(), unknown.copy()),
        state.successor.copy(),
    )
    _choose_samples(policy, batches, cohorts, state, step, now, last, first)
    step.date[:] = np.maximum(step.date, policy.today)
    _choose_replacements(policy, batches, cohorts, state, step)

    # A deadline calls in only the meters that it is about to catch, if the rest can wait.
    campaign = step.date + np.minimum(tuned.CAMPAIGN_YEARS, batches.interval / 2)
    some = (step.action == VERIFY) & (shown > campaign)
    visited = (step.action != SAMPLE)[batch] & (~some[batch] | (limit <= campaign[batch]))
    step.meters[some] = total(batch, cohorts.count * visited, count)[some]
    return step, visited


def _choose_samples(
    policy: Policy,
    batches: Batches,
    cohorts: Cohorts,
    state: _State,
    step: Steps,
    now: Floats,
    last: Floats,
    first: bool,
) -> None:
    """Put a sample in the place of a visit wherever one pays, or the batch has never had one."""
    sizes, visit, meters = sizes_for(step.meters), step.date.copy(), step.meters.copy()
    allowed = np.isfinite(batches.rested) & (meters >= tuned.LEAST_BATCH) & ~state.successor
    if forced := first and policy.trial is not None:
        sizes, allowed = np.full((len(meters), 1), policy.trial, float), ~batches.lot
    rested = np.where(forced, np.minimum(batches.rested, visit), batches.rested)

    def take(rows: Flags, cause: Cause, day: Floats, *values: Floats) -> None:
        step.action[rows], step.cause[rows], step.date[rows] = SAMPLE, cause, day[rows]
        step.meters[rows], step.accept[rows], step.chance[rows] = values

    day = np.maximum(np.maximum(visit - policy.lead, rested), now)
    rows = (
        allowed
        & (batches.fit >= 0)
        & (day <= visit)
        & (forced | (step.shown < last) & (visit < last))
    )
    if rows.any():
        beliefs, _ = _beliefs(policy, batches, cohorts, state, rows, day)
        worth = np.where(batches.measured, tuned.MEASURED_WORTH, 1)[rows, None]
        since, offered = visit[rows], sizes[rows]
        told = np.nan_to_num(offered, nan=1) * worth
        gain = beliefs.gain(told, since, np.maximum(last[rows], since), policy.confidence)
        year = tuned.SAMPLE_WORTH * (meters * _year_value(batches, visit))[rows, None]
        profit = np.nan_to_num(gain * year - offered * batches.sample[rows, None], nan=-np.inf)
        pays = forced | (profit.max(axis=1) > 0) & (gain.max(axis=1) >= tuned.LEAST_MOVE)
        size = offered[np.arange(len(since)), profit.argmax(axis=1)][pays]
        rows[rows], beliefs = pays, beliefs.take(pays)
        accept = beliefs.accept(size, since[pays] + tuned.LEAST_MOVE, policy.confidence)
        take(rows, Cause.SAMPLE_PAYS, day, size, accept, beliefs.chance(size, accept))
    if not first:
        return

    starts = firsts(cohorts.batch)
    due = (
        np.minimum(np.minimum.reduceat(cohorts.first_due, starts), visit) if len(starts) else visit
    )
    due = np.maximum(due, policy.today)
    day = np.minimum(np.maximum(due - policy.lead, rested), due)
    sound = total(cohorts.batch, cohorts.count * cohorts.sound, len(due)) / meters
    early = np.clip((day - sound) / np.maximum(due - sound, 1e-3), 0, 1)
    accepts = first_accept(
        np.nan_to_num(sizes), batches.target[:, None], early[:, None], policy.confidence
    )
    # The least sample that can pass with a failure in it, or else with none.
    pick = np.arange(len(due)), np.minimum(accepts, 1).argmax(axis=1)
    rows = allowed & ~batches.own & (day <= step.date) & (due < batches.end)
    rows &= forced | (accepts[pick] >= 0) & (now < policy.today) & (rested <= due)
    if rows.any():
        size, accept = sizes[pick][rows], np.maximum(accepts[pick][rows], 0)
        share = unknown_shares(batches.target[rows], ((day - sound) / batches.interval)[rows])
        beliefs = Beliefs(share, np.ones_like(share), share)
        fitted = batches.fit >= 0
        beliefs.put(
            np.flatnonzero(fitted[rows]),
            _beliefs(policy, batches, cohorts, state, rows & fitted, day)[0],
        )
        take(rows, Cause.FIRST_LOOK, day, size, accept, beliefs.chance(size, accept))


def _year_value(batches: Batches, day: Floats) -> Floats:
    """What a further year of one meter's service saves, after the revenue that it loses."""
    return batches.rate - np.maximum(
        batches.loss_new + batches.loss_slope * (day - batches.born), 0
    )


def _choose_replacements(
    policy: Policy, batches: Batches, cohorts: Cohorts, state: _State, step: Steps
) -> None:
    """Replace where the end has come, or where a verification would buy too little."""
    rows = (step.action == VERIFY) & (step.cause != Cause.END) & (batches.fit >= 0)
    rows &= ~state.successor & ~batches.lot
    if rows.any():
        batch, some = cohorts.batch, batches.take(rows)
        worn = cohorts.count * (cohorts.wear + np.maximum(step.date[batch] - cohorts.sound, 0))
        wear = (total(batch, worn, 0) / step.meters)[rows] * some.ageing
        weight = _likely_weights(policy, batches, cohorts, state, rows, step.date, step.meters)
        years = policy.curves.years_to_target(some.fit, wear, some.target)
        levels = (1 - policy.confidence, 1 - min(PROBABLE, policy.confidence), 0.5)
        lower, probable, likely = quantiles(years, weight, *levels)
        # Samples can stretch the next interval from what is shown to what is probable.
        stretched = np.isfinite(some.rested) & (step.meters[rows] >= tuned.LEAST_BATCH)
        worn_out = np.where(stretched, probable, lower) < np.minimum(some.practical, some.ceiling)
        gained = np.minimum(np.minimum(likely, some.ceiling), some.end - step.date[rows])
        dear = gained * _year_value(batches, step.date)[rows] < some.verification
        # Meters that a verification leaves as good as new gain as much from it as from replacing.
        dear = np.where(some.ageing > 0, dear, some.replacement < some.verification)
        step.cause[rows] = np.select(
            [worn_out, dear], [Cause.WORN_OUT, Cause.CHEAPER], step.cause[rows]
        )
    step.action[(step.action == VERIFY) & (step.cause >= Cause.CHEAPER)] = REPLACE


def _likely_weights(
    policy: Policy,
    batches: Batches,
    cohorts: Cohorts,
    state: _State,
    rows: Flags,
    day: Floats,
    tested: Floats,
) -> Floats:
    """The weights of some batches' curves once a test has found its likeliest result."""
    beliefs, order = _beliefs(policy, batches, cohorts, state, rows, day)
    worth = np.where(batches.measured, tuned.MEASURED_WORTH, 1)
    tested = np.minimum(tested * worth, _MOST_IMAGINED)[rows]
    after = beliefs.after(tested, tested * quantiles(beliefs.share, beliefs.weight, 0.5)[0])
    weight = np.empty(after.shape)
    np.put_along_axis(weight, order, after, axis=1)
    return weight


def _carry_out(
    policy: Policy, batches: Batches, cohorts: Cohorts, state: _State, step: Steps, visited: Flags
) -> Steps:
    """Move the batches on past their steps, and note how long those let them serve."""
    batch, count, day = cohorts.batch, len(batches.fit), step.date[cohorts.batch]
    replaced, sampled = step.action == REPLACE, step.action == SAMPLE
    tested = (batches.fit >= 0) & ~state.successor & ~replaced & (step.date <= policy.horizon)
    if tested.any():
        state.weight[tested] = _likely_weights(
            policy, batches, cohorts, state, tested, step.date, step.meters
        )
    assigned = cohorts.first_due.copy(), cohorts.last_due.copy()
    state.now[:], state.successor[replaced] = step.date, True
    batches.rested[:] = np.maximum(
        batches.rested, step.date + np.maximum(tuned.REST_YEARS, policy.lead / 2)
    )
    batches.lot[replaced] = False
    batches.born[replaced] = step.date[replaced]
    batches.end[replaced] = (step.date + np.maximum(batches.life, batches.interval))[replaced]

    wear = (cohorts.wear + np.maximum(day - cohorts.sound, 0)) * (batches.ageing * ~replaced)[batch]
    cohorts.wear[visited] = wear[visited]
    cohorts.sound[visited] = cohorts.first_sound[visited] = day[visited]
    # Successors are taken to be of the same design, and to be verified as is probably safe.
    heirs = np.where(state.successor, batches.fit, -1)[batch]
    safe = np.maximum(policy.outlook.at(heirs, wear).probable, batches.practical[batch])
    due = day + np.where(heirs >= 0, safe, cohorts.interval)
    cohorts.first_due[visited] = cohorts.last_due[visited] = due[visited]
    _read_dates(policy, batches, cohorts, state, tested & ~sampled)

    holds = np.full(count, np.nan)
    order = state.dates[tested].argsort(axis=1)
    dates, weight = (
        np.take_along_axis(a[tested], order, axis=1) for a in (state.dates, state.weight)
    )
    holds[tested] = sorted_quantiles(dates, weight, 1 - policy.confidence)[0]
    if count:
        legal = cohorts.first_sound + batches.ceiling[batch]
        limit = np.minimum(legal, np.where(batches.held[batch], cohorts.first_due, np.inf))
        holds = np.minimum(
            holds, np.minimum(np.minimum.reduceat(limit, firsts(batch)), batches.end)
        )
    holds = np.maximum(holds, step.date)
    until = np.where(sampled, np.fmax(holds, step.date), step.date)[batch]
    late = np.clip((until - assigned[0] - 1e-3) / (assigned[1] - assigned[0] + 1e-9), 0, 1)
    past_due = np.ceil(total(batch, cohorts.count * late * (until > policy.today), count) - 1e-6)
    return replace(step, holds=holds, past_due=past_due)
