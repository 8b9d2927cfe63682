"""One fit for each unit: from measured errors if they account for its counts, else from those."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from methods.forecast import curves
from methods.forecast.arrays import Flags, Floats, Ints
from methods.forecast.causes import accounts_for, heed_counts, together, unexplained, unwarned
from methods.forecast.cells import Cells
from methods.forecast.changes import Changes, Evidence, Powers, fit_powers, outliers, weigh_changes
from methods.forecast.counts import fit_counts, shapes_of_relatives
from methods.forecast.curves import Curves
from methods.forecast.exponents import SAMPLING_PART, SHAPES, SUDDEN_SHAPES
from methods.forecast.lives import fit_lives

_LEAST_MEASURED = 20
_LEAST_MEASURED_SHARE = 0.2
_BLOCK = 64  # units at a time, to stay in the processor's cache


@dataclass(frozen=True)
class Fit:
    """For each unit: its curves, whether they rest on errors, and whether counts overruled those.

    A unit `has_errors` if it has enough to show how they move, even where counts give its curves.
    `surprises` are the failures of which a measured instrument's own errors give no warning, and
    a unit is `unwarned` if those are most of its failures.
    """

    curves: Curves
    has_errors: Flags
    measured: Flags
    overruled: Flags
    unwarned: Flags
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
        has_errors=enough,
        measured=np.zeros(units, dtype=bool),
        overruled=np.zeros(units, dtype=bool),
        unwarned=np.zeros(units, dtype=bool),
        powers=Powers(np.ones((units, len(SAMPLING_PART))), np.zeros(units)),
        surprises=replace(cells, failed=np.zeros(len(cells.unit))),
    )
    result.powers.put(np.flatnonzero(enough), fit_powers(evidence.take(enough), family[enough], z))
    for block, some in blocks:
        _fit_errors(result, block, cells, some, target[block], z)
    if (counted := ~result.measured | result.unwarned).any():
        hint = shapes_of_relatives(cells, family)
        for block, _ in _blocks(counted, 8 * _BLOCK):
            fitted = fit_counts(
                _cells_of(cells, block)[1], target[block], z, SHAPES, hint.take(block)
            )
            measured = result.measured[block]
            result.curves.put(block[~measured], fitted.take(~measured))
            heed_counts(
                result.curves, block[measured], fitted.take(measured), target[block[measured]]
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
    drift, unbroken = fit_lives(changes, powers, cells.age(0.9), target, z)

    sudden = unexplained(cells, changes)
    if (seen := cells.sum(sudden) > 0).any():
        lost = fit_counts(replace(cells, failed=sudden).of(seen), target[seen], z, SUDDEN_SHAPES)
        drift.put(np.flatnonzero(seen), together(drift.take(seen), lost))
    # The likelihood bound on a steady hazard that no instrument of the sample happened to meet.
    rate = z * z / 2 / cells.sum(cells.tested * (cells.end - cells.start))
    drift.log_hazard[:, curves.UNSEEN] = drift.log_time[:, curves.UNSEEN] + np.log(rate)[:, None]

    agrees = accounts_for(drift, cells)
    result.curves.put(block, drift)
    share = np.bincount(changes.unit) / cells.sum(cells.tested)
    usable = unbroken & (share >= _LEAST_MEASURED_SHARE)
    result.measured[block], result.overruled[block] = usable & agrees, usable & ~agrees
    far = outliers(changes, powers)
    far_off = cells.count(far.unit, far.start, far.end)
    result.unwarned[block] = unwarned(changes, cells.sum(far_off))
    result.surprises.failed[rows] = np.minimum(sudden + far_off, cells.failed)
