"""Weibull lives fitted to pass/fail counts, with bounds over the shapes that the counts allow."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaincinv, ndtr

from methods.forecast import curves
from methods.forecast.arrays import Floats, Ints, ratio, renumber, total
from methods.forecast.cells import Cells
from methods.forecast.curves import KNOTS, NEVER, Curves
from methods.forecast.exponents import MIDDLE, SAMPLING_PART, SILENT, Estimate, Range, plausible

_COARSE = np.linspace(np.log(0.15), np.log(24), 12)
_ZOOM = np.linspace(0, 1, 9)
_FINE = np.linspace(0, 1, 65)
# No fleet is exactly Weibull. At a distance d in log age from the age in question, the log hazard
# may stray from the fitted line by _BEND·d², and by _SCATTER anywhere. Only large samples feel it.
_BEND = 0.5
_SCATTER = 0.025
_BAND = 0.35  # cells this near in log age stray together
_BETWEEN_BATCHES = (0.25, 0.5)  # SDs of the log shape: the least within a model, and among models
_BY_LEVEL = 0.15
_KNOT_OFFSETS = np.r_[-2.0, 0.0, np.geomspace(0.05, 5, KNOTS - 2)]


@dataclass(frozen=True)
class _Profile:
    """The best fit at each of some shapes, as [unit, shape]. Rates are hazards at `pivot`."""

    rate: Floats
    deviance: Floats
    information: Floats
    exposure: Floats


def shapes_of_relatives(cells: Cells, family: Ints) -> Estimate:
    """The log shape that each unit's family predicts for it; see `Estimate.of_relatives`."""
    own, oldest = Estimate.none(len(family)), cells.age(0.9)
    size = np.bincount(family + 1)[family + 1]
    telling = (family >= 0) & (size > 1) & (oldest > 1.2 * cells.age(0.1))
    failed = cells.sum(cells.failed)
    if not (telling := telling & (failed > 0)).any():
        return own
    grid = np.broadcast_to(_COARSE, (telling.sum(), len(_COARSE)))
    deviance = _profile(cells.of(telling), oldest[telling], np.exp(grid)).deviance
    best = deviance.argmin(axis=1)
    inner = np.clip(best, 1, len(_COARSE) - 2)
    before, here, after = (deviance[np.arange(len(best)), inner + s] for s in (-1, 0, 1))
    bend, step = (before + after - 2 * here) * (best == inner), _COARSE[1] - _COARSE[0]
    error = np.hypot(step * np.sqrt(ratio(np.full(len(best), 2), bend, SILENT**2)), 0.1)
    value = _COARSE[inner] + step * ratio(before - after, 2 * bend)
    own.put(np.flatnonzero(telling), Estimate(value, error, error))
    shape = own.of_relatives(family, _BETWEEN_BATCHES)

    # Failure by drift starts steeply and flattens, so a batch with fewer failures than its
    # relatives may well have a steeper shape, and one with more a flatter.
    level = np.log((failed + 0.5) / (cells.sum(cells.tested) + 1))
    behind = replace(own, value=level).of_relatives(family, _BETWEEN_BATCHES).value - level
    below, above = (_BY_LEVEL * np.maximum(side * behind, 0) for side in (-1, 1))
    return Estimate(shape.value, np.hypot(shape.below, below), np.hypot(shape.above, above))


def fit_counts(
    cells: Cells, target: Floats, z: float, shapes: Range, hint: Estimate | None = None
) -> Curves:
    """The curves that the counts allow, at the normal quantile `z` of the confidence.

    Early ages follow a fit that favours the cells near the crossing of the target, and late ages
    one that favours the oldest cells. `hint` is what else is known of the log shape.
    """
    hint = hint or Estimate.none(len(target))
    youngest, oldest = cells.age(0.1), cells.age(0.9)
    grid = np.broadcast_to(_COARSE, (len(target), len(_COARSE)))
    pilot = _profile(cells, oldest, np.exp(grid))
    best = (pilot.deviance + shapes.penalty(grid, z) + hint.deviance(grid)).argmin(axis=1)
    shape, rate = np.exp(_COARSE[best]), pilot.rate[np.arange(len(best)), best]
    crossing = np.log(-np.log(target) / np.maximum(rate, 1e-30)) / shape
    focus = np.clip(oldest * np.exp(np.minimum(crossing, 0)), youngest, oldest)
    exposure = _exposure(cells, oldest, shape[:, None])[:, 0]
    rate = np.maximum(rate, 1e-30)
    expected = -cells.tested * np.expm1(-rate[cells.unit] * exposure)

    junction = np.sqrt(focus * oldest)
    log_time = np.log(junction)[:, None, None] + _KNOT_OFFSETS
    early = _with_past_merged(cells, expected, focus, rate, oldest, shape)
    log_hazard = _local(early, expected, focus, log_time, z, shapes, hint)
    aged = oldest > 1.25 * focus
    if aged.any():
        rows = aged[cells.unit]
        late = _local(
            cells.of(aged), expected[rows], oldest[aged], log_time[aged], z, shapes, hint.take(aged)
        )
        added = np.exp(late[..., 2:]) - np.exp(late[..., 1:2])
        log_hazard[aged, :, 2:] = np.log(np.exp(log_hazard[aged, :, 1:2]) + added)
    log_time = np.broadcast_to(log_time, log_hazard.shape)
    return Curves(log_time.astype(np.float32), log_hazard.astype(np.float32))


def _with_past_merged(
    cells: Cells, expected: Floats, focus: Floats, rate: Floats, pivot: Floats, shape: Floats
) -> Cells:
    """Where later verifications cover the focus, make the spans well before it one span from new.

    Reliability at the focus counts every earlier failure, however far off the line it lies.
    The merged span has the same failures, and under the pilot fit the same expected number.
    """
    unit = cells.unit
    covering = cells.tested * ((cells.start < focus[unit]) & (cells.end >= 0.95 * focus[unit]))
    chained = cells.sum(covering * (cells.start > 0)) > cells.sum(covering) / 2
    reach = ratio(cells.sum(covering * cells.end), cells.sum(covering))
    past = chained[unit] & (cells.end <= np.minimum(0.75 * reach, focus)[unit])
    end = np.zeros(len(focus))
    np.maximum.at(end, unit[past], cells.end[past])
    chance = -np.expm1(-rate * (end / pivot) ** shape)
    tested = ratio(expected, chance[unit])
    past &= (cells.sum(tested * past) > cells.sum(cells.failed * past))[unit]
    return replace(
        cells,
        start=np.where(past, 0, cells.start),
        end=np.where(past, end[unit], cells.end),
        tested=np.where(past, tested, cells.tested),
    )


def _local(
    cells: Cells,
    expected: Floats,
    focus: Floats,
    log_time: Floats,
    z: float,
    shapes: Range,
    hint: Estimate,
) -> Floats:
    """Every member's log hazard at the given times, from the fit around the age `focus`."""
    distance = np.log(cells.end / focus[cells.unit])
    band = cells.unit * 64 + np.clip(np.rint(distance / _BAND), -31, 31).astype(np.intp) + 32
    together = total(band, expected, 0)[band]
    weight = 1 / (1 + together * (_SCATTER**2 + (_BEND * distance**2) ** 2))
    cells = replace(cells, tested=cells.tested * weight, failed=cells.failed * weight)

    shape = np.exp(_plausible_shapes(cells, focus, z, shapes, hint))
    fit = _profile(cells, focus, shape)
    # The rate's error is that of a count of `information` events: Jeffreys' bound above, but the
    # exact one for a clean sample; the exact one below, since it can condemn a tiny batch.
    seen = fit.rate > 0
    events = np.where(seen, np.maximum(fit.information, 0.5), 0)
    per_event = np.where(seen, fit.rate / np.maximum(events, 0.5), 1 / fit.exposure)
    level = ndtr(z * SAMPLING_PART)
    high = per_event * gammaincinv(np.maximum(events + 0.5, 1), level)
    low = per_event * gammaincinv(np.maximum(events, 0.5), 1 - level) * seen

    rates = np.repeat(fit.rate[:, MIDDLE, None], curves.MEMBERS, axis=1)
    slopes = np.repeat(shape[:, MIDDLE, None], curves.MEMBERS, axis=1)
    rates[:, curves.HIGH], rates[:, curves.LOW] = high, low
    slopes[:, curves.HIGH] = slopes[:, curves.LOW] = shape
    log_rate = np.log(np.maximum(rates, np.exp(NEVER)))
    return log_rate[..., None] + slopes[..., None] * (log_time - np.log(focus)[:, None, None])


def _plausible_shapes(
    cells: Cells, pivot: Floats, z: float, shapes: Range, hint: Estimate
) -> Floats:
    grid = np.broadcast_to(_COARSE, (len(pivot), len(_COARSE)))
    rows = np.arange(len(pivot))
    deviance = _profile(cells, pivot, np.exp(grid)).deviance
    for _ in range(2):
        penalised = deviance + shapes.penalty(grid, z) + hint.deviance(grid)
        inside = penalised <= penalised.min(axis=1, keepdims=True) + z * z
        last = grid.shape[1] - 1
        left = grid[rows, np.maximum(inside.argmax(axis=1) - 1, 0)][:, None]
        right = grid[rows, np.minimum(last - inside[:, ::-1].argmax(axis=1) + 1, last)][:, None]
        grid = left + (right - left) * _ZOOM
        deviance = _profile(cells, pivot, np.exp(grid)).deviance

    # The deviance is smooth and dear, the penalty kinked and cheap: interpolate only the first.
    place = _FINE * (len(_ZOOM) - 1)
    near = np.clip(np.rint(place).astype(int), 1, len(_ZOOM) - 2)
    before, here, after, off = (*(deviance[:, near + s] for s in (-1, 0, 1)), place - near)
    deviance = here + off * (after - before) / 2 + off**2 * (after + before - 2 * here) / 2
    grid = left + (right - left) * _FINE
    return plausible(grid, deviance + shapes.penalty(grid, z) + hint.deviance(grid), z)


def _exposure(cells: Cells, pivot: Floats, shape: Floats) -> Floats:
    """Each cell's hazard at rate 1, as [cell, shape]."""
    shape = shape[cells.unit]
    exposure = np.exp(shape * np.clip(np.log(cells.end / pivot[cells.unit]), -9, 9)[:, None])
    later = cells.start > 0
    back = np.minimum(np.log(cells.start[later] / cells.end[later]), -1e-9)
    exposure[later] *= -np.expm1(shape[later] * back[:, None])
    return exposure


def _by_unit(values: Floats, unit: Ints) -> Floats:
    return np.add.reduceat(values, np.flatnonzero(np.diff(unit, prepend=-1)), axis=0)


def _profile(cells: Cells, pivot: Floats, shape: Floats) -> _Profile:
    exposure = _exposure(cells, pivot, shape)
    survived = _by_unit((cells.tested - cells.failed)[:, None] * exposure, cells.unit)
    # Where all failed, the best rate is infinite. Half a survivor keeps it finite.
    least = np.minimum.reduceat(exposure, np.flatnonzero(np.diff(cells.unit, prepend=-1)), axis=0)
    if (doomed := survived[:, 0] <= 0).any():
        counted = np.minimum(total(cells.unit, cells.tested, len(pivot)), 1)
        survived[doomed] = 0.5 * (least * counted[:, None])[doomed]
    rate, deviance, information = (np.zeros(shape.shape) for _ in range(3))

    rows = cells.failed > 0
    if rows.any():
        seen = total(cells.unit, rows, len(pivot)) > 0
        unit = (np.cumsum(seen) - 1)[cells.unit[rows]]
        failed, exposure = cells.failed[rows, None], exposure[rows]
        rate[seen] = _best_rate(unit, failed, exposure, survived[seen])
        hazard = np.maximum(rate[seen][unit] * exposure, 1e-150)
        chance = -np.expm1(-hazard)
        fitted = _by_unit(failed * np.log(chance), unit)
        deviance[seen] = 2 * (rate[seen] * survived[seen] - fitted)
        information[seen] = _by_unit(failed * (hazard * np.exp(-hazard / 2) / chance) ** 2, unit)
    return _Profile(rate, deviance, information, survived)


def _best_rate(unit: Ints, failed: Floats, exposure: Floats, survived: Floats) -> Floats:
    """Newton's method on the logarithms of the score's two sides; each unit stops on its own."""
    rate = _by_unit(failed, unit) / (survived + _by_unit(failed * exposure, unit) / 2)
    active = np.arange(len(rate))
    for _ in range(40):
        hazard = np.clip(rate[active][unit] * exposure, 1e-150, 300)
        part = hazard / np.expm1(hazard)
        score = _by_unit(failed * part, unit)
        slope = _by_unit(failed * part * (hazard + part), unit) / score
        step = np.clip(np.log(score / (rate[active] * survived[active])) / slope, -8, 8)
        rate[active] *= np.exp(step)
        moving = np.abs(step).max(axis=1) > 1e-4
        if not moving.any():
            break
        rows, unit = renumber(unit, moving)
        active, failed, exposure = active[moving], failed[rows], exposure[rows]
    return rate
