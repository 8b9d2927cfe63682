"""The whole model: the hazard of drift, from the errors, plus that of all else, from verdicts."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from methods.forecast import tuned
from methods.forecast.arrays import Columns, Flags, Floats, Ints, total
from methods.forecast.cells import Cells, Changes, Uses
from methods.forecast.curves import LOG_RANGE, Curves
from methods.forecast.drift import Drift, fit_drift
from methods.forecast.grid import HIDDEN_DRAWS, LIFE_DRAWS, LIFE_LEVELS, LOG_AGES
from methods.forecast.hazards import as_counts, levelled, per_failure
from methods.forecast.lives import drift_hazards, drifted
from methods.forecast.shapes import fit_shapes


@dataclass(frozen=True)
class Terms(Columns):
    """What is known of each group beside its tests.

    `unit` is about the oldest age tested in its model, and `interval` the assigned one, both in
    years. Groups of one `family` lend to each other, unless that is -1.
    """

    unit: Floats
    interval: Floats
    target: Floats
    family: Ints


@dataclass(frozen=True)
class Fit:
    """Each group's `curves`, and whether its errors were `measured` well enough to inform them.

    For those, `sudden` is log H [group, age], averaged, of the failures that drift does not
    explain. `overlooked` counts passes whose errors were beyond the limit, and `unseen` the
    failures that the passes' errors imply but the verdicts lack. Each is zero unless the errors
    and the verdicts disagree.
    """

    curves: Curves
    measured: Flags
    drift: Drift
    sudden: Floats
    overlooked: Floats
    unseen: Floats


def fit(cells: Cells, uses: Uses, changes: Changes, terms: Terms) -> Fit:
    """Fit groups that each have at least one cell."""
    groups = len(terms.unit)
    sound = total(cells.group[uses.cell], uses.count * ~uses.failed, groups)
    passed = total(cells.group, cells.tested - cells.failed, groups)
    measured = (sound >= tuned.LEAST_MEASURED) & (sound >= tuned.LEAST_MEASURED_SHARE * passed)
    uses = uses.take(measured[cells.group[uses.cell]])
    changes = changes.take(measured[cells.group[changes.cell]])
    drift = fit_drift(cells, changes, terms.unit, np.where(measured, terms.family, -1))
    by_drift = drifted(cells, uses, drift)

    explained = total(uses.cell, uses.count * by_drift * uses.failed, len(cells.group))
    rest = np.maximum(cells.failed - explained, 0)
    # One that failed by drift can no longer be seen to fail suddenly.
    others = replace(cells, tested=cells.tested - (cells.failed - rest) // 2, failed=rest)
    oldest = cells.age(groups, 0.9)
    hazard = np.exp(_from_verdicts(others, terms, measured, oldest)) + _hidden(terms, oldest)
    sudden = Curves(terms.unit, np.log(hazard)).averaged().log_hazard[..., 0]
    if len(rows := np.flatnonzero(measured)):
        hazard[rows] += np.exp(drift_hazards(cells, uses, drift, terms.unit, rows))
    curves = Curves(terms.unit, np.minimum(np.log(hazard), LOG_RANGE))
    return Fit(curves, measured, drift, sudden, *_disagreement(cells, uses, by_drift, groups))


def _from_verdicts(cells: Cells, terms: Terms, sudden: Flags, oldest: Floats) -> Floats:
    """log H from counts of failures. For `sudden` groups it is only a part of the hazard."""
    counts, groups = as_counts(cells, terms.unit), len(sudden)
    lives = total(cells.group, cells.tested * (cells.end - cells.start), groups) / oldest
    # The two failures added keep a further real one from ever lengthening an interval.
    share = (total(cells.group, cells.failed, groups) + 2) / lives
    # A lognormal life's slope grows as the root of this logarithm, far into its tail.
    rarity = np.sqrt(np.maximum(np.log(share) / np.log(tuned.RARE), 1))
    median = np.where(sudden, tuned.SUDDEN_MEDIAN, tuned.LIFE.median * rarity)
    # A shape of all failures and one of the sudden alone tell nothing of each other.
    family = np.where(terms.family < 0, -1, 2 * terms.family + sudden)
    shapes = fit_shapes(counts, median, tuned.LIFE.spread, family)
    skew = np.where(sudden, tuned.SUDDEN_SKEW, tuned.LIFE_SKEW) / tuned.LIFE.spread**2
    curves = per_failure(shapes.drawn(LIFE_DRAWS, skew[:, None, None]), counts)
    failures = total(counts.group, counts.count, groups)
    return levelled(curves, failures, np.where(sudden, tuned.UNSEEN, 1), LIFE_LEVELS)


def _hidden(terms: Terms, oldest: Floats) -> Floats:
    """H of a wear-out that a few curves have, and that starts after the oldest age tested.

    It stops at twice the hazard that the target allows: it is there to hold back a bound, and
    should not write off the whole batch in the averages.
    """
    life = np.maximum(tuned.HIDDEN_INTERVALS * terms.interval, tuned.HIDDEN_AGES * oldest)[:, None]
    ages = (terms.unit[:, None] * np.exp(LOG_AGES) / life) ** tuned.HIDDEN_SHAPE
    rise = np.maximum(ages - (oldest[:, None] / life) ** tuned.HIDDEN_SHAPE, 0)
    rise = (np.minimum(rise, 2) * -np.log(terms.target)[:, None]).astype(np.float32)
    return rise[..., None] * (ndtr(HIDDEN_DRAWS) < tuned.HIDDEN_SHARE)


def _disagreement(cells: Cells, uses: Uses, by_drift: Flags, groups: int) -> tuple[Floats, Floats]:
    """Where the errors show clearly more failures than the verdicts: see `Fit`.

    Past the limit the errors should thin out as they do before it: with n₂ and then n₁ in the two
    bands just inside, about n₁²/n₂ lie in the next. Normal errors give over a third of that.
    """
    group, band = cells.group[uses.cell], np.log(uses.used) / np.log(tuned.NEAR_LIMIT**2)
    failed = total(cells.group, cells.failed, groups)
    overlooked, near, inner = (
        total(group, uses.count * ~uses.failed * rows, groups)
        for rows in (by_drift, (band >= 0) & (band < 1), (band >= 1) & (band < 2))
    )
    implied = near * np.minimum(near / np.maximum(inner, 1), 1) / 3

    def beyond_chance(shown: Floats, counted: Floats) -> Flags:
        return shown - 3 * np.sqrt(shown) > tuned.CLEARLY * counted

    return (
        overlooked * beyond_chance(overlooked + failed, failed),
        implied * beyond_chance(implied, failed + overlooked),
    )
