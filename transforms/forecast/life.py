"""`remaining_life`, and its sums for `batch_life`."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import date

import numpy as np
import polars as pl

from methods.forecast import instruments
from methods.forecast.arrays import Columns, Flags, Floats, Ints
from methods.forecast.curves import HORIZON_YEARS, Curves
from methods.forecast.grid import LOG_AGES
from methods.forecast.instruments import BATCH, CLOCK, FAST_CLOCK, SUDDEN, Latest, Motion
from transforms.forecast.figures import Figures
from transforms.forecast.fitting import Fitted
from transforms.forecast.readings import HAS_LIMIT, Readings, starts, where
from transforms.forecast.serving import as_dates, years_since_1970
from transforms.groups import floats, integers, numbered
from transforms.history.frames import DAYS_PER_YEAR, History

_METHODS = pl.Series(["batch", "model", "own_errors", None], dtype=pl.Categorical)
_BATCH, _MODEL, _OWN, _NONE = range(4)
_SERIES = ("batch_id", "test_point")
_BLOCK = 1 << 13  # instruments at a time, to stay in the processor's cache
_WEAR_STEP = 0.01  # instruments whose wear agrees this closely share their curves


@dataclass(frozen=True)
class Prospects(Columns):
    """For each batch, all that its instruments' dates need of the fits.

    `logs` [batch, age, curve] holds the four curves of `methods.forecast.instruments`, in `unit`s,
    and `scale` is the longest span tested. An instrument's own errors may put its date back beyond
    its batch's only where they are `trusted`.
    """

    method: Ints
    unit: Floats
    logs: Floats
    scale: Floats
    target: Floats
    ageing: Flags
    trusted: Flags
    wear: Floats


def prospects(fitted: Fitted, figures: Figures) -> tuple[Prospects, pl.DataFrame]:
    """The prospects of some batches, and their `Motion` by batch_id, test_point and paired."""
    batches, following, fit = fitted.groups.batch_count, figures.next, fitted.fit
    row = np.where(following.rules.enough, following.row, -1)[:batches]
    logs = np.zeros((len(fit.measured) + 1, len(LOG_AGES), 4), np.float32)
    logs[:-1, :, BATCH] = fitted.wary.averaged().log_hazard[..., 0]
    logs[:-1, :, SUDDEN] = fit.sudden
    logs[:-1, :, CLOCK:] = instruments.clocks(fitted.cells, fit.drift, fitted.terms.unit)
    found = Prospects(
        np.where(row < 0, _NONE, np.where(following.borrowed[:batches], _MODEL, _BATCH)),
        np.append(fitted.terms.unit, 1)[row],
        logs[row],
        np.nan_to_num(following.rules.longest_span[:batches], nan=1),
        fitted.groups.target[:batches],
        fitted.tally.ageing[:batches],
        fitted.tally.ageing[:batches] & ~np.append(fitted.doubted, False)[row],
        fitted.tally.usual_wear[:batches],
    )
    keys, moves = instruments.motions(fitted.cells, fit.drift, fitted.terms.unit)
    rates = pl.DataFrame(dict(zip(("group", "point", "paired"), keys, strict=True)) | vars(moves))
    owners = pl.DataFrame({"group": row}).with_row_index("batch_id")
    rates = rates.with_columns(test_point=fitted.points.gather(rates["point"]))
    return found, owners.join(rates, on="group").drop("group", "point")


def remaining_life(
    history: History, known: Prospects, rates: pl.DataFrame, origins: pl.DataFrame, as_of: date
) -> pl.DataFrame:
    """Each instrument's due date: from its own errors where it has them, else from its batch."""
    serving, today = history.instruments, years_since_1970(as_of)
    batch = integers(serving["batch_id"])
    sound = floats(serving["sound_on"].cast(pl.Int32)) / DAYS_PER_YEAR
    wear = floats(serving["wear_years"])
    wear = np.where(np.isnan(wear), known.wear[batch], wear) * known.ageing[batch]
    method = np.where(np.isnan(sound), _NONE, known.method[batch])

    curves = Curves(known.unit, known.logs)
    steps = np.rint(np.log1p(np.minimum(wear / known.scale[batch], 1e4)) / _WEAR_STEP)
    keys, cohort = numbered(batch * 1024 + steps.astype(np.int64))
    worn, scale = np.expm1(keys % 1024 * _WEAR_STEP), known.scale[keys // 1024]
    rises = instruments.gains(curves, keys // 1024, scale * worn, scale)
    latest, moves = _latest(history, curves, rates, origins, wear, method != _NONE)
    method[latest.instrument] = _OWN
    outlasts = np.zeros(len(batch), dtype=bool)
    outlasts[latest.instrument] = known.trusted[batch[latest.instrument]]
    outlasts[latest.instrument[latest.run == 0]] = False

    scale, target = known.scale[batch], known.target[batch]
    waited = np.nan_to_num(np.maximum(today - sound, 0)) / scale
    years, reliability = np.empty((2, len(batch)))
    edges = np.searchsorted(latest.instrument, np.arange(0, len(batch) + _BLOCK, _BLOCK))
    for block, first in enumerate(range(0, len(batch), _BLOCK)):
        rows = slice(first, first + _BLOCK)
        hazard = rises[BATCH].take(cohort[rows], axis=1)
        if edges[block] < edges[block + 1]:
            some = latest.take(slice(edges[block], edges[block + 1]))
            owner, places = some.instrument[starts(some.instrument)], cohort[some.instrument]
            clock, unsure = (rises[each].take(places, axis=1) for each in (CLOCK, FAST_CLOCK))
            own = instruments.drift_hazard(some, moves, clock, unsure, scale[some.instrument])
            own += rises[SUDDEN].take(cohort[owner], axis=1)
            # With no trend to go by, an error near zero says no more than the batch's record does.
            at = slice(None) if len(owner) == hazard.shape[1] else owner - first
            hazard[:, at] = np.maximum(own, hazard[:, at] * ~outlasts[owner])
        years[rows], reliability[rows] = instruments.due(hazard, target[rows], waited[rows])

    years = np.where(method == _NONE, np.nan, years * scale)
    day = as_dates(sound + np.where(years > HORIZON_YEARS, np.nan, years))
    left = (floats(day.cast(pl.Int32)) - (as_of - date(1970, 1, 1)).days) / DAYS_PER_YEAR
    # The date is rounded down to a day, and the chance must not disagree with it about today.
    reliability = np.where(left < 0, np.fmin(reliability, target), np.fmax(reliability, target))
    names = history.batches.select(pl.col("model", "batch").cast(pl.Categorical))
    return serving.hstack(names[serving["batch_id"]]).with_columns(
        forecast_due_on=day,
        remaining_years=pl.Series(np.maximum(left, 0), nan_to_null=True),
        reliability_now=pl.Series(np.where(method == _NONE, np.nan, reliability), nan_to_null=True),
        method=_METHODS.gather(method),
    )


def _latest(
    history: History,
    curves: Curves,
    rates: pl.DataFrame,
    origins: pl.DataFrame,
    wear: Floats,
    wanted: Flags,
) -> tuple[Latest, Motion]:
    """The readings of the wanted instruments' last verifications, and the rates that they go by."""
    serving, readings = history.instruments, history.readings[: None if rates.height else 0]
    number, read = integers(serving["instrument"]), integers(readings["instrument"])
    place = np.full(max(number.max(initial=0), read.max(initial=0)) + 1, -1)
    place[number[wanted]] = np.flatnonzero(wanted)
    verified = np.append(floats(serving["last_verified_on"].cast(pl.Int32)), np.nan)
    last = pl.lit(pl.Series(floats(readings["verified_on"].to_physical()) == verified[place[read]]))
    # Where no reading is like its own, one goes by the rates of the others at its test point.
    both = pl.concat([rates, rates.with_columns(~pl.col("paired"))])
    both = both.unique([*_SERIES, "paired"], keep="first", maintain_order=True)
    rows = where(readings, last, HAS_LIMIT, pl.col("left_error").is_not_null())
    row = Readings.of(readings, rows, origins, "tested", "restarted", "span_years")
    numbers = np.full((row.names.height, 2), -1)
    found = both.with_row_index("number").join(row.names.with_row_index("series"), _SERIES)
    numbers[found["series"], found["paired"].cast(pl.Int8)] = found["number"]

    owner, batch, span = place[read[rows]], row["batch_id"], np.nan_to_num(row["span_years"])
    trended = row["tested"] & ~row["restarted"] & (span > 0) & ~np.isnan(row.error)
    end = np.maximum(wear[owner], span).astype(np.float32)
    start = (end - span.astype(np.float32)) * row.paired
    clock = Curves(curves.unit.astype(np.float32), curves.log_hazard[..., [CLOCK]])
    run, aged = clock.hazard(batch, end)[:, 0], np.flatnonzero(start > 1e-3)
    run[aged] -= clock.hazard(batch[aged], start[aged])[:, 0]
    run = np.maximum(run, 0) * trended
    latest = Latest(
        *(owner, row.left, row.lower, row.upper, np.where(run > 0, row.error - row.origin, 0)),
        *(end - start, run, numbers[row.series, (row.paired | ~trended).astype(np.intp)]),
    )
    moves = Motion(*(both[field.name].cast(pl.Float32).to_numpy() for field in fields(Motion)))
    return latest if (latest.rates >= 0).all() else latest.take(latest.rates >= 0), moves


def life_sums(life: pl.DataFrame) -> pl.DataFrame:
    """What `batch_life` needs of one part's `remaining_life`, in a few bytes a row."""
    # A date past the horizon is null, but it is no unknown: it stands at the top of the order.
    days = (pl.col("remaining_years") * DAYS_PER_YEAR).round().fill_null(65_535).clip(0, 65_535)
    out = ((1 - pl.col("reliability_now")) * 2**30).round().cast(pl.UInt32)
    days = pl.when(out.is_not_null()).then(days.cast(pl.UInt16))
    return life.select("batch_id", out=out, days=days)


def batch_life(batches: int, sums: Sequence[pl.DataFrame]) -> dict[str, Floats]:
    """`remaining_life` summed up by batch."""
    rows = pl.concat(sums, rechunk=False).group_by("batch_id")
    found = rows.agg(pl.median("days"), pl.col("out").cast(pl.Int64).sum(), size=pl.len())
    size, (days, out) = np.zeros(batches), np.full((2, batches), np.nan)
    batch = integers(found["batch_id"])
    size[batch], days[batch], out[batch] = (floats(found[name]) for name in ("size", "days", "out"))
    return {
        "in_service": size,
        "remaining_years": np.where(days < 5e4, days / DAYS_PER_YEAR, np.nan),
        "expected_out_of_limits": np.where(np.isnan(days), np.nan, out / 2**30),
    }
