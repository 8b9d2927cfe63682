"""The measured errors of each group and test point (a *series*), in limits, summed by wear."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from methods.arrays import Array
from transforms.groups import Groups, greatest, integers, least
from transforms.published.error_sums import ADJUSTED, AGED, NEW, centre_and_scale, wear_step
from transforms.sums import Sums

LEAST_SAMPLE = 3


@dataclass(frozen=True)
class Samples:
    """Sums over samples of errors: their number, wear, span, error and squared error."""

    count: Array
    wear: Array
    span: Array
    error: Array
    square: Array

    @property
    def age(self) -> Array:
        """The mean wear."""
        return self.wear / self.count

    @property
    def mean(self) -> Array:
        """The mean error."""
        return self.error / self.count

    @property
    def sd(self) -> Array:
        """The sample SD; 0 where it is only the rounding of the sums."""
        variance = (self.square - self.error * self.mean) / (self.count - 1)
        return np.sqrt(np.where(variance <= 1e-10 * self.mean**2 + 1e-13, 0, variance))

    def pooled(self, into: Array, size: int, which: Array | float = 1) -> "Samples":
        """The samples chosen by `which`, added up under the numbers `into`."""
        return Samples(*(np.bincount(into, np.where(which, v, 0), size) for v in self._sums))

    def where(self, condition: Array, otherwise: "Samples") -> "Samples":
        """These samples where a condition holds, else the others."""
        pairs = zip(self._sums, otherwise._sums, strict=True)
        return Samples(*(np.where(condition, *pair) for pair in pairs))

    @property
    def _sums(self) -> list[Array]:
        return list(vars(self).values())


@dataclass(frozen=True)
class Changes:
    """Each series' changes of error between verifications, and the errors that they began from.

    `sums` are the raw ones, named as in `error_sums`.
    """

    pairs: Array
    drift: Array
    variance: Array
    start: Samples
    sums: Mapping[str, Array]


@dataclass(frozen=True)
class Ages:
    """Each series' earliest and latest samples, and how many well-separated ages it has (to 3)."""

    earliest: Samples
    latest: Samples
    distinct: Array
    least_cell: Array


class Series:
    """The series of every batch, then of every model. A group's are in order of test point.

    `lower` and `upper` are each one's tightest limits, and `only` is 1 or −1 where it has only the
    upper or only the lower. An error of z in limits is `centre + z * scale` in their unit.
    """

    def __init__(self, sums: Mapping[str, Sums], groups: Groups) -> None:
        self.groups, self._sums = groups, sums
        limits = sums["limits"].by_group(groups)
        self._keys = limits.keys.with_row_index("series")
        self.group, self.test_point = limits.key("group"), limits.keys["test_point"]
        self.lower, self.upper = -limits["below"], limits["upper"]
        self.centre, self.scale = centre_and_scale(self.lower, self.upper)
        self.only = np.isinf(self.lower) * 1 - np.isinf(self.upper)

    def __len__(self) -> int:
        return len(self.group)

    @cached_property
    def start(self) -> Samples:
        """The errors with which instruments begin to wear: new, or as left after adjustment."""
        series, slot, cells = self._cells
        new, adjusted = (cells.pooled(series, len(self), slot == s) for s in (NEW, ADJUSTED))
        always = self.groups.always_adjusted[self.group]
        return adjusted.where((adjusted.count > new.count) & (always | (new.count < 30)), new)

    @cached_property
    def aged(self) -> tuple[Array, Samples]:
        """The as-found errors at each step of wear, and whose they are."""
        series, slot, cells = self._cells
        kept = slot >= AGED
        return series[kept], Samples(*(values[kept] for values in vars(cells).values()))

    @cached_property
    def ages(self) -> Ages:
        """A campaign spreads over some ages, and a few stragglers must not stand for one.

        So an end of the range is the outermost cell of a fair size, pooled with the cells beyond
        it and those within a quarter of its span.
        """
        (series, cells), size = self.aged, len(self)
        fair = np.minimum(greatest(series, cells.count, size) / 2, 30)
        anchors = np.where(cells.count >= fair[series], cells.age, np.nan)
        first, last = least(series, anchors, size), greatest(series, anchors, size)
        span = np.where(anchors == last[series], cells.span / cells.count, np.nan)
        step = wear_step(self.groups)[self.group]
        width = np.maximum(0.6 * step, 0.24 * greatest(series, span, size))
        late = cells.age > (last - width)[series]
        early = ~late & (cells.age < (first + width)[series]) & (first < last - 1.5 * width)[series]
        earliest, latest = cells.pooled(series, size, early), cells.pooled(series, size, late)
        between = (anchors >= (first + width)[series]) & ~late
        found = [sample.count >= LEAST_SAMPLE for sample in (self.start, earliest, latest)]
        from_start = found[0] & ((self.start.count >= fair) | ~found[1])
        distinct = np.sum([*found, np.bincount(series, between, size) > 0], axis=0)
        return Ages(
            self.start.where(from_start, earliest),
            latest,
            distinct,
            np.maximum(fair / 3, LEAST_SAMPLE),
        )

    @cached_property
    def changes(self) -> Changes:
        """Ratios of sums, so that a very short span does not magnify its measurement noise."""
        pairs, measuring = self._sums["changes"], self._sums["measured_starts"].key("batch")
        # Adjustments are taken to leave no error only in a batch that never measures one.
        pairs = pairs.take((pairs.key("measured") > 0) | ~np.isin(pairs.key("batch"), measuring))
        pairs = pairs.by_group(self.groups)
        series = self._series_of(pairs)
        sums = {name: np.bincount(series, pairs[name], len(self)) * 1.0 for name in pairs.totals}
        n, st, stt = sums["count"], sums["t1"], sums["t2"]
        starts = np.bincount(series, pairs["count"] * pairs.key("measured"), len(self)) * 1.0
        drift = sums["d"] / st
        scatter = np.maximum(sums["dd"] - 2 * drift * sums["dt1"] + drift**2 * stt, 0)
        start = Samples(starts, 0 * n, 0 * n, sums["start"], sums["start2"])
        return Changes(n, drift, scatter / (st - stt / st), start, sums)

    def worst(self, years: Array, usable: Array) -> "Choice":
        """Each group's usable series with the shortest time; NaN counts as the longest."""
        rows = np.flatnonzero(usable)
        rows = rows[np.lexsort((years[rows], self.group[rows]))]
        groups, first = np.unique(self.group[rows], return_index=True)
        chosen = np.full(len(self.groups), -1)
        chosen[groups] = rows[first]
        return Choice(chosen)

    def any_in_group(self, condition: Array) -> Array:
        """Whether a condition holds for some series of each group."""
        return np.bincount(self.group[condition], minlength=len(self.groups)) > 0

    @property
    def lopsided(self) -> Array:
        """The groups that have limits other than ±Δ."""
        return self.any_in_group(self.upper != -self.lower)

    @cached_property
    def _cells(self) -> tuple[Array, Array, Samples]:
        """Each cell's series, slot and sums."""
        cells = self._sums["errors"].by_group(self.groups)
        sums = (cells[name] for name in ("count", "wear", "span", "error", "square"))
        return self._series_of(cells), cells.key("slot"), Samples(*sums)

    def _series_of(self, cells: Sums) -> Array:
        on = ["group", "test_point"]
        joined = cells.keys.join(self._keys, on, "left", nulls_equal=True, maintain_order="left")
        return integers(joined["series"])


@dataclass(frozen=True)
class Choice:
    """One series for each group; −1 where it has none."""

    series: Array

    @property
    def missing(self) -> Array:
        """The groups with none."""
        return self.series < 0

    def of(self, values: Array) -> Array:
        """The chosen series' values, by group; NaN or False where there is none."""
        return np.append(values, False if values.dtype == bool else np.nan)[self.series]

    def text(self, values: pl.Series) -> pl.Series:
        """The same for text."""
        return values.extend_constant(None, 1).gather(self.series)
