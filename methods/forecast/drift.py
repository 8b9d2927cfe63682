"""How measured errors move: the noise, the wander, and the clock that the steady part follows.

Over a span from a to b, an error changes by r·(Λ(b) − Λ(a)) + wander + noise. The rate r is the
instrument's own, and the clock Λ is its batch's: a curve as in `shapes`, whose slope is the power
of age. The clock is read chiefly from how the spread of the changes grows, which a bench's offset
leaves alone.
"""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from methods.forecast import tuned
from methods.forecast.arrays import Flags, Floats, Ints, quantile, ratio, total
from methods.forecast.cells import CELL_WIDTH, Cells, Changes
from methods.forecast.shapes import Counts, Shapes, fit_shapes

_KEYS = ("cell", "point", "paired", "speed")
_LEAST = 5  # changes, to give a variance


@dataclass(frozen=True)
class Drift:
    """For each group: the `clock`, the variance of a reading's `noise`, and the share of a change's
    variance that is `wander`. A change faster than `sudden` a year is no drift. `lean` is the
    share of the changes' mean square that their mean makes up.

    `changes` holds those that are drift, one row for each cell, test point and pairing. `static`
    is the variance in each row that was there whatever the span: noise, or the errors when new.
    """

    clock: Shapes
    noise: Floats
    wander: Floats
    sudden: Floats
    lean: Floats
    changes: Changes
    static: Floats


@dataclass(frozen=True)
class _Moments:
    """Of some changes. `static` is the variance that is no drift, and `doubt` the SD of that."""

    count: Floats
    mean: Floats
    variance: Floats
    static: Floats
    doubt: Floats

    @classmethod
    def of(
        cls, sums: tuple[Floats, ...], paired: Flags, noise: Floats, doubt: Floats
    ) -> "_Moments":
        """From their count, sum and sum of squares, and the variance of a reading's noise."""
        count, mean = sums[0], ratio(sums[1], sums[0])
        variance = np.maximum(ratio(sums[2] - sums[1] * mean, count - 1), 1e-8)
        usual = np.where(paired, 2 * noise, tuned.NEW_SPREAD**2)
        static = np.minimum(usual, tuned.STATIC_MOST * variance)
        return cls(count, mean, variance, static, np.where(paired, 2 * doubt, usual / 2))

    @property
    def net(self) -> Floats:
        return self.variance - self.static

    def sizes(self) -> list[tuple[Floats, Floats]]:
        """Two measures of how far the clock ran, each with the variance of its logarithm.

        One is the changes' SD. The other is their mean, which the offsets of its two campaigns
        blur, and one of those in the opposite way in the next span: three variances in all.
        """
        count, mean = np.maximum(self.count, 1), np.maximum(np.abs(self.mean), 1e-4)
        return [
            (np.sqrt(self.net), (self.variance**2 / (2 * count) + self.doubt**2 / 4) / self.net**2),
            (mean, (3 * tuned.BENCH_OFFSET**2 + self.variance / count) / mean**2),
        ]


def fit_drift(cells: Cells, changes: Changes, unit: Floats, family: Ints) -> Drift:
    """The drift of every group. One with no changes gets the prior."""
    groups = len(unit)
    usual = quantile(cells.group[changes.cell], changes.speed, changes.count, groups, 0.8)
    sudden = tuned.SUDDEN_RATIO * np.nan_to_num(usual, nan=np.inf)
    changes = _merged(changes.take(changes.speed <= sudden[cells.group[changes.cell]]))
    spans = cells.take(changes.cell)
    group, anchored = spans.group, 2 * changes.anchored >= changes.linked
    noise, doubt = _noise(changes, group, groups)
    whole, now, before = (
        _Moments.of(sums, paired, noise[group], doubt[group])
        for sums, paired in (
            ((changes.count, changes.total, changes.square), changes.paired),
            ((changes.linked, changes.linked_total, changes.linked_square), changes.paired),
            ((changes.linked, changes.before_total, changes.before_square), anchored),
        )
    )
    # Test points move together, so several of them tell no more than one.
    points = np.bincount(2 * changes.cell + changes.paired)[2 * changes.cell + changes.paired]

    # A pair of changes shares its middle reading, whose noise shows as a negative covariance.
    covariance = ratio(changes.product - changes.linked_total * before.mean, changes.linked - 1)
    lasting = np.clip((covariance + noise[group]) / np.sqrt(now.net * before.net), 0, 1)
    pairs = (changes.linked >= _LEAST) * anchored * changes.linked / points
    wandered = total(group, pairs * (1 - lasting), groups) + tuned.WANDER * tuned.LEAST_MEASURED
    wander = wandered / (total(group, pairs, groups) + tuned.LEAST_MEASURED)
    # Those that came back had the smaller changes. A steady rate is as small in the next span, but
    # wander is not, and is set against that of all who were tested before.
    everyone = _in_span_before(spans, changes, whole.variance) / before.variance
    widened = np.where(anchored, np.fmax(everyone, 1), 1) ** wander[group]
    before = replace(before, variance=before.variance * widened)

    # Spans from new make one stratum for each test point, and each linked pair of spans its own.
    start = np.where(changes.paired, spans.start, 0)
    earlier = np.where(anchored, spans.start - ratio(changes.before_years, changes.linked), 0)
    from_new = (spans.start == 0) & (changes.count >= _LEAST)
    linked, own = (changes.linked >= _LEAST) & (spans.start > 0), -1 - np.arange(len(group))
    parts = []
    for rows, stratum, a, b, moments in (
        (from_new, 2 * changes.point + changes.paired, start, spans.end, whole),
        (linked, own, start, spans.end, now),
        (linked, own, earlier * (earlier > 1e-3 * spans.start), spans.start, before),
    ):
        # A size known to a relative variance v tells as much as a Poisson count of 1/v does.
        for kind, (size, error) in enumerate(moments.sizes()):
            count = 1 / (error + tuned.COUNT_FLOOR**2) / points
            ages = (a / unit[group], b / unit[group])
            parts.append(Counts(group, 2 * stratum + kind, *ages, count, count / size).take(rows))
    counts = Counts.joined(parts)
    counts = counts.take(np.lexsort((counts.stratum, counts.group)))

    square = total(group, changes.square, groups)
    lean = ratio(total(group, changes.total * whole.mean, groups), square)
    # The square passes half where the rates' SD is under two thirds of their mean.
    median = tuned.POWER.median * tuned.TIGHT**lean**2
    clock = fit_shapes(counts, median, tuned.POWER.spread, family)
    return Drift(clock, noise, wander, sudden, lean, changes, whole.static)


def _in_span_before(spans: Cells, changes: Changes, values: Floats) -> Floats:
    """The value of the like row whose span ends where each row's begins; NaN if there is none."""
    series = (spans.group * (changes.point.max(initial=0) + 1) + changes.point) * 2 + changes.paired
    ends, starts = (
        series * 1024 + np.rint(np.log(np.maximum(age, 1e-3)) / (2 * CELL_WIDTH) + 512)
        for age in (spans.end, spans.start)
    )
    # Of several that end there, the fullest.
    order = np.lexsort((-changes.count, ends))
    found = order[np.minimum(np.searchsorted(ends[order], starts), len(order) - 1)]
    return np.where(ends[found] == starts, values[found], np.nan)


def _noise(changes: Changes, group: Ints, groups: int) -> tuple[Floats, Floats]:
    """The variance of a reading's noise, and the SD of that estimate.

    Noise in a first reading comes back, with the opposite sign, in the change that follows it. The
    prior is `BENCH_NOISE` squared, give or take as much again.
    """
    covariance = changes.origin_change - ratio(changes.origin * changes.fresh_total, changes.fresh)
    scatter = tuned.NEW_SPREAD**2 * ratio(changes.square, changes.count) + 1e-6
    precision = np.maximum(changes.fresh - 1, 0) / scatter
    prior = tuned.BENCH_NOISE**2
    told = total(group, precision, groups) + 1 / prior**2
    echo = total(group, -covariance / scatter, groups) + 1 / prior
    return np.maximum(echo / told, prior / 16), told**-0.5


def _merged(changes: Changes) -> Changes:
    """The classes of speed added up."""
    key = (changes.cell * (changes.point.max(initial=0) + 1) + changes.point) * 2 + changes.paired
    _, first, row = np.unique(key, return_index=True, return_inverse=True)
    names = [field.name for field in fields(changes) if field.name not in _KEYS]
    sums: dict[str, Any] = {name: total(row, getattr(changes, name), 0) for name in names}
    return replace(changes.take(first), **sums)
