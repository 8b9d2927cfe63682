"""How far measured errors have moved, and the power of age with which they move."""

from dataclasses import dataclass, replace

import numpy as np

from methods.forecast.arrays import Columns, Flags, Floats, Ints, ratio, renumber, total
from methods.forecast.exponents import MIDDLE, POWERS, SILENT, UNPAIRED_POWERS, Estimate, plausible

_GRID = np.linspace(np.log(0.1), np.log(4), 149)
# No drift is exactly a power of age, so even a huge sample leaves the power uncertain by this part.
_TOLERANCE = 0.08
_BETWEEN_BATCHES = (0.08, 0.25)  # SDs of the power: the least within a model, and among models
_MOST_NOISE = (1 / 9) ** 2  # a bench is allowed a third of the limit, taken as three SD
_LEAST_PAIRS = 10


@dataclass(frozen=True)
class Changes(Columns):
    """A row for each measured verification, over the span from `start` to `end` years.

    Changes count from the instrument's error at time 0, in limits; where that error is not known
    (`paired` is false), from the usual one. `used` is the part of the way to the limit that the
    worst test point has gone: over 1 for a failure, under 1 for a pass. `final` rows are followed
    by no other.

    The rest are means over test points: `size` of change², `echo` of -change·(first error - its
    mean), and, from the verification at `start` (NaN if there was none), `size_before` and `cross`
    of change·earlier change.
    """

    unit: Ints
    start: Floats
    end: Floats
    used: Floats
    used_before: Floats
    final: Flags
    paired: Flags
    size: Floats
    echo: Floats
    size_before: Floats
    cross: Floats

    def of(self, chosen: Flags) -> "Changes":
        """The rows of the chosen units, numbered afresh."""
        if chosen.all():
            return self
        rows, unit = renumber(self.unit, chosen)
        return replace(self.take(rows), unit=unit)


@dataclass(frozen=True)
class Evidence(Columns):
    """What each unit's own changes say: the power, with its standard error either way.

    `noise` is the bench's variance in limits², on the low side.
    """

    power: Floats
    below: Floats
    above: Floats
    paired: Flags
    noise: Floats

    @classmethod
    def none(cls, units: int) -> "Evidence":
        """That of units with no measured errors."""
        silent = np.full((2, units), SILENT)
        return cls(np.ones(units), silent[0], silent[1], np.ones(units, bool), np.zeros(units))


@dataclass(frozen=True)
class Powers(Columns):
    """Five plausible powers for each unit, rising, and the bench's variance in limits²."""

    powers: Floats
    noise: Floats


def weigh_changes(changes: Changes, units: int) -> Evidence:
    """Estimate the power from the growth of the mean squared change."""
    count = np.maximum(np.bincount(changes.unit, minlength=units), 1)
    paired = total(changes.unit, changes.paired, units) / count >= 0.5
    first = changes.start == 0
    across, across_weight = _across_instruments(changes, first, units)
    along, along_weight = _along_instruments(changes, first, units)
    weight = across_weight + along_weight
    power = ratio(across * across_weight + along * along_weight, weight, 1.0)
    tolerance = _TOLERANCE * np.clip(power, 0.5, 2)
    error = np.sqrt(ratio(np.ones(units), weight, SILENT**2) + tolerance**2)

    # The bench's noise at time 0 comes back in every change with its sign reversed. It adds a
    # constant to the squared change, which would pass for slow growth.
    echo = total(changes.unit, changes.echo, units) / count
    echo_error = np.sqrt(total(changes.unit, changes.echo**2, units)) / count
    size = np.maximum(total(changes.unit, changes.size, units) / count, 1e-12)
    least, most = (np.clip(echo + side * echo_error, 0, _MOST_NOISE) for side in (-1, 1))
    # Its part of the squared change at the younger ages, where that is a third smaller.
    noise, most = (np.minimum(3 * variance / size, 0.5) for variance in (least, most))
    # With no first errors their spread is such a constant too, and of unknown size.
    most = np.where(paired, most, 0.5)
    above = np.hypot(error, np.abs(power) * (1 / (1 - most) - 1 / (1 - noise)) / 1.645)
    return Evidence(power / (1 - noise), error, above, paired, np.minimum(least, size / 2))


def fit_powers(evidence: Evidence, family: Ints, z: float) -> Powers:
    """The plausible powers: by a unit's own evidence, its family's, and the assumed range."""
    own = Estimate(evidence.power, evidence.below, evidence.above)
    relatives = own.of_relatives(2 * family + evidence.paired, _BETWEEN_BATCHES)
    deviance = own.deviance(np.exp(_GRID)) + relatives.deviance(np.exp(_GRID))
    deviance += np.where(
        evidence.paired[:, None], POWERS.penalty(_GRID, z), UNPAIRED_POWERS.penalty(_GRID, z)
    )
    powers = np.exp(plausible(np.broadcast_to(_GRID, deviance.shape), deviance, z))
    return Powers(powers, evidence.noise)


def outliers(changes: Changes, fitted: Powers) -> Changes:
    """Failures that moved much further than the rest of their unit, and gave no warning of it."""
    unit, units = changes.unit, len(fitted.noise)
    pace = np.sqrt(changes.size) / changes.end ** fitted.powers[:, MIDDLE].astype(np.float32)[unit]
    count = np.maximum(np.bincount(unit, minlength=units), 1)
    usual = total(unit, pace, units) / count
    usual = total(unit, np.minimum(pace, 2.5 * usual[unit]), units) / count
    rows = np.flatnonzero((changes.used > 1) & (pace > 4.2 * usual[unit]))  # 3.3 SD, if normal
    far = changes.take(rows)
    growth = ratio(far.end, far.start) ** fitted.powers[far.unit, MIDDLE]
    return far.take(~(far.used_before * growth > 0.7))


def _across_instruments(changes: Changes, first: Flags, units: int) -> tuple[Floats, Floats]:
    """The power and its weight, from first spans of different lengths: a log-linear mean."""
    unit, size, time = changes.unit[first], changes.size[first], np.log(changes.end[first])
    key = unit * 512 + np.clip(np.rint(time * 16), -255, 255).astype(np.intp) + 256
    count = np.bincount(key)
    cells = np.flatnonzero(count)
    count, unit = count[cells].astype(float), cells // 512
    time, sums, squares = (total(key, values, 0)[cells] for values in (time, size, size * size))
    tested = total(unit, count, units)
    time = time / count - ratio(total(unit, time, units), tested)[unit]
    spread = total(unit, count * time**2, units)

    slope = np.full(units, 2.0)
    for _ in range(8):
        scaled = sums * np.exp(-slope[unit] * time)
        mean, square = (
            ratio(total(unit, scaled * time**n, units), total(unit, scaled, units)) for n in (1, 2)
        )
        slope = np.clip(slope + np.clip(ratio(mean, square - mean**2 - 1e-9), -1, 1), -2, 10)
    scale = np.exp(-slope[unit] * time)
    scale = ratio(scale, ratio(total(unit, sums * scale, units), tested)[unit])
    scatter = squares * scale**2 - 2 * sums * scale + count
    # A few instruments at an odd age show too little of their own scatter; lend them the unit's.
    pooled = np.maximum(ratio(total(unit, scatter, units), tested), 0.1) * spread
    variance = np.maximum(total(unit, scatter * time**2, units), pooled)
    return slope / 2, 4 * ratio(spread**2, variance) * (tested >= _LEAST_PAIRS)


def _along_instruments(changes: Changes, first: Flags, units: int) -> tuple[Floats, Floats]:
    """The same from instruments measured twice, allowing for those that left at the first time."""
    rows = np.flatnonzero(~first & (changes.size_before >= 0))
    if not len(rows):
        return np.ones(units), np.zeros(units)
    unit, pace = changes.unit[first], changes.size[first] / changes.end[first] ** 2
    passed = changes.used[first] < 1
    tested, passes = (total(unit, flag, units) for flag in (np.ones(len(unit)), passed))
    kept = ratio(total(unit, pace * passed, units) * tested, total(unit, pace, units) * passes, 1)

    pairs = changes.take(rows)
    # Each verification removes more of the worst, and only the first removal is corrected for.
    failing = total(changes.unit, changes.used > 1, units) > 0.1 * tested
    first_end = ratio(total(unit, changes.end[first], units), tested, np.inf)
    pairs = pairs.take(~failing[pairs.unit] | (pairs.start < 1.5 * first_end[pairs.unit]))
    unit, count = pairs.unit, np.bincount(pairs.unit, minlength=units)
    before, after = total(unit, pairs.size_before, units), total(unit, pairs.size, units)
    stretch = ratio(total(unit, pairs.size_before * np.log(pairs.end / pairs.start), units), before)
    carried, growth = ratio(total(unit, pairs.cross, units), before) ** 2, ratio(after, before, 1)
    # What carries over from the first change is the same for those that left; what is new is not
    # in proportion to it, and so is a smaller part of the whole fleet's than of the survivors'.
    whole = np.maximum(carried + (growth - carried) * np.minimum(kept, 1), 1e-6)
    scatter = total(unit, (pairs.size - growth[unit] * pairs.size_before) ** 2, units)
    variance = ratio(scatter, after**2) + ratio(np.full(units, 0.05), count.astype(float))
    weight = ratio(4 * stretch**2, variance) * (count >= _LEAST_PAIRS)
    return ratio(np.log(whole), 2 * stretch, 1), weight
