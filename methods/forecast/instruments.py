"""When each instrument comes due: the day on which its chance of being within limits is the target.

One with no measured error follows its batch's curves, averaged. For one that has, the error to
come at each test point is logistic about its trend, with the variance of four things: what is not
known of its own rate, its wander, the bench, and its batch's clock. The last two are shared by the
whole batch, so no number of instruments averages them away. Sudden failures are added to that.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from methods.forecast import tuned
from methods.forecast.arrays import Columns, Flags, Floats, Ints, firsts, quantile, ratio, total
from methods.forecast.cells import Cells
from methods.forecast.curves import LOG_RANGE, Curves
from methods.forecast.drift import Drift
from methods.forecast.grid import BETWEEN_KNOTS, locate
from methods.forecast.shapes import rises

_RATIO = 1.7
#: The waits at which chances are computed, in units of the longest span tested.
WAITS = _RATIO ** np.arange(-7.0, 6.0)
_WAITS = WAITS.astype(np.float32)
#: The places of four curves in `Prospects.curves`.
BATCH, SUDDEN, CLOCK, FAST_CLOCK = range(4)
_FAST = float(ndtri(0.95))  # how many SDs the fast clock runs ahead
_LOGISTIC = np.float32(np.pi / np.sqrt(3))  # gives the logistic law an SD of 1


@dataclass(frozen=True)
class Motion(Columns):
    """How errors move at one test point of a group, among the paired changes or the others.

    `mean` and `steady`, its variance, are by the clock; `wander` is a variance a year. `static` is
    the variance of a change that is no drift, and `noise` that of one reading.
    """

    mean: Floats
    steady: Floats
    wander: Floats
    static: Floats
    noise: Floats


def motions(cells: Cells, drift: Drift, unit: Floats) -> tuple[tuple[Ints, Ints, Flags], Motion]:
    """Each group's changes pooled over its spans, after their group, test point and pairing."""
    changes, spans = drift.changes, cells.take(drift.changes.cell)
    count, start = changes.count, spans.start * changes.paired
    ages = (age / unit[spans.group] for age in (start, spans.end))
    run = rises(drift.clock.shifted(), spans.group, *ages)[:, 0]
    key = (spans.group * (changes.point.max(initial=0) + 1) + changes.point) * 2 + changes.paired
    _, first, row = np.unique(key, return_index=True, return_inverse=True)

    def pooled(top: Floats, bottom: Floats | float) -> Floats:
        return ratio(total(row, top, 0), total(row, count * bottom, 0))

    mean, group = pooled(changes.total, run), spans.group[first]
    moved = changes.square - mean[row] * run * (2 * changes.total - count * mean[row] * run)
    # Widened as Student's law is, for a variance taken from few.
    moved = np.maximum(moved - count * drift.static, 0) * (1 + 3 / total(row, count, 0))[row]
    wander = drift.wander[group]
    return (group, changes.point[first], changes.paired[first]), Motion(
        mean,
        (1 - wander) * pooled(moved, run**2),
        wander * pooled(moved, spans.end - start),
        pooled(count * drift.static, 1.0),
        drift.noise[group],
    )


def clocks(cells: Cells, drift: Drift, unit: Floats) -> Floats:
    """[group, age, 2]: log Λ, and that of a clock that runs fast just after the oldest age tested.

    Both run equally far in the last span, where the trends were measured.
    """
    group, oldest = np.arange(len(unit)), cells.age(len(unit), 0.9) / unit
    # The weights of the knots in the slope halfway to twice that age.
    ahead = BETWEEN_KNOTS[locate(np.log(np.sqrt(2) * oldest))[0]][..., None]
    pull = drift.clock.covariance @ ahead
    lead = _FAST * pull / np.sqrt(ahead.mT @ pull)
    both = np.concatenate([drift.clock.shifted(), drift.clock.shifted(lead)], axis=2)
    begun = quantile(cells.group, cells.start, cells.tested, len(unit), 0.9) / unit
    run = np.log(rises(both, group, np.minimum(begun, 0.99 * oldest), oldest))
    return np.clip(both - (run - run[:, :1])[:, None], -LOG_RANGE, LOG_RANGE)


@dataclass(frozen=True)
class Latest(Columns):
    """The last reading at each test point of some instruments, sorted by `instrument`.

    It was `left` between the limits `lower` and `upper`. It had moved by `change` in `years`,
    while the clock ran `run`; `run` is 0 where a repair or an adjustment has ended that trend.
    """

    instrument: Ints
    left: Floats
    lower: Floats
    upper: Floats
    change: Floats
    years: Floats
    run: Floats
    rates: Ints


def gains(curves: Curves, batch: Ints, wear: Floats, scale: Floats) -> Floats:
    """[curve, wait, cohort]: how much each of the four curves rises in each of the `WAITS`.

    In place of the fast clock's rise it gives the variance of the clock that this implies.
    """
    after = curves.hazard(batch[:, None], wear[:, None] + scale[:, None] * WAITS)
    gained = np.maximum(after - curves.hazard(batch, wear)[:, None], 1e-5 * after)
    gained[..., FAST_CLOCK] = ((gained[..., FAST_CLOCK] - gained[..., CLOCK]) / _FAST) ** 2
    return np.ascontiguousarray(gained.T)


def drift_hazard(
    latest: Latest, motion: Motion, clock: Floats, unsure: Floats, scale: Floats
) -> Floats:
    """[wait, instrument]: the hazard of being beyond a limit.

    `clock` [wait, reading] is how far the clock runs, and `unsure` the variance of that. The waits
    are `WAITS` times `scale`. The large arrays are reused, as this is a good part of a whole run.
    """
    own = motion.take(latest.rates)
    steady, surprise = own.steady * latest.run**2, latest.change - own.mean * latest.run
    lasting = steady / (steady + own.wander * latest.years + own.static + 1e-9)
    per_run = ratio(np.ones(len(steady), np.float32), latest.run)
    rate = own.mean + lasting * surprise * per_run
    unknown = (1 - lasting) * (own.steady + (1 - lasting) * (surprise * per_run) ** 2)
    # The bench's offset and noise are in the last error, and again in the trend that ends with it.
    bench = tuned.BENCH_OFFSET**2 + own.noise
    variance = (unknown + 2 * (tuned.BENCH_OFFSET * per_run) ** 2) * clock
    variance += 2 * bench * per_run
    variance *= clock
    variance += bench
    variance += np.multiply(unsure, rate**2 + unknown, out=unsure)
    variance += np.multiply(_WAITS[:, None], own.wander * scale.astype(np.float32), out=unsure)
    sharpness = np.divide(_LOGISTIC, np.sqrt(variance, out=variance), out=variance)
    moved = np.multiply(clock, rate, out=clock)
    above = np.add(moved, latest.left - latest.upper, out=unsure)
    below = np.subtract(latest.lower - latest.left, moved, out=moved)
    for past in (above, below):
        past *= sharpness
        np.exp(np.clip(past, -LOG_RANGE, LOG_RANGE, out=past), out=past)
    odds, starts = np.add(above, below, out=above), firsts(latest.instrument)
    odds = odds if len(starts) == odds.shape[1] else np.add.reduceat(odds, starts, axis=1)
    odds += 1
    return np.log(odds, out=odds)


def due(hazard: Floats, target: Floats, waited: Floats) -> tuple[Floats, Floats]:
    """From hazards [wait, instrument]: the wait until the target, and the chance after `waited`.

    Both come from one interpolation on log-log axes, so they agree on whether the day has passed.
    """
    for wait in range(1, len(hazard)):
        np.maximum(hazard[wait], hazard[wait - 1], out=hazard[wait])
    each, last = np.arange(len(target)), len(WAITS) - 2

    def logs(step: Ints) -> tuple[Floats, Floats]:
        low, high = (np.log(hazard.take((step + n) * len(each) + each) + 1e-12) for n in (0, 1))
        return low, high - low

    goal = -np.log(target, dtype=np.float32)
    step = (hazard[1:-1] < goal).sum(axis=0, dtype=np.uint8).astype(np.intp)
    low, rise = logs(step)
    place = step + np.clip((np.log(goal) - low) / np.maximum(rise, 1e-6), -20, 20)
    now = np.log(np.maximum(waited / WAITS[0], 1e-9), dtype=np.float32) / np.log(_RATIO)
    low, rise = logs(step := np.clip(now, 0, last).astype(np.intp))
    hazard_now = np.exp(np.minimum(low + (now - step) * rise, LOG_RANGE))
    return WAITS[0] * np.exp(place * np.log(_RATIO)), np.exp(-hazard_now)
