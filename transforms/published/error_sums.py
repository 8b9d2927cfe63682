"""From one part's measured errors to sums by batch and test point.

Errors are put *in limits*: shifted and scaled so that the upper limit is 1 and the lower is −1.
The formulas for ±limit then hold for signed limits too.
"""

import numpy as np
import polars as pl

from methods.arrays import Array
from transforms.groups import Groups, floats, least
from transforms.history.frames import History
from transforms.sums import Sums, cells_of

#: A cell's slot: the errors when new, as left after adjustment, or from `AGED` on by step of wear.
NEW, ADJUSTED, AGED, _LAST_SLOT = 0, 1, 2, 255

_LOWER, _UPPER, _SCALE = pl.col("lower_limit"), pl.col("upper_limit"), pl.col("scale")


def centre_and_scale(lower: Array, upper: Array) -> tuple[Array, Array]:
    """The error that is 0 in limits, and the size of 1. A lone limit is its own unit, unless 0."""
    lone = np.minimum(np.abs(lower), np.abs(upper))
    scale = np.abs(upper / 2 - lower / 2)
    scale = np.where(np.isfinite(scale), scale, np.where(lone > 0, lone, 1))
    return np.where(np.isfinite(upper), upper - scale, lower + scale), scale


def wear_step(groups: Groups) -> Array:
    """The wear that one cell covers in each group: a year, or the model's interval if shorter."""
    return np.fmin(groups.assigned[groups.batch_count :], 1)[groups.model_id]


def error_sums(part: History, groups: Groups) -> dict[str, Sums]:
    """The tightest `limits`, the `errors` by slot, and the `changes` between verifications.

    `measured_starts` lists the batches in which some span began with a measured error.
    """
    rows = part.readings
    if not (limited := rows["upper_limit"] > rows["lower_limit"]).all(ignore_nulls=False):
        rows = rows.filter(limited)
    labels, series = cells_of({"batch": rows["batch_id"], "test_point": rows["test_point"]})
    lower, upper = floats(rows["lower_limit"]), floats(rows["upper_limit"])
    scaled = rows.with_columns(series=pl.Series(series)).lazy()
    tightest = {"upper": least(series, upper, labels.height)}
    if (rows["lower_limit"] == -rows["upper_limit"]).all():
        tightest["below"] = tightest["upper"]
        scaled = scaled.with_columns(centre=pl.lit(0.0), scale=_UPPER)
    else:
        tightest["below"] = least(series, -lower, labels.height)
        centre, scale = map(pl.Series, centre_and_scale(lower, upper))
        scaled = scaled.with_columns(centre=centre, scale=scale)
    begun = rows["batch_id"].filter(rows["start_error"].is_not_null())
    *by_slot, pairs = pl.collect_all([*_by_slot(scaled, groups), _pairs(scaled, groups)])
    found, adjusted = map(_error_cells, by_slot)
    return {
        "limits": Sums(labels, {}, tightest),
        "measured_starts": Sums.of({"batch": begun.unique()}),
        "errors": (found + adjusted).spelled_out(labels),
        "changes": _changes(pairs, groups).spelled_out(labels),
    }


def _in_limits(error: pl.Expr) -> pl.Expr:
    return (error - pl.col("centre")) / _SCALE


def _by_slot(rows: pl.LazyFrame, groups: Groups) -> list[pl.LazyFrame]:
    """The errors as found or when new, and those left after an adjustment."""
    new, wear, left = map(pl.col, ("new", "wear_years", "left_error"))
    step = pl.lit(pl.Series(wear_step(groups))).gather(pl.col("batch_id"))
    slot = (wear / step + (AGED + 0.5)).clip(upper_bound=_LAST_SLOT).cast(pl.Int64)
    error = pl.when(new).then(left.fill_null(pl.col("error"))).otherwise("error")
    found = rows.filter(new | (pl.col("tested") & (wear > 0)), error.is_not_null()).select(
        "series",
        slot=pl.when(new).then(NEW).otherwise(slot),
        wear=pl.when(new).then(0.0).otherwise(wear),
        span=pl.col("span_years").fill_null(0),
        error=_in_limits(error),
    )
    adjusted = rows.filter("restarted", left.is_between(_LOWER, _UPPER)).select(
        "series", slot=ADJUSTED, wear=0.0, span=0.0, error=_in_limits(left)
    )
    return [found, adjusted]


def _error_cells(rows: pl.DataFrame) -> Sums:
    wear, span, error = (floats(rows[name]) for name in ("wear", "span", "error"))
    by = {"series": rows["series"], "slot": rows["slot"]}
    return Sums.of(by, wear=wear, span=span, error=error, square=(error, error))


def _pairs(rows: pl.LazyFrame, groups: Groups) -> pl.LazyFrame:
    """Each change over a span. One that began with an unmeasured adjustment is taken from 0."""
    begun = start = pl.col("start_error")
    if (always := groups.frame["renewal_always"]).any():
        begun = start.fill_null(pl.when(pl.lit(always).gather(pl.col("batch_id"))).then(0))
    known = (each.is_not_null() for each in (begun, pl.col("error"), pl.col("span_years")))
    return rows.filter("tested", *known).select(
        "series",
        "span_years",
        change=(pl.col("error") - begun) / _SCALE,
        measured=start.is_not_null(),
        start=_in_limits(start).fill_null(0),
    )


def _changes(pairs: pl.DataFrame, groups: Groups) -> Sums:
    """With change d over span t, `t2` is Σt² and `dt1` is Σd·t, as far as `variables` needs."""
    t, d, start = (floats(pairs[name]) for name in ("span_years", "change", "start"))
    degree = int(groups.input("variables", "degree").max(initial=1))
    powers = {f"t{power}": (t,) * power for power in range(1, 2 * degree + 1)}
    products = {f"dt{power}": (d, *powers[f"t{power}"]) for power in range(1, degree + 1)}
    by = {"series": pairs["series"], "measured": pairs["measured"]}
    return Sums.of(
        by, None, d=d, dd=(d, d), start=start, start2=(start, start), **powers, **products
    )
