"""Lives from measured change, with no assumption about how the changes are distributed.

If change grows as age to the power p, an instrument that has used a part u of its margin by age t
reaches its limit at t·u^(-1/p). These lives make a life table, in which an instrument counts from
the start of each span in which it was followed. The table's quantiles are smoothed into a curve.
"""

from dataclasses import dataclass

import numpy as np

from methods.forecast import curves
from methods.forecast.arrays import Flags, Floats, Ints
from methods.forecast.changes import Changes, Powers
from methods.forecast.curves import KNOTS, Curves
from methods.forecast.exponents import MIDDLE, POWERS, SAMPLING_PART

_BIN = 0.02  # of the table, in log age
_BEFORE, _AFTER = 240, 200  # bins either side of the oldest age seen
_BINS = _BEFORE + _AFTER
_LEVELS = np.linspace(np.log(5e-4), np.log(4), KNOTS)  # log hazards of the knots
_RUNGS = np.linspace(np.log(2e-4), np.log(6), 104)  # and those at which the table is read
_WINDOW = np.arange(-12, 13)
_STEEPEST = 60  # as a Weibull shape
_LEAST_AT_RISK = 5
# Failures far from the rest may have jumped there, or set off late, and more may follow unheralded.
# So past the oldest age the upper hazard grows at least as under a tail of this index.
_TAIL_INDEX = 2.8
_WANDERING_POWER = 1.1
_NOISE_IN_TAIL = 1.645**2  # what a unit of variance adds to the square of the 95% point, at least


@dataclass(frozen=True)
class _Table:
    """At each knot, the log age over the oldest and the number at risk; and what was seen."""

    time: Floats
    at_risk: Floats
    hazard_seen: Floats
    unbroken: Flags


def fit_lives(
    changes: Changes, fitted: Powers, oldest: Floats, target: Floats, z: float
) -> tuple[Curves, Flags]:
    """The curves of failure by drift, and which units were followed without a gap in their ages."""
    powers = fitted.powers
    flat, middle, steep = _tables(changes, powers[:, [0, MIDDLE, -1]], fitted.noise, oldest)
    time = np.repeat(middle.time[:, None], curves.MEMBERS, axis=1)
    hazard = np.broadcast_to(_LEVELS, time.shape).copy()
    time[:, curves.CENTRAL] = _no_slower(middle.time, middle.hazard_seen, np.ones(len(oldest)))

    for node, outer in enumerate((flat, flat, middle, steep, steep)):
        power, edge = powers[:, node], powers[:, 0 if node < MIDDLE else -1]
        # A life's logarithm is linear in 1/p, so the inner nodes need no tables of their own.
        way, whole = (1 / p - 1 / powers[:, MIDDLE] for p in (power, edge))
        part = (way / np.where(whole == 0, 1, whole))[:, None]
        between = middle.time + part * (outer.time - middle.time)
        high, low = curves.HIGH.start + node, curves.LOW.start + node
        time[:, low] = between
        time[:, high] = _no_slower(between, middle.hazard_seen, _TAIL_INDEX * power)
        hazard[:, high], hazard[:, low] = _sampled(outer.at_risk, target, z * SAMPLING_PART[node])

    last, power = curves.HIGH.stop - 1, powers[:, -1]
    # Data narrow the range of powers only near the ages that they cover.
    time[:, last] = _hastened(time[:, last], np.log(2), power / POWERS.high)
    time[:, curves.WANDERING] = _hastened(time[:, last], 0, power / _WANDERING_POWER)
    hazard[:, curves.WANDERING] = hazard[:, last]
    time += np.log(oldest)[:, None, None]
    return Curves(time.astype(np.float32), hazard.astype(np.float32)), middle.unbroken


def _hastened(time: Floats, pivot: float, factor: Floats) -> Floats:
    return np.minimum(time, pivot + (time - pivot) * np.minimum(factor, 1)[:, None])


def _no_slower(time: Floats, seen: Floats, shape: Floats) -> Floats:
    """Past the oldest age, keep the hazard seen growing at least at shape / (1 + hazard)."""
    rise = _LEVELS - np.log(np.maximum(seen, 1e-200))[:, None] + np.exp(_LEVELS) - seen[:, None]
    return np.minimum(time, np.maximum(rise / shape[:, None], 0))


def _bandwidth(events: Floats) -> Floats:
    """In log hazard; about its sampling error, so that smoothing never adds much bias."""
    return np.clip(1.1 / np.sqrt(events), 0.12, 0.7)


def _sampled(at_risk: Floats, target: Floats, z: float) -> tuple[Floats, Floats]:
    """The knots' log hazards, with each step at its upper and at its lower bound.

    The bounds are those of one interval's worth of hazard, which is what every decision asks for.
    """
    levels, worth = np.exp(_LEVELS), -np.log(target)[:, None]
    # Late in life, smoothing rests each estimate on more failures than one interval holds.
    reach = 2.5 * _bandwidth(at_risk * levels) * (levels - worth)
    events = at_risk * np.maximum(worth, reach)
    error, steps = z / (2 * np.sqrt(events)), np.diff(levels, prepend=0)
    high = np.cumsum(steps / np.maximum(1 - error, 0.48) ** 2, axis=1)
    return np.log(high), np.log(np.cumsum(steps / (1 + error) ** 2, axis=1))


def _tables(changes: Changes, powers: Floats, noise: Floats, oldest: Floats) -> list[_Table]:
    units, unit = len(oldest), changes.unit
    origin = np.log(oldest).astype(np.float32)[unit]
    end = np.log(changes.end) - origin

    def tally(rows: Ints, time: Floats) -> Ints:
        place = np.clip(time * np.float32(1 / _BIN) + _BEFORE, 0, _BINS - 1).astype(np.intp)
        return np.bincount(rows * _BINS + place, minlength=units * _BINS).reshape(units, _BINS)

    later = changes.start > 0
    entered = tally(unit[later], np.log(changes.start[later]) - origin[later] + 1e-5)
    entered[:, 0] += np.bincount(unit[~later], minlength=units)
    failed = changes.used > 1
    followed, going = ~failed & ~changes.final, ~failed & changes.final
    # One that is followed further leaves at the end of its span, as its next span enters.
    entered -= tally(unit[followed], end[followed] + 1e-5)
    lost, lost_origin = changes.take(failed), origin[failed]
    unit, end, used = unit[going], end[going], changes.used[going] ** 2
    # The noise of two readings widens the tail of the changes, but does not grow with age.
    blur = np.minimum(2 * _NOISE_IN_TAIL * noise, 0.25).astype(np.float32)[unit]
    distance = -0.5 * np.log(np.maximum((used - blur) / (1 - blur), 0.5 * used))
    # A young instrument's change is mostly noise: carry it to twice its age, and no further.
    young = np.flatnonzero(end < -np.log(2))

    tables = []
    for power in powers.T.astype(np.float32):
        life = end + distance / power[unit]
        cut = young[life[young] > end[young] + np.log(2)]
        life[cut] = end[cut] + np.log(2)
        censored = tally(unit[cut], life[cut]) if len(cut) else 0
        left = tally(unit, life) + tally(lost.unit, _failed_at(lost, power) - lost_origin)
        at_risk = np.cumsum(entered - left, axis=1) + left
        tables.append(_smoothed(left - censored, at_risk))
    return tables


def _failed_at(lost: Changes, powers: Floats) -> Floats:
    """The log age at which each failure crossed its limit, within its span."""
    power = powers[lost.unit]
    begun = (lost.start / lost.end) ** power
    before = np.where(np.isnan(lost.used_before), lost.used * begun, lost.used_before)
    before = np.minimum(before, 0.98) * (lost.start > 0)
    crossed = begun + (1 - begun) * (1 - before) / (lost.used - before)
    return np.log(lost.end) + np.log(crossed) / power


def _smoothed(events: Ints, at_risk: Ints) -> _Table:
    units = np.arange(len(events))[:, None]
    at_risk = np.maximum(at_risk, events)
    steps = -np.log1p(-events / (at_risk + 0.5))
    hazard = np.cumsum(steps, axis=1)

    # Read the table at even steps of log hazard. Failure i of n has its median at (i - 1/3)/n.
    rungs = np.minimum(np.exp(_RUNGS), hazard[:, -1:] * (1 - 1e-9))
    place = np.zeros(rungs.shape, dtype=np.intp)
    width = _BINS
    while width > 1:
        half = width // 2
        place += (hazard[units, place + half - 1] < rungs) * half
        width -= half
    step, count = np.maximum(steps[units, place], 1e-12), np.maximum(events[units, place], 1)
    below = np.maximum(hazard[units, place] - step, 0)
    part = (np.clip(np.floor((rungs - below) / step * count), 0, count - 1) + 0.5) / count
    level = np.log(below + (part + 1 / (6 * count)) * step)
    time = (place + part - _BEFORE) * _BIN
    number = np.maximum(at_risk[units, place], 1).astype(float)

    # A local line through the failures near each knot; past the first and last, their line goes on.
    centre = np.clip(_LEVELS, level[:, :1] + 1, np.maximum(level[:, -1:] - 0.2, level[:, :1] + 1))
    spacing = _RUNGS[1] - _RUNGS[0]
    nearest = np.clip(np.rint((centre - _RUNGS[0]) / spacing).astype(np.intp), 0, len(_RUNGS) - 1)
    number = number[units, nearest]
    bandwidth = _bandwidth(number * np.exp(centre))
    stride = np.ceil(bandwidth / (5 * spacing)).astype(np.intp)
    window = nearest[..., None] + stride[..., None] * _WINDOW
    inside = (window >= 0) & (window < len(_RUNGS))
    window = np.clip(window, 0, len(_RUNGS) - 1)
    rung = _RUNGS.astype(np.float32)[window] - centre.astype(np.float32)[..., None]
    window += units[..., None] * len(_RUNGS)
    x = (level.astype(np.float32).take(window)) - centre.astype(np.float32)[..., None]
    y = time.astype(np.float32).take(window)
    weight = np.exp(rung - 0.5 * (rung / bandwidth.astype(np.float32)[..., None]) ** 2) * inside
    weight /= np.maximum(weight.sum(axis=-1, keepdims=True), 1e-30)
    mean_x, mean_y = (weight * x).sum(axis=-1), (weight * y).sum(axis=-1)
    x -= mean_x[..., None]
    slope = (weight * x * y).sum(axis=-1) / np.maximum((weight * x * x).sum(axis=-1), 1e-4)
    knots = mean_y + np.clip(slope, 1 / _STEEPEST, 5) * (_LEVELS - centre - mean_x)
    # Smoothing may dip after a cliff. Rising is restored from the right, which errs early.
    least = _LEVELS / _STEEPEST
    knots = np.minimum.accumulate((knots - least)[:, ::-1], axis=1)[:, ::-1] + least

    thin = (at_risk[:, :_BEFORE] < _LEAST_AT_RISK) & (hazard[:, :_BEFORE] < 1)
    return _Table(knots, number, hazard[:, _BEFORE - 1], thin.sum(axis=1) == 0)
