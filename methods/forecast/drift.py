"""How measured errors move: the noise, the wander, and the clock that the steady part follows.

Over a span from a to b, an error changes by r·(Λ(b) − Λ(a)) + wander + noise. The rate r is the
instrument's own, and the clock Λ is its batch's: a curve as in `shapes`, whose slope is the power
of age. The clock is read chiefly from how the spread of the changes grows, which a bench's offset
leaves alone.
"""

from dataclasses import dataclass, fields, replace

import numpy as np

from methods.forecast import tuned
from methods.forecast.arrays import Columns, Floats, Ints, quantile, ratio, total
from methods.forecast.cells import Cells, Changes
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
class _Moments(Columns):
    count: Floats
    mean: Floats
    variance: Floats

    @classmethod
    def of(cls, count: Floats, sums: Floats, squares: Floats) -> "_Moments":
        mean = ratio(sums, count)
        return cls(count, mean, np.maximum(ratio(squares - sums * mean, count - 1), 1e-8))


def fit_drift(cells: Cells, changes: Changes, unit: Floats, family: Ints) -> Drift:
    """The drift of every group. One with no changes gets the prior."""
    groups = len(unit)
    usual = quantile(cells.group[changes.cell], changes.speed, changes.count, groups, 0.8)
    sudden = tuned.SUDDEN_RATIO * np.nan_to_num(usual, nan=np.inf)
    changes = _merged(changes.take(changes.speed <= sudden[cells.group[changes.cell]]))
    spans = cells.take(changes.cell)
    group = spans.group

    noise, doubt = _noise(changes, group, groups)
    whole = _Moments.of(changes.count, changes.total, changes.square)
    now = _Moments.of(changes.linked, changes.linked_total, changes.linked_square)
    before = _Moments.of(changes.linked, changes.before_total, changes.before_square)
    anchored = 2 * changes.anchored >= changes.linked

    def static(moments: _Moments, paired: np.ndarray) -> tuple[Floats, Floats]:
        """The variance that is no drift, which is never most of the whole; and its own SD."""
        usual = np.where(paired, 2 * noise[group], tuned.NEW_SPREAD**2)
        most = tuned.STATIC_MOST * moments.variance
        return np.minimum(usual, most), np.where(paired, 2 * doubt[group], usual / 2)

    # Spans from new make one stratum for each test point, and each linked pair of spans its own.
    start = np.where(changes.paired, spans.start, 0)
    earlier = np.where(anchored, spans.start - ratio(changes.before_years, changes.linked), 0)
    linked = (changes.linked >= _LEAST) & (spans.start > 0)
    own = -1 - np.arange(len(group))
    # Test points move together, so several of them tell no more than one.
    points = np.bincount(2 * changes.cell + changes.paired)[2 * changes.cell + changes.paired]
    series = [
        (2 * changes.point + changes.paired, start, spans.end, whole, changes.paired),
        (own, start, spans.end, now, changes.paired),
        (own, earlier * (earlier > 1e-3 * spans.start), spans.start, before, anchored),
    ]
    chosen = [(spans.start == 0) & (changes.count >= _LEAST), linked, linked]
    parts = []
    for (stratum, a, b, moments, paired), rows in zip(series, chosen, strict=True):
        for kind, (size, error) in enumerate(_sizes(moments, *static(moments, paired))):
            count = 1 / (error + tuned.COUNT_FLOOR**2) / points
            ages = (a / unit[group], b / unit[group])
            parts.append(Counts(group, 2 * stratum + kind, *ages, count, count / size).take(rows))
    counts = Counts.joined(parts)
    counts = counts.take(np.lexsort((counts.stratum, counts.group)))

    # A pair of changes shares its middle reading, whose noise shows as a negative covariance.
    covariance = ratio(changes.product - changes.linked_total * before.mean, changes.linked - 1)
    net = [each.variance - static(each, np.True_)[0] for each in (now, before)]
    lasting = np.clip((covariance + noise[group]) / np.sqrt(net[0] * net[1]), 0, 1)
    pairs = (changes.linked >= _LEAST) * anchored * changes.linked / points
    wandered = total(group, pairs * (1 - lasting), groups) + tuned.WANDER * tuned.LEAST_MEASURED
    square = total(group, changes.square, groups)
    lean = ratio(total(group, changes.total * whole.mean, groups), square)
    return Drift(
        fit_shapes(counts, tuned.POWER.median * tuned.TIGHT**lean**4, tuned.POWER.spread, family),
        noise,
        wandered / (total(group, pairs, groups) + tuned.LEAST_MEASURED),
        sudden,
        lean,
        changes,
        static(whole, changes.paired)[0],
    )


def _sizes(moments: _Moments, static: Floats, doubt: Floats) -> list[tuple[Floats, Floats]]:
    """Two measures of how far the clock ran, each with the variance of its logarithm.

    One is the SD of the changes. The other is their mean, which the offsets of two campaigns blur.
    """
    net, count = moments.variance - static, np.maximum(moments.count, 1)
    mean = np.maximum(np.abs(moments.mean), 1e-4)
    return [
        (np.sqrt(net), (moments.variance**2 / (2 * count) + doubt**2 / 4) / net**2),
        (mean, (2 * tuned.BENCH_OFFSET**2 + moments.variance / count) / mean**2),
    ]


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
    return replace(changes.take(first), **{n: total(row, getattr(changes, n), 0) for n in names})
