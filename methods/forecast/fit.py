"""One fit for each unit: from measured errors if they account for its counts, else from those."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from methods.forecast import curves
from methods.forecast.arrays import Flags, Floats, Ints, ratio, total
from methods.forecast.cells import Cells
from methods.forecast.changes import Changes, Evidence, Powers, fit_powers, outliers, weigh_changes
from methods.forecast.counts import fit_counts, shapes_of_relatives
from methods.forecast.curves import KNOTS, Curves
from methods.forecast.exponents import SAMPLING_PART, SHAPES, SUDDEN_SHAPES
from methods.forecast.lives import fit_lives

_LEAST_MEASURED = 20
_LEAST_MEASURED_SHARE = 0.2
_BLOCK = 64  # units at a time, to stay in the processor's cache
_DRIFT_KNOTS = np.linspace(0, KNOTS - 1, KNOTS - 12).round().astype(int)
_SUDDEN_LEVELS = np.linspace(np.log(1e-4), np.log(4), 12)


@dataclass(frozen=True)
class Fit:
    """For each unit: its curves, whether they rest on errors, and whether counts overruled those.

    A unit `has_errors` if it has enough to show how they move, even where counts give its curves.
    `surprises` are the failures of which a measured instrument's own errors give no warning.
    """

    curves: Curves
    has_errors: Flags
    measured: Flags
    overruled: Flags
    powers: Powers
    surprises: Cells


def quantile_of(confidence: float) -> float:
    """The normal quantile of a one-sided confidence; never quite 0."""
    return max(float(ndtri(confidence)), 0.01)


def fit(cells: Cells, changes: Changes, family: Ints, target: Floats, confidence: float) -> Fit:
    """Fit every unit. `changes` are sorted by unit, and are among the verifications in `cells`.

    Units with the same `family`, other than -1, are batches of one model.
    """
    units, z = len(target), quantile_of(confidence)
    count = np.bincount(changes.unit, minlength=units)
    enough = count >= _LEAST_MEASURED
    changes = changes.of(enough)
    evidence, blocks = Evidence.none(units), []
    for block, first in _blocks(enough, _BLOCK):
        some = changes.take(slice(*np.searchsorted(changes.unit, [first, first + len(block)])))
        some = replace(some, unit=some.unit - first)
        evidence.put(block, weigh_changes(some, len(block)))
        blocks.append((block, some))

    result = Fit(
        Curves.blank(units),
        enough,
        np.zeros(units, dtype=bool),
        np.zeros(units, dtype=bool),
        Powers(np.ones((units, len(SAMPLING_PART))), np.zeros(units)),
        replace(cells, failed=np.zeros(len(cells.unit))),
    )
    result.powers.put(np.flatnonzero(enough), fit_powers(evidence.take(enough), family[enough], z))
    for block, some in blocks:
        _fit_errors(result, block, cells, some, target[block], z)
    if not result.measured.all():
        hint = shapes_of_relatives(cells, family)
        for block, _ in _blocks(~result.measured, 8 * _BLOCK):
            counted = _cells_of(cells, block)[1]
            result.curves.put(
                block, fit_counts(counted, target[block], z, SHAPES, hint.take(block))
            )
    return result


def _blocks(chosen: Flags, size: int) -> list[tuple[Ints, int]]:
    units = np.flatnonzero(chosen)
    return [(units[first : first + size], first) for first in range(0, len(units), size)]


def _cells_of(cells: Cells, block: Ints) -> tuple[Ints, Cells]:
    rows = np.arange(*np.searchsorted(cells.unit, [block[0], block[-1] + 1]))
    rows = rows[np.isin(cells.unit[rows], block)]
    return rows, replace(cells.take(rows), unit=np.searchsorted(block, cells.unit[rows]))


def _fit_errors(
    result: Fit, block: Ints, every: Cells, changes: Changes, target: Floats, z: float
) -> None:
    rows, cells = _cells_of(every, block)
    powers = result.powers.take(block)
    drift, unbroken = fit_lives(changes, powers.powers, cells.age(0.9), target, z)

    sudden = _unexplained(cells, changes)
    if (seen := cells.sum(sudden) > 0).any():
        lost = fit_counts(replace(cells, failed=sudden).of(seen), target[seen], z, SUDDEN_SHAPES)
        drift.put(np.flatnonzero(seen), _together(drift.take(seen), lost))
    # Jeffreys' bound on a steady hazard that no instrument of the sample happened to meet.
    rate = ndtri((1 + ndtr(z)) / 2) ** 2 / 2 / cells.sum(cells.tested * (cells.end - cells.start))
    drift.log_hazard[:, curves.UNSEEN] = drift.log_time[:, curves.UNSEEN] + np.log(rate)[:, None]

    agrees = _accounts_for(drift, cells)
    result.curves.put(block, drift)
    share = np.bincount(changes.unit) / cells.sum(cells.tested)
    usable = unbroken & (share >= _LEAST_MEASURED_SHARE)
    result.measured[block], result.overruled[block] = usable & agrees, usable & ~agrees
    far = outliers(changes, powers)
    far_off = cells.count(far.unit, far.start, far.end)
    result.surprises.failed[rows] = np.minimum(sudden + far_off, cells.failed)


def _unexplained(cells: Cells, changes: Changes) -> Floats:
    """Each cell's failures that drift does not account for, such as meters that gave no reading."""
    drifted = changes.take(changes.used > 1)
    others = np.maximum(cells.failed - cells.count(drifted.unit, drifted.start, drifted.end), 0)
    # Where some passes were not measured either, a like share of failures drifted unmeasured.
    passes = total(changes.unit, changes.used < 1, cells.units)
    unmeasured = np.maximum(cells.sum(cells.tested - cells.failed) - passes, 0)
    alike = np.bincount(drifted.unit, minlength=cells.units) * ratio(unmeasured, passes)
    return others * np.maximum(1 - ratio(alike, cells.sum(others)), 0)[cells.unit]


def _together(drift: Curves, sudden: Curves) -> Curves:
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


def _accounts_for(fitted: Curves, cells: Cells) -> Flags:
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
