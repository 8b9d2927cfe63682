"""The measured errors of each group and test point (a *series*), in limits, summed by wear."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from methods.arrays import Array
from transforms.groups import Groups, floats, greatest, integers, least, numbered

LEAST_SAMPLE = 3

_NEW, _ADJUSTED, _AGED, _SLOTS = 0, 1, 2, 256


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
        return np.sqrt(np.where(variance <= 1e-10 * self.mean**2, 0, variance))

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
    """Each series' changes of error between verifications, and the errors that they began from."""

    pairs: Array
    drift: Array
    variance: Array
    start: Samples


@dataclass(frozen=True)
class Ages:
    """Each series' earliest and latest samples, and how many well-separated ages it has (to 3)."""

    earliest: Samples
    latest: Samples
    distinct: Array
    least_cell: Array


class Series:
    """The series of every batch, then of every model. A group's are in order of test point."""

    def __init__(self, readings: pl.DataFrame, groups: Groups) -> None:
        if readings["limit"].null_count() or not (readings["limit"] > 0).all():
            readings = readings.filter(pl.col("limit") > 0)
        self.groups, self._readings = groups, readings
        names, point = _point_numbers(readings["test_point"])
        keys, self._own = numbered(integers(readings["batch_id"]) * len(names) + point)
        batch, point = np.divmod(keys, len(names))
        model_keys, whole = numbered(groups.whole_model[batch] * len(names) + point)
        self._whole = len(keys) + whole
        self.group, point = np.divmod(np.concatenate([keys, model_keys]), len(names))
        self.test_point = names.gather(point)
        own_limit = least(self._own, floats(readings["limit"]), len(self))
        self.limit = np.minimum(own_limit, least(self._whole, own_limit[: len(keys)], len(self)))

    def __len__(self) -> int:
        return len(self.group)

    @cached_property
    def start(self) -> Samples:
        """The errors with which instruments begin to wear: new, or as left after adjustment."""
        series, slot, cells = self._cells
        new, adjusted = (cells.pooled(series, len(self), slot == s) for s in (_NEW, _ADJUSTED))
        always = self.groups.always_adjusted[self.group]
        return adjusted.where((adjusted.count > new.count) & (always | (new.count < 30)), new)

    @cached_property
    def aged(self) -> tuple[Array, Samples]:
        """The as-found errors at each step of wear, and whose they are."""
        series, slot, cells = self._cells
        kept = slot >= _AGED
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
        width = np.maximum(0.6 * self._step[self.group], 0.24 * greatest(series, span, size))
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
        begun = pl.col("start_error")
        if (always := self.groups.frame["renewal_always"]).any():
            # Where a batch's adjustments are never measured, they are taken to leave no error.
            unmeasured = begun.is_null().all().over("batch_id")
            adjusted = pl.lit(always).gather(pl.col("batch_id"))
            begun = begun.fill_null(pl.when(adjusted & unmeasured).then(0))
        rows = (
            self._rows.with_columns(change=(pl.col("error") - begun) / pl.col("limit"))
            .filter("tested", pl.col("change").is_not_null(), pl.col("span_years").is_not_null())
            .select("series", "span_years", "change", pl.col("start_error") / pl.col("limit"))
            .collect()
        )
        series, t, d, start = integers(rows["series"]), *map(floats, rows.get_columns()[1:])
        measured = ~np.isnan(start)
        start = np.where(measured, start, 0)
        n, st, stt, sd, sdt, sdd, starts, ss, sss = (
            self._total(series, values)
            for values in (None, t, t * t, d, d * t, d * d, measured, start, start * start)
        )
        drift = sd / st
        variance = np.maximum(sdd - 2 * drift * sdt + drift**2 * stt, 0) / (st - stt / st)
        return Changes(n, drift, variance, Samples(starts, 0 * n, 0 * n, ss, sss))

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
    def _rows(self) -> pl.LazyFrame:
        return self._readings.lazy().with_columns(series=pl.Series(self._own))

    @cached_property
    def _step(self) -> Array:
        """The wear that one cell covers: a year, or the model's interval if that is shorter."""
        groups = self.groups
        return np.fmin(groups.assigned[groups.batch_count :], 1)[groups.model_id]

    @cached_property
    def _cells(self) -> tuple[Array, Array, Samples]:
        """Each cell's series, slot and sums."""
        new, limit, wear, left = map(pl.col, ("new", "limit", "wear_years", "left_error"))
        step = pl.lit(pl.Series(self._step)).gather(pl.col("batch_id"))
        slot = (wear / step + (_AGED + 0.5)).clip(upper_bound=_SLOTS - 1).cast(pl.Int64)
        error = pl.when(new).then(left.fill_null(pl.col("error"))).otherwise("error")
        found = self._rows.filter(
            new | (pl.col("tested") & (wear > 0)), error.is_not_null()
        ).select(
            key=pl.col("series") * _SLOTS + pl.when(new).then(_NEW).otherwise(slot),
            wear=pl.when(new).then(0.0).otherwise(wear),
            span=pl.col("span_years").fill_null(0),
            error=error / limit,
        )
        adjusted = self._rows.filter("restarted", left.abs() <= limit).select(
            key=pl.col("series") * _SLOTS + _ADJUSTED, wear=0.0, span=0.0, error=left / limit
        )
        keys, sums = [], []
        for rows in pl.collect_all([found, adjusted]):
            own, cell = numbered(integers(rows["key"]))
            errors = floats(rows["error"])
            weights = (None, floats(rows["wear"]), floats(rows["span"]), errors, errors**2)
            keys.append(own)
            sums.append([np.bincount(cell, values) for values in weights])
        own, own_sums = np.concatenate(keys), np.concatenate(sums, axis=1)
        whole, cell = numbered(self._whole[own // _SLOTS] * _SLOTS + own % _SLOTS)
        series, slots = np.divmod(np.concatenate([own, whole]), _SLOTS)
        cells = Samples(
            *(np.concatenate([v, np.bincount(cell, v)]).astype(float) for v in own_sums)
        )
        return series, slots, cells

    def _total(self, series: Array, values: Array | None) -> Array:
        own = np.bincount(series, values, len(self)).astype(float)
        return own + np.bincount(self._whole, own[: len(self._whole)], len(self))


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


def _point_numbers(points: pl.Series) -> tuple[pl.Series, Array]:
    """The test points in order of name, with null first, and each row's place among them."""
    distinct = points.drop_nulls().unique()
    distinct = distinct.gather(distinct.cast(pl.String).arg_sort())
    codes = integers(distinct.to_physical()) + 1
    places = np.zeros(codes.max(initial=0) + 1, dtype=np.int64)
    places[codes] = np.arange(1, len(codes) + 1)
    names = pl.concat([pl.Series([None], dtype=pl.String), distinct.cast(pl.String)])
    return names, places[integers((points.to_physical() + 1).fill_null(0))]
