"""Measured errors as changes over their spans, summed up as `methods.forecast.cells` describes."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from methods.forecast import tuned
from methods.forecast.arrays import Flags, Floats, Ints, total
from methods.forecast.cells import CELL_WIDTH
from transforms.forecast.sums import TICK, cell_key
from transforms.groups import integers, numbered
from transforms.history.frames import DAYS_PER_YEAR, History
from transforms.reading.wide import ABOUT_100

USE_KEYS = ("batch_id", "cell", "used", "paired", "final", "failed", "speed")
CHANGE_KEYS = ("batch_id", "cell", "test_point", "paired", "speed")
#: The widths, in the logarithm, of the bands in which `used` and `speed` are counted.
USED_WIDTH, SPEED_WIDTH = 0.03, 0.35
# An error of this many limits is a stopped or broken instrument, and no measurement of drift.
_GROSS = 10.0
# A registration of 100.2 beside a limit of 102 is no error, though it may have been read as one.
_REGISTRATION = pl.col("limit").is_between(100, ABOUT_100[1], closed="right") & (
    pl.coalesce("error", "left_error").is_between(*ABOUT_100)
)
#: The readings that can be set against a limit.
HAS_LIMIT = (pl.col("limit") > 0) & pl.col("limit").is_finite() & ~_REGISTRATION


@dataclass(frozen=True)
class Readings:
    """Some rows of `History.readings`, with errors and limits in units of the nearer limit.

    A *series* is a test point of a batch; `names` has the batch_id and test_point of each. The
    `origin` of a span is the error measured at its start if it is `paired`, and else the usual
    error when new.
    """

    frame: pl.DataFrame
    series: Ints
    names: pl.DataFrame
    error: Floats
    left: Floats
    lower: Floats
    upper: Floats
    origin: Floats
    paired: Flags

    @classmethod
    def of(
        cls, readings: pl.DataFrame, rows: Ints, origins: pl.DataFrame, *more: str
    ) -> "Readings":
        """The chosen rows, with `more` of their columns in `frame`."""
        errors = ("error", "left_error", "lower_limit", "upper_limit", "start_error")
        frame = readings.select("batch_id", "test_point", "limit", *errors, *more)[rows]
        error, left, lower, upper, start = _in_limits(frame, *errors)
        series, names = _series(frame)
        usual = names.join(origins, on=names.columns, how="left", maintain_order="left")["origin"]
        paired = (lower <= start) & (start <= upper)
        origin = np.where(paired, start, usual.fill_null(0).cast(pl.Float32).to_numpy()[series])
        return cls(frame, series, names, error, left, lower, upper, origin, paired)

    def __getitem__(self, name: str) -> np.ndarray:
        column = self.frame[name].to_physical()
        return (column.fill_null(False) if column.dtype == pl.Boolean else column).to_numpy()


def _in_limits(frame: pl.DataFrame, *names: str) -> list[Floats]:
    limit, *columns = (c.to_numpy() for c in frame.select("limit", *names).cast(pl.Float32))
    with np.errstate(all="ignore"):  # what single precision cannot hold is clipped all the same
        scale = np.clip(limit, 1e-30, 1e30)
        return [np.clip(values / scale, -1e3, 1e3) for values in columns]


def _series(frame: pl.DataFrame) -> tuple[Ints, pl.DataFrame]:
    code = frame["test_point"].to_physical().cast(pl.Int64).fill_null(-1)
    codes, point = numbered(code.to_numpy() + 1)
    keys, series = numbered(integers(frame["batch_id"]) * len(codes) + point)
    example = np.zeros(len(keys), np.intp)
    example[series] = np.arange(len(series))
    names = frame.select("batch_id", "test_point")[example]
    return series, names.with_columns(pl.col("test_point").cast(pl.String).fill_null(""))


def where(readings: pl.DataFrame, *conditions: pl.Expr | str) -> Ints:
    """The rows that meet all the conditions."""
    met = readings.select(pl.all_horizontal(conditions).fill_null(False))
    return np.flatnonzero(met.to_series())


def new_errors(readings: pl.DataFrame) -> pl.DataFrame:
    """The count and the sum of the errors with which new instruments set out, by test point."""
    within = pl.col("left_error").is_between("lower_limit", "upper_limit")
    new = readings.select("batch_id", "test_point", "left_error", "limit")
    new = new[where(readings, "new", HAS_LIMIT, within)]
    series, names = _series(new)
    ticks = total(series, np.rint(_in_limits(new, "left_error")[0] / TICK), names.height)
    return names.with_columns(count=np.bincount(series, minlength=names.height), total=ticks * TICK)


def summed(history: History, origins: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`Evidence.uses` and `Evidence.changes` of one part."""
    known = pl.col("error", "span_years").is_not_null()
    row = Readings.of(
        *(history.readings, where(history.readings, "tested", HAS_LIMIT, known), origins),
        *("instrument", "verified_on", "failed", "restarted", "beyond", "span_years", "wear_years"),
    )
    begins = starts(row["instrument"]) | starts(row["verified_on"])
    firsts, further, visit = np.flatnonzero(begins), np.flatnonzero(~begins), np.cumsum(begins) - 1

    def worst(values: np.ndarray) -> np.ndarray:
        """For each verification, the greatest at its test points."""
        found = values[firsts]
        np.maximum.at(found, visit[further], values[further])
        return found

    change = np.rint((row.error - row.origin) / TICK) * np.float32(TICK)
    way = np.where(change > 0, row.upper - row.origin, row.origin - row.lower)
    used = worst(np.abs(change) / np.maximum(way, np.float32(tuned.BENCH_NOISE / 2)))
    past = worst(np.maximum(row.error - row.upper, row.lower - row.error))
    failed, slack = row["failed"][firsts], 1 - tuned.NEAR_LIMIT
    # The verdict settles which side of the limit it was, but for a pass that is clearly beyond it.
    out = np.where(failed, worst(row["beyond"]) | (past >= -slack), past > slack)
    drifted = (out | ~failed) & (worst(np.abs(row.error)) <= _GROSS)
    band = np.floor(np.log(np.clip(used, 0.01, 100)) / USED_WIDTH).astype(np.int16)
    span, wear = row["span_years"], row["wear_years"]
    years = np.where(row.paired, span, np.fmax(wear, span))[firsts].astype(np.float32)
    speed = np.maximum(worst(np.abs(change)), np.float32(tuned.BENCH_NOISE)) / years
    speed = np.rint(np.log(speed) / SPEED_WIDTH).astype(np.int16)

    before, linked = _earlier(row, visit, firsts)
    linked &= drifted[visit[before]] & drifted[visit]
    final = np.ones(len(firsts), dtype=bool)
    final[visit[before[linked]]] = False
    cells, cell = _cells(row)
    uses = _classes(
        cells.select("batch_id", "cell"),
        cell[firsts],
        drifted,
        used=np.where(out, np.maximum(band, 0), np.minimum(band, -1)),
        speed=speed * out,
        paired=row.paired[firsts],
        final=final,
        failed=failed,
    )[0]
    changes, kind = _classes(cells, cell, drifted[visit], paired=row.paired, speed=speed[visit])

    def sums(rows: Flags, **columns: tuple[np.ndarray, ...]) -> dict[str, Floats]:
        """Over some of the rows, the sums of products of columns. That of none is their count."""
        chosen, found = np.flatnonzero(rows), {}
        for name, factors in columns.items():
            product = math.prod((f[chosen] for f in factors), start=np.ones(len(chosen)))
            found[name] = total(kind[chosen], product, changes.height)
        return found

    began, earlier = np.rint(row.origin / TICK) * np.float32(TICK), change[before]
    fresh = drifted[visit] & row.paired & (wear < span + 0.01)
    changes = changes.with_columns(
        **sums(drifted[visit], total=(change,), square=(change, change)),
        **sums(fresh, fresh=(), fresh_total=(change,)),
        **sums(fresh, origin=(began,), origin_change=(began, change)),
        **sums(linked, linked=(), anchored=(row.paired[before],), product=(earlier, change)),
        **sums(linked, linked_total=(change,), linked_square=(change, change)),
        **sums(linked, before_total=(earlier,), before_square=(earlier, earlier)),
        **sums(linked, before_years=(np.rint(span[before] / TICK) * TICK,)),
    )
    return uses.group_by(USE_KEYS).sum(), changes


def _cells(row: Readings) -> tuple[pl.DataFrame, Ints]:
    """The batch_id, test_point and cell that each reading falls in, and the number of those."""
    key = row.frame.select(cell_key(CELL_WIDTH)).to_series()
    kinds = key.unique().sort().to_numpy()
    keys, cell = numbered(row.series * len(kinds) + np.searchsorted(kinds, key.to_numpy()))
    width = max(len(kinds), 1)
    return row.names[keys // width].with_columns(cell=kinds[keys % width]), cell


def _classes(
    cells: pl.DataFrame, cell: Ints, rows: Flags, **keys: np.ndarray
) -> tuple[pl.DataFrame, Ints]:
    """Some rows counted by their cell and further keys, and each row's place in that count."""
    code, place = cell[rows], np.zeros(len(cell), np.intp)
    for values in keys.values():
        values = values[rows].astype(np.int64) - int(values.min(initial=0))
        code = code * (values.max(initial=0) + 1) + values
        if code.max(initial=0) > len(code):
            code = numbered(code)[1]
    codes, place[rows] = numbered(code)
    example = np.zeros(len(codes), np.intp)
    example[place[rows]] = np.flatnonzero(rows)
    named = {name: values[example] for name, values in keys.items()}
    count = np.bincount(place[rows], minlength=len(codes)) * 1.0
    return cells[cell[example]].with_columns(**named, count=count), place


def _earlier(row: Readings, visit: Ints, firsts: Ints) -> tuple[Ints, Flags]:
    """Each reading's like in the verification before, and whether the same wear ran on from it."""
    size = np.diff(firsts, append=len(visit))
    before = np.maximum(np.arange(len(visit)) - size[visit], 0)
    day, instrument = row["verified_on"], row["instrument"]
    waited = (day - day[before]) / DAYS_PER_YEAR
    same = (instrument == instrument[before]) & (row.series == row.series[before])
    unbroken = ~row["restarted"][before] & (abs(waited - row["span_years"]) < 0.01) & (waited > 0)
    return before, row.paired & same & unbroken


def starts(values: Ints) -> Flags:
    """Where each run of equal values begins."""
    begins = np.ones(len(values), dtype=bool)
    np.not_equal(values[1:], values[:-1], out=begins[1:])
    return begins
