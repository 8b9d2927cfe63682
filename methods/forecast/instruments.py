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
from methods.forecast.arrays import Columns, Flags, Floats, Ints, quantile, ratio, total
from methods.forecast.cells import Cells
from methods.forecast.curves import LOG_RANGE, Curves, crossing
from methods.forecast.drift import Drift
from methods.forecast.grid import BETWEEN_KNOTS, locate
from methods.forecast.shapes import log_curves, rises

#: The waits at which chances are computed, in units of the longest span tested.
WAITS = 1.65 ** np.arange(-8.0, 8.0)
#: The places of four curves in `Prospects.curves`.
BATCH, SUDDEN, CLOCK, FAST_CLOCK = range(4)
_FAST = float(ndtri(0.95))  # how many SDs the fast clock runs ahead
_LOGISTIC = np.float32(np.pi / np.sqrt(3))  # gives the logistic law an SD of 1


@dataclass(frozen=True)
class Rates(Columns):
    """How errors move in a `group`, at a test `point`, where changes are `paired` or not.

    `mean` and `steady`, its variance, are by the clock; `wander` is a variance a year. `static` is
    the variance of a change that is no drift, and `noise` that of one reading.
    """

    group: Ints
    point: Ints
    paired: Flags
    mean: Floats
    steady: Floats
    wander: Floats
    static: Floats
    noise: Floats

    @classmethod
    def of(cls, cells: Cells, drift: Drift, unit: Floats) -> "Rates":
        """Pool each group's changes over its spans."""
        changes, spans = drift.changes, cells.take(drift.changes.cell)
        count, start = changes.count, spans.start * changes.paired
        ages = (age / unit[spans.group] for age in (start, spans.end))
        run = rises(drift.clock.central(), spans.group, *ages)[:, 0]
        key = (
            spans.group * (changes.point.max(initial=0) + 1) + changes.point
        ) * 2 + changes.paired
        _, first, row = np.unique(key, return_index=True, return_inverse=True)

        def pooled(top: Floats, bottom: Floats) -> Floats:
            return ratio(total(row, top, 0), total(row, count * bottom, 0))

        mean, group = pooled(changes.total, run), spans.group[first]
        moved = changes.square - mean[row] * run * (2 * changes.total - count * mean[row] * run)
        # Widened as Student's law is, for a variance taken from few.
        moved = np.maximum(moved - count * drift.static, 0) * (1 + 3 / total(row, count, 0))[row]
        wander = drift.wander[group]
        return cls(
            *(group, changes.point[first], changes.paired[first], mean),
            (1 - wander) * pooled(moved, run**2),
            wander * pooled(moved, spans.end - start),
            pooled(count * drift.static, np.ones(len(row))),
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
    fast = drift.clock.mean[..., None] + _FAST * pull / np.sqrt(ahead.mT @ pull)
    both = np.concatenate([drift.clock.central(), log_curves(fast)], axis=2)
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
    """[curve, wait, cohort]: how much each of the four curves rises in each of the `WAITS`."""
    after = curves.hazard(batch[:, None], wear[:, None] + scale[:, None] * WAITS)
    gained = np.maximum(after - curves.hazard(batch, wear)[:, None], 1e-5 * after)
    return np.ascontiguousarray(gained.T)


def drift_hazard(
    latest: Latest, rates: Rates, clock: Floats, fast: Floats, waits: Floats
) -> Floats:
    """[wait, instrument]: the hazard of being beyond a limit. The arrays are [wait, reading]."""
    own = rates.take(latest.rates)
    steady, surprise = own.steady * latest.run**2, latest.change - own.mean * latest.run
    lasting = steady / (steady + own.wander * latest.years + own.static + 1e-9)
    per_run = ratio(np.ones(len(steady), np.float32), latest.run)
    rate = own.mean + lasting * surprise * per_run
    unknown = (1 - lasting) * (own.steady + (1 - lasting) * (surprise * per_run) ** 2)
    # The bench's offset and noise are in the last error, and again in the trend that ends with it.
    bench = tuned.BENCH_OFFSET**2 + own.noise
    variance = (unknown + 2 * (tuned.BENCH_OFFSET * per_run) ** 2) * clock + 2 * bench * per_run
    variance *= clock
    variance += own.wander * waits + bench
    variance += ((rate**2 + unknown) / _FAST**2) * (fast - clock) ** 2
    error, sharpness = latest.left + rate * clock, _LOGISTIC / np.sqrt(variance)
    odds = sum(
        np.exp(np.clip(past * sharpness, -LOG_RANGE, LOG_RANGE))
        for past in (error - latest.upper, latest.lower - error)
    )
    firsts = np.flatnonzero(np.diff(latest.instrument, prepend=-1))
    odds = odds if len(firsts) == odds.shape[1] else np.add.reduceat(odds, firsts, axis=1)
    return np.log1p(odds)


def due(hazard: Floats, target: Floats, waited: Floats) -> tuple[Floats, Floats]:
    """From hazards [wait, instrument]: the wait until the target, and the chance after `waited`.

    Both come from one interpolation, so they agree on whether the day has passed.
    """
    logs = np.log(np.maximum.accumulate(hazard, axis=0) + np.float32(1e-12))
    goal, axis = np.log(-np.log(target)), np.log(WAITS)
    wait = np.exp(crossing(logs[None], goal[None].astype(np.float32), axis)[0])
    place = (np.log(np.maximum(waited, 1e-9)) - axis[0]) / (axis[1] - axis[0])
    step, each = np.clip(place, 0, len(axis) - 2).astype(np.intp), np.arange(len(target))
    low, high = logs[step, each], logs[step + 1, each]
    now = np.exp(-np.exp(np.minimum(low + (place - step) * (high - low), LOG_RANGE)))
    return wait, now
