"""Failures that measured drift does not explain, and the checks that keep them in view."""

import numpy as np

from methods.forecast import curves
from methods.forecast.arrays import Flags, Floats, Ints, ratio, total
from methods.forecast.cells import Cells
from methods.forecast.changes import Changes
from methods.forecast.curves import CENTRAL, KNOTS, Curves

_DRIFT_KNOTS = np.linspace(0, KNOTS - 1, KNOTS - 12).round().astype(int)
_SUDDEN_LEVELS = np.linspace(np.log(1e-4), np.log(4), 12)
# Under steady drift, several instruments are this far on their way for each that has failed.
_NEAR, _QUEUE = 0.6, 2


def unexplained(cells: Cells, changes: Changes) -> Floats:
    """Each cell's failures that drift does not account for, such as meters that gave no reading."""
    drifted = changes.take(changes.used > 1)
    others = np.maximum(cells.failed - cells.count(drifted.unit, drifted.start, drifted.end), 0)
    # Where some passes were not measured either, a like share of failures drifted unmeasured.
    passes = total(changes.unit, changes.used < 1, cells.units)
    unmeasured = np.maximum(cells.sum(cells.tested - cells.failed) - passes, 0)
    alike = np.bincount(drifted.unit, minlength=cells.units) * ratio(unmeasured, passes)
    return others * np.maximum(1 - ratio(alike, cells.sum(others)), 0)[cells.unit]


def together(drift: Curves, sudden: Curves) -> Curves:
    """Hazards add. Their errors are independent, so the distances to a bound add in squares."""
    unit = np.arange(len(drift.log_time))
    extra = np.clip(sudden.log_time_at(unit, _SUDDEN_LEVELS[None, None]), -12, 8)
    time = np.sort(np.concatenate([drift.log_time[..., _DRIFT_KNOTS], extra], axis=-1), axis=-1)
    time += np.arange(KNOTS) * 1e-4
    central, squares, larger = np.zeros(time.shape), np.zeros(time.shape), np.zeros(time.shape)
    for cause in (drift, sudden):
        hazard = np.exp(np.clip(cause.log_hazard_at(unit, time), -100, 25))
        middle = cause.members(slice(1)).log_hazard_at(unit, time.reshape(len(unit), 1, -1))
        middle = np.exp(np.clip(middle, -100, 25)).reshape(time.shape)
        central += middle
        squares += (hazard - middle) * np.abs(hazard - middle)
        larger = np.maximum(larger, hazard)
    hazard = np.log(np.maximum(central + np.sign(squares) * np.sqrt(np.abs(squares)), larger))
    least = 0.1 * time
    hazard = np.maximum.accumulate(hazard - least, axis=-1) + least
    return Curves(time.astype(np.float32), hazard.astype(np.float32))


def accounts_for(fitted: Curves, cells: Cells) -> Flags:
    """Whether some curve comes near the failures counted, in every band of ages."""
    hazard = fitted.hazard(cells.unit, np.stack([cells.start, cells.end], axis=1))
    expected = cells.tested[:, None] * -np.expm1(np.minimum(hazard[..., 0] - hazard[..., 1], 0))
    expected = expected[:, : curves.UNSEEN]
    ages = np.rint(np.log(cells.end) / 0.4).astype(np.intp) + 32
    keys, band = np.unique(cells.unit * 64 + ages, return_inverse=True)
    seen, most, least = (
        np.sqrt(total(band, values, len(keys)))
        for values in (cells.failed, expected.max(axis=1), expected.min(axis=1))
    )
    # A count's square root has SD 1/2. Hidden failures are unsafe, so the test leans their way.
    wrong = (seen > 1.1 * most + 1.25) | (least > 1.4 * seen + 1.5)
    return total(keys // 64, wrong, cells.units) == 0


def unwarned(changes: Changes, far_off: Floats) -> Flags:
    """Units in which most failures were `far_off` the rest, with few instruments close behind."""
    near = changes.take(changes.used > _NEAR)
    failed, close = (
        total(near.unit, rows, len(far_off)) for rows in (near.used > 1, near.used < 1)
    )
    return (2 * far_off > failed) & (close < _QUEUE * failed)


def heed_counts(fitted: Curves, units: Ints, counted: Curves, target: Floats) -> None:
    """Let failures that errors did not foretell multiply as fast as their counts allow."""
    steep = slice(curves.HIGH.stop - 2, curves.HIGH.stop)
    level = np.log(-np.log(target))[:, None, None]
    by_counts = counted.log_time_at(np.arange(len(units)), level)[:, CENTRAL, 0]
    sooner = by_counts < fitted.log_time_at(units, level)[:, CENTRAL, 0]
    for name in ("log_time", "log_hazard"):
        ours, theirs = getattr(fitted, name), getattr(counted, name)
        ours[units, curves.COUNTED] = theirs[:, steep]
        ours[units[sooner], CENTRAL] = theirs[sooner, CENTRAL]
