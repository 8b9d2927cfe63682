"""Measured errors as changes: each reading beside the one from which its instrument set out."""

from dataclasses import dataclass, fields, replace

import numpy as np
import polars as pl

from methods.forecast.arrays import Columns, Flags, Floats, Ints, ratio, total
from methods.forecast.cells import LONGEST_YEARS, SHORTEST_YEARS
from methods.forecast.changes import Changes
from transforms.forecast.units import clock, numbers
from transforms.history.frames import DAYS_PER_YEAR

# A failure with all its errors well inside the limits, or with one absurdly far out (a stopped
# meter reads -100%), did not drift there.
_NEAR, _GROSS = 0.9, 10.0
_APART = 1e-4  # keeps a pass before its crossing and a failure after it


@dataclass(frozen=True)
class Points(Columns):
    """A row for each reading with a limit, in the order of `History.readings`; errors in limits.

    `point` numbers the test points, `visit` the verifications, and `earlier` is the row of the same
    instrument and point before this one (-1 if none), and `first` the one with which that unbroken
    series began. A row `counts` if it was tested over a known span and is not part of a failure
    that drift does not explain. `origin` is the error at time 0 where that was measured (`paired`),
    else the mean of its batch's new instruments, else zero.
    """

    batch: Ints
    instrument: Ints
    day: Ints
    visit: Ints
    point: Ints
    earlier: Ints
    first: Ints
    counts: Flags
    failed: Flags
    restarted: Flags
    error: Floats
    left: Floats
    paired: Flags
    origin: Floats
    start: Floats
    end: Floats


def read_points(readings: pl.DataFrame, ageing: Flags) -> Points:
    """Follow each instrument's test points; `ageing` says which batches count from new."""
    if not (usable := (readings["limit"] > 0).fill_null(False)).all():
        readings = readings.select(pl.exclude("sd", "interval_years")).filter(usable)

    def share(name: str) -> pl.Expr:
        return (pl.col(name) / pl.col("limit")).clip(-1e3, 1e3).cast(pl.Float32)

    def years(name: str) -> pl.Expr:
        return pl.col(name).clip(SHORTEST_YEARS, LONGEST_YEARS).cast(pl.Float32)

    frame = readings.select(
        *map(share, ("error", "left_error", "start_error")),
        *map(years, ("wear_years", "span_years")),
        pl.col("tested", "failed", "restarted", "beyond").fill_null(False),
        pl.col("verified_on").cast(pl.Int32),
        "instrument",
    )
    error, left, begun, wear, span, tested, failed, restarted, beyond, day, instrument = (
        series.to_numpy() for series in frame
    )
    batch, point = numbers(readings, "batch_id"), _point_numbers(readings["test_point"])
    other = _starts(instrument)
    visit = np.cumsum(other | _starts(day), dtype=np.int32) - 1
    start, end = clock(ageing[batch], wear, span)

    earlier = np.arange(-1, len(batch) - 1)
    if point.any():
        series = np.cumsum(other) * (int(point.max()) + 1) + point
        order = np.argsort(series, kind="stable")
        earlier[order] = np.where(_starts(series[order]), -1, np.roll(order, 1))
    else:
        earlier[other] = -1

    # Later spans inherit the origin of the reading before, unless the wear restarted in between.
    later = np.flatnonzero(start > 0)
    before = earlier[later]
    waited = (day[later] - day[before]) / DAYS_PER_YEAR
    unbroken = (before >= 0) & ~restarted[before] & (abs(end[later] - end[before] - waited) < 0.01)
    origin = begun.copy()
    origin[later] = np.nan
    root = np.arange(len(batch))
    if unbroken.any():
        root[later[unbroken]] = before[unbroken]
        heirs = later[unbroken]
        while len(heirs := heirs[root[heirs] != root[root[heirs]]]):
            root[heirs] = root[root[heirs]]
        origin = origin[root]
    earlier[later[~unbroken]] = -1

    paired = ~np.isnan(origin)
    origin[~paired] = 0

    counts = tested & ~np.isnan(error) & ~np.isnan(span)
    if len(unpaired := np.flatnonzero(counts & ~paired & ageing[batch])):
        new = readings["new"].to_numpy() & (np.abs(left) <= 1)
        group, keys = point_groups(batch, point)
        usual = ratio(total(group[new], left[new], len(keys)), total(group, new, len(keys)))
        origin[unpaired] = usual[group[unpaired]]
    lost = np.flatnonzero(failed & counts)
    size = np.abs(error[lost])
    near, gross = visit[lost[beyond[lost] | (size >= _NEAR)]], visit[lost[size > _GROSS]]
    counts[lost] = np.isin(visit[lost], near) & ~np.isin(visit[lost], gross)
    counts &= ~(np.abs(error) > _GROSS)
    return Points(
        *(batch, instrument, day, visit, point, earlier, root, counts, failed, restarted),
        *(error, left, paired, origin, start, end),
    )


def read_changes(points: Points) -> Changes:
    """A row for each measured verification; its unit is its batch."""
    rows = np.flatnonzero(points.counts)
    batch, error, origin = points.batch[rows], points.error[rows], points.origin[rows]
    paired, change = points.paired[rows], error - origin
    used = np.abs(change) / np.maximum(1 - np.sign(change) * origin, np.float32(0.02))
    group, groups = point_groups(batch, points.point[rows])
    usual = ratio(total(group, origin * paired, len(groups)), total(group, paired, len(groups)))
    echo = change * (usual.astype(np.float32)[group] - origin) * paired

    start = points.start[rows]
    later = np.flatnonzero(start > 0)
    before = points.earlier[rows[later]]
    linked = (before >= 0) & points.counts[before]
    later, before = later[linked], (np.cumsum(points.counts) - 1)[before[linked]]
    earlier_change = np.full(len(rows), np.nan, dtype=np.float32)
    earlier_change[later] = change[before]

    begins = _starts(points.visit[rows])
    firsts, visit = np.flatnonzero(begins), np.cumsum(begins) - 1
    single = len(firsts) == len(rows)
    sizes = np.diff(firsts, append=len(rows)).astype(np.float32)

    def mean(values: Floats) -> Floats:
        return values if single else np.add.reduceat(values, firsts) / sizes

    used = used if single else np.maximum.reduceat(used, firsts)
    failed = points.failed[rows[firsts]]
    used = np.where(failed, np.maximum(used, 1 + _APART), np.clip(used, 1e-6, 1 - _APART))
    used_before = np.full(len(firsts), np.nan, dtype=np.float32)
    used_before[visit[later]] = used[visit[before]]
    final = np.ones(len(firsts), dtype=bool)
    final[visit[before]] = False
    return Changes(
        *(batch[firsts], start[firsts], points.end[rows[firsts]], used, used_before, final),
        *(paired[firsts], mean(change * change), mean(echo)),
        *(mean(earlier_change * earlier_change), mean(change * earlier_change)),
    )


def in_units(parts: list[tuple[Changes, Ints]]) -> Changes:
    """Changes by batch, each part with the unit of every batch (-1 for none), as one set."""
    chosen = []
    for changes, unit_of in parts:
        unit = unit_of[changes.unit]
        moved = replace(changes, unit=unit)
        chosen.append(moved if (unit >= 0).all() else moved.take(unit >= 0))
    joined = Changes(
        *(np.concatenate([getattr(part, f.name) for part in chosen]) for f in fields(Changes))
    )
    if (joined.unit[1:] < joined.unit[:-1]).any():
        return joined.take(np.argsort(joined.unit, kind="stable"))
    return joined


def point_groups(owner: Ints, point: Ints) -> tuple[Ints, Ints]:
    """Number the pairs of owner and test point: each row's number, and each pair's `group_key`."""
    width = int(point.max(initial=0)) + 1
    key = owner * width + point
    if (int(owner.max(initial=0)) + 1) * width > 4 * len(key) + 10**6:
        keys, group = np.unique(key, return_inverse=True)
    else:
        present = np.bincount(key) > 0
        keys, group = np.flatnonzero(present), (np.cumsum(present) - 1)[key]
    return group, group_key(keys // width, keys % width)


def group_key(owner: Ints, point: Ints) -> Ints:
    """One number for an owner and a test point, which sorts by owner."""
    return (owner << 32) + point


def _point_numbers(names: pl.Series) -> Ints:
    codes = names.to_physical().cast(pl.Int64).fill_null(-1).to_numpy() + 1
    return (np.cumsum(np.bincount(codes, minlength=1) > 0) - 1)[codes]


def _starts(values: Ints) -> Flags:
    starts = np.ones(len(values), dtype=bool)
    np.not_equal(values[1:], values[:-1], out=starts[1:])
    return starts
