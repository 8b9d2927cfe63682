"""All that the forecast and the plan need of a history, summed up so that its parts add.

Every sum is of whole numbers, or of multiples of one power of two. It is then exact, and neither
the order of the rows nor their division into parts can show in a result.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date
from functools import partial
from itertools import pairwise

import numpy as np
import polars as pl

from methods.forecast.cells import CELL_WIDTH, LONGEST_YEARS, SHORTEST_YEARS
from methods.forecast.decision import ENOUGH_TESTED
from transforms.forecast import readings
from transforms.forecast.sums import added_up, cell_key, exact
from transforms.groups import integers
from transforms.history.frames import DAYS_PER_YEAR, History
from transforms.parts import each_part

# The fits in a piece: enough to make NumPy's calls worth their overhead, and about 100 MB in all.
# A batch too small for a fit counts as a tenth.
_PIECE = 400
_FLAGS = ("assumed", "from_new", "adjusted", "unproven")
Frames = Mapping[str, pl.DataFrame]


@dataclass(frozen=True)
class Evidence:
    """Frames sorted by `batch_id`. Dates are days since 1970.

    `batches`: as in History.
    `spans`: by `cell`, which stands for a band of wear and of span: tested, failed, assumed,
        from_new, adjusted, unproven, the sums wear (0 if unknown) and span, and max_span.
    `missing`: the same for the meters that may have failed unseen, each counted as failed.
    `uses`, `changes`: as in `methods.forecast.cells`, by `cell`.
    `tests`: by `month`: tested, max_day, and max_age, the greatest age that one had on day 0.
    `births`: the instruments in service by the day on which they were `born`: count.
    `cohorts`: the same by the quarters of their last pass and their due date, their wear and their
        interval_years: count, the sums sound, due and wear, min_sound, min_due, max_due, max_wear.
    `origins`: the usual error of new instruments, by test_point.
    """

    batches: pl.DataFrame
    missing: pl.DataFrame
    spans: pl.DataFrame
    tests: pl.DataFrame
    births: pl.DataFrame
    cohorts: pl.DataFrame
    origins: pl.DataFrame
    uses: pl.DataFrame
    changes: pl.DataFrame

    @classmethod
    def of(cls, parts: Sequence[History], as_of: date | None, sums: Frames) -> "Evidence":
        """From `undated_sums`. With no `as_of`, no meter is taken to be missing."""
        first, count = parts[0], pl.col("count")
        lost = first.missing_on(as_of) if as_of else first.missing.clear()
        lost = lost.with_columns(tested=count, failed=count, **dict.fromkeys(_FLAGS, False))
        return cls(first.batches, missing=span_cells(lost).sort("batch_id", "cell"), **sums)

    def pieces(self) -> Iterator[tuple[int, "Evidence"]]:
        """Runs of whole models, numbered from 0, each with the number of its first batch."""
        model = integers(self.batches["model_id"])
        firsts = np.flatnonzero(np.diff(model, prepend=-1, append=-1))
        fitted = (self.batches["failed"] > 0) | (self.batches["tested"] >= ENOUGH_TESTED)
        work = np.append(0, np.cumsum(0.1 + fitted.to_numpy()))[firsts] + np.arange(len(firsts))
        cuts = np.unique([*np.flatnonzero(np.diff(work // _PIECE, prepend=-1)), len(firsts) - 1])
        frames = [getattr(self, field.name) for field in fields(self)]
        edges = [integers(frame["batch_id"]).searchsorted(firsts[cuts]) for frame in frames]
        for number, (start, _) in enumerate(pairwise(firsts[cuts].tolist())):
            batches, *others = (
                frame[rows[number] : rows[number + 1]].with_columns(pl.col("batch_id") - start)
                for frame, rows in zip(frames, edges, strict=True)
            )
            yield start, Evidence(batches.with_columns(pl.col("model_id") - model[start]), *others)


def undated_sums(parts: Sequence[History]) -> Frames:
    """The frames of `Evidence` that are summed over rows. None moves with the as-of date."""
    keys = ("cell", "month", "born", "cohort interval_years", "test_point")
    *counted, new = added_up(each_part(parts, _counted), [("batch_id", *k.split()) for k in keys])
    origins = new.select("batch_id", "test_point", origin=pl.col("total") / pl.col("count"))
    measured = each_part(parts, partial(readings.summed, origins=origins))
    frames = [*counted, origins, *added_up(measured, (readings.USE_KEYS, readings.CHANGE_KEYS))]
    return dict(zip([each.name for each in fields(Evidence)[2:]], frames, strict=True))


def _counted(history: History) -> tuple[pl.DataFrame, ...]:
    born = pl.col("born_on").cast(pl.Int32).alias("born")
    return (
        span_cells(history.spans),
        _tests(history.spans),
        history.instruments.group_by("batch_id", born).agg(count=pl.len().cast(pl.Int64)),
        _cohorts(history.instruments),
        readings.new_errors(history.readings),
    )


def span_cells(spans: pl.DataFrame) -> pl.DataFrame:
    """`Evidence.spans`, unsorted. A span of unknown length is in no cell."""
    tested = pl.col("tested")
    span = pl.col("span_years").clip(SHORTEST_YEARS, LONGEST_YEARS)
    wear = pl.col("wear_years").clip(span, LONGEST_YEARS).fill_null(0)
    return (
        spans.lazy()
        .drop_nulls("span_years")
        .select(
            "batch_id",
            "tested",
            "failed",
            pl.col(_FLAGS).cast(pl.Int64) * tested,
            # Unproven passes are kept apart, so that a fit can leave them out.
            cell=cell_key(CELL_WIDTH) * (1 - 2 * pl.col("unproven").cast(pl.Int32)),
            wear=exact(wear) * tested,
            span=exact(span) * tested,
            max_span=span,
        )
        .group_by("batch_id", "cell")
        .agg(pl.exclude("max_span").sum(), pl.col("max_span").max())
        .collect()
    )


def _tests(spans: pl.DataFrame) -> pl.DataFrame:
    day = pl.col("verified_on").cast(pl.Int32)
    # Counts may have no date. They are then as old today as when they were tested.
    oldest = pl.col("age_years") - day.fill_null(0) / DAYS_PER_YEAR
    return (
        spans.lazy()
        .select("batch_id", "tested", month=day // 30, max_day=day, max_age=oldest)
        .group_by("batch_id", "month")
        .agg(pl.sum("tested"), pl.max("max_day", "max_age"))
        .collect()
    )


def _cohorts(instruments: pl.DataFrame) -> pl.DataFrame:
    sound, due = (pl.col(name).cast(pl.Int32).cast(pl.Int64) for name in ("sound_on", "due_on"))
    wear = pl.col("wear_years").clip(0, LONGEST_YEARS)
    years = (wear + 1.5).cast(pl.Int64).fill_null(0)
    key = (_quarter(sound) * 2**16 + _quarter(due)) * 2**10 + years
    return (
        instruments.lazy()
        .select("batch_id", "interval_years", cohort=key, sound=sound, due=due, wear=exact(wear))
        .group_by("batch_id", "cohort", "interval_years")
        .agg(
            pl.sum("sound", "due", "wear"),
            pl.min("sound", "due").name.prefix("min_"),
            pl.max("due", "wear").name.prefix("max_"),
            count=pl.len().cast(pl.Int64),
        )
        .collect()
    )


def _quarter(day: pl.Expr) -> pl.Expr:
    """Quarters from the year 1, which begin with the calendar's from 1901 to 2099; 0 if null."""
    return ((day * 16 + 8) // 1461 + 4 * 1969).clip(1, 2**16 - 1).fill_null(0)
