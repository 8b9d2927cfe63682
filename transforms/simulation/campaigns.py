"""One batch taken through its verification campaigns."""

import zlib
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl
from numpy.random import Generator
from numpy.typing import NDArray

from transforms.history.frames import DAYS_PER_YEAR
from transforms.simulation.ageing import Floats
from transforms.simulation.batch import Batch
from transforms.simulation.meters import Flags, Meters, make_meters

Days = NDArray[np.int64]  # since 1970, as Polars and NumPy count dates

_SERIAL_DIGITS = 6


@dataclass(frozen=True)
class SimulatedBatch:
    """A batch after its last campaign. Each array has an entry for each meter, in serial order."""

    batch: Batch
    meters: Meters
    commissioned_on: Days
    renewed_on: Days
    in_service: Flags
    visits: tuple["Visit", ...]

    @property
    def serials(self) -> pl.Series:
        """The meters' serial numbers, which differ between the batches of a model."""
        numbers = pl.int_range(1, self.batch.meters + 1, eager=True).cast(pl.String)
        return (f"{self.batch.name}-" + numbers.str.zfill(_SERIAL_DIGITS)).alias("serial")

    def out_of_limits(self, days: Days) -> Flags:
        """Whether each meter, left alone after its last verification, is out on its own day."""
        return self.meters.out_of_limits(_wear(self.batch, days, self.renewed_on))

    def tested(self, called: Flags, day: int, rng: Generator) -> "SimulatedBatch":
        """The batch after one more campaign, in which the meters `called` leave if they fail."""
        days = np.full(self.batch.meters, day)
        found = _bench(self.batch, self.meters, _wear(self.batch, days, self.renewed_on), rng)
        visit = Visit("periodic", "as_found", called, days, *found)
        in_service = self.in_service & ~(called & visit.failed)
        return replace(self, in_service=in_service, visits=(*self.visits, visit))

    def rows(self) -> pl.DataFrame:
        """The records, as a laboratory would export them."""
        parts = [visit.columns() for visit in self.visits]
        found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        visit = np.repeat(np.arange(len(parts)), [len(part["meter"]) for part in parts])
        points = self.batch.design.points
        point = pl.Series(found["point"]).replace(-1, None)
        causes = pl.Series([None, "error beyond limit", *self.batch.stop_causes])
        cause = found["failed"] + found["stopped"] * (1 + found["meter"] % (len(causes) - 2))
        return pl.DataFrame({"serial": self.serials.gather(found["meter"])}).select(
            model=pl.lit(self.batch.model),
            serial="serial",
            batch=pl.lit(self.batch.name),
            manufacturer=pl.lit(self.batch.manufacturer, pl.String),
            commissioned_on=pl.Series(self.commissioned_on[found["meter"]]).cast(pl.Date),
            verified_on=pl.Series(found["day"]).cast(pl.Date),
            kind=pl.Series([each.kind for each in self.visits]).gather(visit),
            stage=pl.Series([each.stage for each in self.visits]).gather(visit),
            result=pl.Series(["pass", "fail"]).gather(found["failed"].astype(int)),
            failure_cause=causes.gather(cause),
            test_point=pl.Series([each.name for each in points], dtype=pl.String).gather(point),
            error=pl.Series(found["error"], nan_to_null=True),
            limit=pl.Series([each.limit for each in points], dtype=pl.Float64).gather(point),
            interval_years=pl.lit(self.batch.interval_years, pl.Float64),
        )

    def inventory(self) -> pl.DataFrame:
        """Every meter that was installed, tested or not."""
        return self.serials.to_frame().select(
            model=pl.lit(self.batch.model),
            serial="serial",
            batch=pl.lit(self.batch.name),
            manufacturer=pl.lit(self.batch.manufacturer, pl.String),
            commissioned_on=pl.Series(self.commissioned_on).cast(pl.Date),
        )


@dataclass(frozen=True)
class Visit:
    """What the bench found of the meters `called`. `readings` is repeats × points × meters."""

    kind: str
    stage: str
    called: Flags
    days: Days
    readings: Floats | None
    stopped: Flags
    failed: Flags

    def columns(self) -> dict[str, NDArray]:
        """A row for each reading, or one for a meter that has none; `point` is then -1."""
        read = self.called & ~self.stopped & (self.readings is not None)
        meter = np.flatnonzero(self.called & ~read)
        point, error = np.full(len(meter), -1), np.full(len(meter), np.nan)
        if self.readings is not None:
            repeats, points, _ = self.readings.shape
            meter = np.append(np.repeat(np.flatnonzero(read), repeats * points), meter)
            point = np.append(np.tile(np.repeat(np.arange(points), repeats), read.sum()), point)
            error = np.append(self.readings[:, :, read].T, error)
        return {
            "meter": meter,
            "day": self.days[meter],
            "point": point,
            "error": error,
            "failed": self.failed[meter],
            "stopped": self.stopped[meter],
        }


def simulate(batch: Batch, seed: int = 0) -> SimulatedBatch:
    """The batch's history. It depends on the seed and its own names, not on any other batch."""
    rng = np.random.default_rng([seed, zlib.crc32(f"{batch.model}\n{batch.name}".encode())])
    meters = make_meters(batch.design, rng, batch.meters)
    born = day_number(batch.commissioned_on) + _days(batch.rollout_years * rng.random(batch.meters))
    renewed, last = born, day_number(batch.until)
    in_service = np.ones(batch.meters, dtype=bool)
    listed = rng.random(batch.meters) >= batch.untested

    def test(kind: str, stage: str, called: Flags, days: Days) -> Visit:
        wear = _wear(batch, days, renewed)
        return Visit(kind, stage, called, days, *_bench(batch, meters, wear, rng))

    # Drawn even when it is not recorded, so that `primary` changes the records and not the meters.
    visits = [test("primary", "as_found", listed & batch.primary, born)]
    in_service &= ~(visits[0].called & visits[0].failed)
    for age in batch.verified_at:
        days = born + _days(age - batch.early_years * rng.random(batch.meters))
        found = test("periodic", "as_found", in_service & listed & (days <= last), days)
        visits.append(found)
        if batch.renewal != "leave":
            mended = found.called & (found.failed | (batch.renewal == "adjust"))
            meters, renewed = meters.renewed(mended, rng), np.where(mended, days, renewed)
            if batch.renewal == "adjust":
                found = test("periodic", "as_left", mended, days)
            else:
                found = test("after_repair", "as_found", mended, days)
            visits.append(found)
        in_service &= ~(found.called & found.failed)
    return SimulatedBatch(batch, meters, born, renewed, in_service, tuple(visits))


def day_number(day: date) -> int:
    """A date as days since 1970."""
    return (day - date(1970, 1, 1)).days


def _days(years: Floats) -> Days:
    return np.rint(years * DAYS_PER_YEAR).astype(np.int64)


def _wear(batch: Batch, days: Days, renewed_on: Days) -> Floats:
    return batch.pace * np.maximum(days - renewed_on, 0) / DAYS_PER_YEAR


def _bench(
    batch: Batch, meters: Meters, wear: Floats, rng: Generator
) -> tuple[Floats | None, Flags, Flags]:
    """The readings as recorded, which meters have stopped, and which fail."""
    limits = np.array([[point.limit] for point in batch.design.points])
    errors = meters.errors(wear)
    noise = batch.noise * rng.standard_normal((batch.repeats, *errors.shape))
    # A fault that is switched off draws nothing, and so leaves all later draws as they are.
    if batch.offset:
        noise += rng.normal(0, batch.offset)
    measured = errors + noise
    if batch.resolution:
        measured = np.round(measured / batch.resolution) * batch.resolution
    # Verdicts come from the rounded figures, so that a reader of the records reaches the same ones.
    decimals = 3 - int(np.floor(np.log10(limits.min())))
    readings = np.round(measured * limits, decimals) + 0.0
    stopped = meters.stopped(wear)
    failed = stopped | (np.abs(readings) > limits).any(axis=(0, 1))
    if batch.mistyped:
        slipped = rng.random(readings.shape) < batch.mistyped
        readings = np.where(slipped, np.round(10 * readings, decimals), readings)
    return readings if batch.has_readings else None, stopped, failed
