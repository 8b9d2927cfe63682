"""Measured errors as changes over their spans, summed up as `methods.forecast.cells` describes."""

import numpy as np
import polars as pl

from methods.forecast import tuned
from methods.forecast.arrays import Flags, Floats, Ints
from methods.forecast.cells import CELL_WIDTH
from transforms.forecast.sums import TICK, cell_key
from transforms.history.frames import DAYS_PER_YEAR, History

USE_KEYS = ("batch_id", "cell", "used", "paired", "final", "failed", "speed")
CHANGE_KEYS = ("batch_id", "cell", "test_point", "paired", "speed")
#: The widths, in the logarithm, of the bands in which `used` and `speed` are counted.
USED_WIDTH, SPEED_WIDTH = 0.03, 0.35
# An error of this many limits is a stopped or broken instrument, and no measurement of drift.
_GROSS = 10.0

_LIMIT = pl.col("limit")
#: The readings that can be set against a limit.
HAS_LIMIT = (_LIMIT > 0) & _LIMIT.is_finite()


def in_limits(name: str) -> pl.Expr:
    """A column in units of the nearer limit."""
    return (pl.col(name) / _LIMIT).clip(-1e3, 1e3).cast(pl.Float32)


def new_errors(readings: pl.DataFrame) -> pl.DataFrame:
    """The count and the sum of the errors with which new instruments set out, by test point."""
    error = (in_limits("left_error") / TICK).round().cast(pl.Int64)
    within = pl.col("left_error").is_between("lower_limit", "upper_limit")
    return (
        readings.lazy()
        .filter("new", HAS_LIMIT, within)
        .group_by("batch_id", "test_point")
        .agg(count=pl.len().cast(pl.Int64), total=error.sum())
        .with_columns(pl.col("test_point").cast(pl.String).fill_null(""))
        .collect()
    )


def usual_origins(new: pl.DataFrame) -> pl.DataFrame:
    """`Evidence.origins`, from `new_errors`."""
    return new.select("batch_id", "test_point", origin=pl.col("total") * TICK / pl.col("count"))


def with_origins(readings: pl.LazyFrame, origins: pl.DataFrame) -> pl.DataFrame:
    """Readings with `point`, `paired`, and errors and limits in limits; `origin` is where it began.

    `point` is a number that stands for the test point within this frame alone.
    """
    within = pl.col("start_error").is_between("lower_limit", "upper_limit").fill_null(False)
    frame = readings.with_columns(
        *map(in_limits, ("error", "left_error", "lower_limit", "upper_limit")),
        origin=pl.when(within).then(in_limits("start_error")),
        paired=within,
        point=pl.col("test_point").to_physical().cast(pl.Int64).fill_null(-1),
    ).collect()
    if origins.height and not frame["paired"].all():
        usual = by_point(
            frame.filter(~pl.col("paired")), origins.select("batch_id", "test_point", "origin")
        )
        rows = (~frame["paired"]).arg_true()
        frame = frame.with_columns(frame["origin"].scatter(rows, usual["origin"].cast(pl.Float32)))
    return frame.with_columns(pl.col("origin").fill_null(0))


def by_point(frame: pl.DataFrame, table: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """The row of a small table, by batch, test point's name and `keys`, for each row of a frame."""
    on = ["batch_id", "point", *keys]
    names = _names(frame)
    table = table.join(names, on="test_point").drop("test_point")
    return frame.select(on).join(table, on=on, how="left", maintain_order="left")


def _names(frame: pl.DataFrame) -> pl.DataFrame:
    names = frame.select(pl.col("test_point").unique())
    return names.select(
        pl.col("test_point").cast(pl.String).fill_null(""),
        point=pl.col("test_point").to_physical().cast(pl.Int64).fill_null(-1),
    )


def summed(history: History, origins: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`Evidence.uses` and `Evidence.changes` of one part."""
    usable = history.readings.lazy().filter("tested", HAS_LIMIT).drop_nulls(["error", "span_years"])
    frame = with_origins(usable.drop("sd", "count", "age_years", "interval_years"), origins)
    frame = frame.with_columns(
        pl.col("verified_on").cast(pl.Int32),
        pl.col("failed", "restarted", "beyond").fill_null(False),
        cell=cell_key(CELL_WIDTH),
        fresh=(pl.col("wear_years") < pl.col("span_years") + 0.01).fill_null(False),
    )
    row = {name: frame[name].to_numpy() for name in frame.columns if name != "test_point"}
    begins = starts(row["instrument"]) | starts(row["verified_on"])
    firsts, visit = np.flatnonzero(begins), np.cumsum(begins) - 1

    def worst(values: Floats) -> Floats:
        return values if len(firsts) == len(values) else np.maximum.reduceat(values, firsts)

    error, origin, paired = row["error"], row["origin"], row["paired"]
    change = np.rint((error - origin) / TICK) * np.float32(TICK)
    way = np.where(change > 0, row["upper_limit"] - origin, origin - row["lower_limit"])
    used = worst(np.abs(change) / np.maximum(way, np.float32(0.02)))
    reach = worst(np.maximum(error / row["upper_limit"], error / row["lower_limit"]))
    failed, out = row["failed"][firsts], worst(row["beyond"])
    # The verdict settles which side of the limit it was, but for a pass that is clearly beyond it.
    out = np.where(failed, out | (reach >= tuned.NEAR_LIMIT), reach * tuned.NEAR_LIMIT > 1)
    drifted = (out | ~failed) & (worst(np.abs(error)) <= _GROSS)
    used_band = np.floor(np.log(np.clip(used, 0.01, 100)) / USED_WIDTH).astype(np.int16)
    used_band = np.where(out, np.maximum(used_band, 0), np.minimum(used_band, -1))
    years = np.where(paired, row["span_years"], np.fmax(row["wear_years"], row["span_years"]))
    speed = np.maximum(worst(np.abs(change)), tuned.BENCH_NOISE) / years[firsts]
    speed_band = np.rint(np.log(speed) / SPEED_WIDTH).astype(np.int16)

    before, linked = _earlier(row, visit, firsts)
    linked &= drifted[visit[before]]
    final = np.ones(len(firsts), dtype=bool)
    final[visit[before[linked & drifted[visit]]]] = False
    uses = frame.select("batch_id", "cell")[firsts].with_columns(
        used=used_band,
        paired=paired[firsts],
        final=final,
        failed=failed,
        speed=speed_band * out,
    )

    fresh, began = paired & row["fresh"], np.rint(origin.astype(np.float64) / TICK) * TICK
    change = change.astype(np.float64)
    sums = {"total": change, "square": change**2, "fresh": fresh}
    sums |= {"origin": began * fresh, "origin_change": began * change * fresh}
    sums |= {"fresh_total": change * fresh}
    now, then = change * linked, change[before] * linked
    sums |= {"linked": linked, "anchored": linked & paired[before]}
    sums |= {"linked_total": now, "linked_square": now**2, "product": now * then}
    sums |= {"before_total": then, "before_square": then**2}
    sums |= {"before_years": np.rint(row["span_years"][before] * linked / TICK) * TICK}
    keys = frame.select("batch_id", "cell", "point", "paired").with_columns(speed=speed_band[visit])
    changes = (
        keys.with_columns(**sums)
        .filter(drifted[visit])
        .group_by(keys.columns)
        .agg(pl.all().sum().cast(pl.Float64), count=pl.len().cast(pl.Float64))
    )
    return (
        uses.filter(drifted).group_by(USE_KEYS).agg(count=pl.len().cast(pl.Float64)),
        changes.join(_names(frame), on="point").drop("point"),
    )


def _earlier(row: dict[str, np.ndarray], visit: Ints, firsts: Ints) -> tuple[Ints, Flags]:
    """Each reading's like in the verification before, and whether the same wear ran on from it."""
    size = np.diff(firsts, append=len(visit))
    before = np.maximum(np.arange(len(visit)) - size[visit], 0)
    waited = (row["verified_on"] - row["verified_on"][before]) / DAYS_PER_YEAR
    linked = row["paired"] & ~row["restarted"][before] & (abs(waited - row["span_years"]) < 0.01)
    for name in ("instrument", "point"):
        linked &= row[name] == row[name][before]
    return before, linked & (waited > 0)


def starts(values: Ints) -> Flags:
    """Where each run of equal values begins."""
    begins = np.ones(len(values), dtype=bool)
    np.not_equal(values[1:], values[:-1], out=begins[1:])
    return begins
