"""Measured errors as lives: each instrument fails where its drift would carry it to a limit.

One that used the share u of its way to the limit in a span gets there once the drift is 1/u times
as large. Those lives are counted in cells and fitted just as verdicts are, so that no law is
assumed for the errors: a skew, a heavy tail or a bad sub-lot shows as it is. Each curve of the set
then reads the result by its own draw of the clock.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from methods.forecast import grid, tuned
from methods.forecast.arrays import Flags, Floats, Ints, quantile, ratio, total
from methods.forecast.cells import Cells, Uses
from methods.forecast.curves import LOG_RANGE, NEW, along
from methods.forecast.drift import Drift
from methods.forecast.grid import CURVES, LOG_AGES, locate
from methods.forecast.hazards import as_counts, levelled, per_failure
from methods.forecast.shapes import Shapes, fit_shapes

_BLOCK = 32  # groups whose curves are drawn at a time, to stay in the processor's cache


def drifted(cells: Cells, uses: Uses, drift: Drift) -> Flags:
    """Which of the measured went beyond a limit by drift, whatever their verdict."""
    return (uses.used > 1) & (uses.speed <= drift.sudden[cells.group[uses.cell]])


def drift_hazards(cells: Cells, uses: Uses, drift: Drift, unit: Floats, groups: Ints) -> Floats:
    """log H [group, age, curve] of failing by drift, for the `groups` that have all the `uses`."""
    number = np.zeros(len(unit), np.intp)
    number[groups] = np.arange(len(groups))
    table, middle, stretch = _life_table(cells, uses, drift, unit, number)
    counts = as_counts(table, ones := np.ones(len(groups)))
    shapes = fit_shapes(counts, ones * tuned.IMPLIED.median, tuned.IMPLIED.spread)
    failures = total(counts.group, counts.count, 0)
    seen = replace(cells, tested=total(uses.cell, uses.count, len(cells.group)))
    ages = np.log(np.array([seen.age(len(unit), level) / unit for level in (0.1, 0.5, 0.9)])).T
    found = np.empty((len(groups), len(LOG_AGES), CURVES), np.float32)
    for first in range(0, len(groups), _BLOCK):
        rows = np.arange(first, min(first + _BLOCK, len(groups)))
        some, own = groups[rows], counts.of("group", np.isin(np.arange(len(groups)), rows))
        lives = per_failure(shapes.take(rows).drawn(grid.IMPLIED_DRAWS), own)
        lives = levelled(lives, failures[rows], ones[rows], grid.IMPLIED_LEVELS)
        position = _clocks(drift.clock.take(some), ages[some])
        # An offset moves the errors towards a limit as far as they lean; centred ones, a little.
        lean = drift.lean[some, None, None] + tuned.BENCH_OFFSET
        offset = tuned.BENCH_OFFSET * np.sqrt(lean) * grid.OFFSET_DRAWS
        position += (offset - middle[rows, None, None]).astype(np.float32)
        step, part = locate(position * stretch[rows, None, None].astype(np.float32))
        place = ((rows - first)[:, None, None] * len(LOG_AGES) + step) * CURVES + np.arange(CURVES)
        low, high = np.take(lives, place), np.take(lives, place + CURVES)
        found[rows] = np.clip(low + part * (high - low), -LOG_RANGE, LOG_RANGE)
    return found


def _clocks(clock: Shapes, ages: Floats) -> Floats:
    """log Λ of each curve. The errors are known at three log `ages` tested, so there all agree."""
    clocks = clock.drawn(grid.CLOCK_DRAWS)
    ahead = along(clocks - clock.shifted().astype(np.float32), np.arange(len(ages))[:, None], ages)
    # Interpolated between those ages, and level outside them.
    past = [
        np.clip((LOG_AGES - low[:, None]) / np.maximum(high - low, 1e-6)[:, None], 0, 1)
        for low, high in pairwise(ages.T)
    ]
    mix = np.stack([1 - past[0], past[0] - past[1], past[1]], axis=2)
    clocks -= mix.astype(np.float32) @ ahead
    for age in range(1, len(LOG_AGES)):  # no clock runs backwards
        np.maximum(clocks[:, age], clocks[:, age - 1], out=clocks[:, age])
    return clocks


def _life_table(
    cells: Cells, uses: Uses, drift: Drift, unit: Floats, number: Ints
) -> tuple[Cells, Floats, Floats]:
    """The lives, counted between the grid's ages on the axis (log Λ − middle)·stretch."""
    size, central = len(cells.group), drift.clock.shifted()
    by_drift = drifted(cells, uses, drift)
    # The verdicts say how many did not fail by drift, and the measured passes stand for them all.
    sound = (uses.used <= 1) & ~uses.failed
    lost = total(uses.cell, uses.count * by_drift * ~uses.failed, size)
    passed = cells.tested - cells.failed - lost
    measured = total(uses.cell, uses.count * sound, size)
    weight = uses.count * np.where(sound, ratio(passed, measured)[uses.cell], by_drift)
    group = cells.group[uses.cell]
    known = ratio(total(group, uses.count * (weight > 0), 0), total(group, weight, 0))
    weight *= known[group]

    entry, left = (
        along(central, cells.group, np.log(np.maximum(age / unit[cells.group], NEW)))[uses.cell, 0]
        for age in (cells.start, cells.end)
    )
    origin = np.exp(entry) * uses.paired
    life = np.log(origin + (np.exp(left) - origin) * _growth(cells, uses, drift))
    life = np.maximum(life, entry + 1e-3)
    dies = by_drift | uses.final
    # One that was read again is followed no further here: its next span takes it up.
    until = np.where(dies, life, left)

    group, groups = number[group], number.max() + 1
    dead = (group[dies], life[dies], np.rint(1e3 * weight[dies]), groups)
    early, half = (np.nan_to_num(quantile(*dead, level)) for level in (0.1, 0.5))
    # A tight batch's lives are spread out until they are as steep as the prior expects.
    typical = np.log(np.log(0.5) / np.log(0.9)) / tuned.IMPLIED.median
    stretch = np.clip(typical / np.maximum(half - early, 1e-3), 1, 20)

    def by_step(position: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Sums over those at a position: in each step, and of how much of each step they passed."""
        step, part = locate((position - early[group]) * stretch[group])
        steps, part = len(LOG_AGES) - 1, np.clip(part, 0, 1)
        within, partly = (
            total(group * steps + step, each, groups * steps).reshape(groups, steps)
            for each in (values * (part < 1), values * part * (part < 1))
        )
        return within, total(group, values, groups)[:, None] - np.cumsum(within, axis=1) + partly

    failed, lived = by_step(until, weight * dies)
    at_risk = lived + by_step(until, weight * ~dies)[1] - by_step(entry, weight)[1]
    # A death exposes only the part of its step that it lived; a binomial cell counts it whole.
    tested = np.maximum(at_risk + failed / 2, failed)
    rows = np.nonzero((tested > 1e-6) | (np.arange(tested.shape[1]) == 0))
    edges = np.exp(LOG_AGES) * (np.arange(len(LOG_AGES)) > 0)
    table = Cells(rows[0], edges[rows[1]], edges[rows[1] + 1], tested[rows], failed[rows])
    return table, early, stretch


def _growth(cells: Cells, uses: Uses, drift: Drift) -> Floats:
    """How many times as far the clock must run for a change to grow by 1/`used`.

    The change's mean square is static + wander·x + steady·x², with shares that add up to 1.
    """
    changes, size = drift.changes, 2 * len(cells.group)
    key = 2 * changes.cell + changes.paired
    moved = changes.square - ratio(changes.total**2, changes.count) - drift.static * changes.count
    static, varying, square = (
        total(key, each, size)[2 * uses.cell + uses.paired]
        for each in (drift.static * changes.count, np.maximum(moved, 0), changes.square)
    )
    static = np.minimum(ratio(static, square), tuned.STATIC_MOST)
    wander = np.minimum(ratio(varying, square), 1 - static) * drift.wander[cells.group[uses.cell]]
    steady, wanted = 1 - static - wander, np.maximum(uses.used**-2.0 - static, 1e-3)
    return 2 * wanted / (wander + np.sqrt(wander**2 + 4 * steady * wanted))
