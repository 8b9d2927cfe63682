"""What is fitted: batches and whole models, each with its pass/fail cells."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from methods.forecast.arrays import Flags, Floats, Ints, ratio, total
from methods.forecast.cells import BIN, LONGEST_YEARS, SHORTEST_YEARS, Cells
from methods.forecast.decision import ENOUGH_TESTED
from transforms.history.frames import History

EPOCH = date(1970, 1, 1)
_FROM_NEW_ONE_IN = 5
_USUALLY = 0.8
_FEW_SPANS = 4.5
_TICKS = 2.0**16  # per year. Sums of whole ticks are exact, so the order of the rows cannot show.


def column(frame: pl.DataFrame, name: str) -> Floats:
    """A column as floats, with NaN for null."""
    return frame[name].cast(pl.Float64).to_numpy()


def numbers(frame: pl.DataFrame, name: str) -> Ints:
    """A column as positions in an array."""
    return frame[name].to_numpy().astype(np.intp)


def clock(ageing: Flags, wear: Floats, span: Floats) -> tuple[Floats, Floats]:
    """The start and end of spans: in wear where that counts and is known, else from zero."""
    end = np.where(ageing, np.fmax(wear, span), span)
    start = end - span
    start[start < 1e-3] = 0
    return start, end


@dataclass(frozen=True)
class Subjects:
    """Every batch, then every model. `tested` and `failed` count those with a known span.

    An `ageing` one is fitted against its wear; any other takes every span to start at zero. Only
    those `from_new` show the interval of new instruments.
    """

    batches: int
    model_of: Ints
    spans: pl.DataFrame
    tested: Floats
    failed: Floats
    assumed: Floats
    longest_span: Floats
    ageing: Flags
    from_new: Flags

    @classmethod
    def of(cls, history: History) -> "Subjects":
        """Sum up a history's spans."""
        batches, spans = history.batches.height, gather_spans(history.spans)
        model_of = batches + numbers(history.batches, "model_id")
        count = int(model_of.max(initial=-1)) + 1
        batch = numbers(spans, "batch_id")
        both = np.concatenate([batch, model_of[batch]])

        def summed(values: pl.Expr) -> Floats:
            return total(both, np.tile(spans.select(values).to_series().to_numpy(), 2), count)

        tested, failed, assumed = (summed(pl.col(name)) for name in ("tested", "failed", "assumed"))
        longest = np.full(count, np.nan)
        np.fmax.at(longest, both, np.tile(column(spans, "longest"), 2))
        always = np.zeros(count, dtype=bool)
        always[:batches] = always[model_of] = history.batches["renewal_always"].to_numpy()
        from_new = (_FROM_NEW_ONE_IN * summed(pl.col("from_new")) >= tested) & ~always
        renewed = always | (summed(pl.col("adjusted")) > _USUALLY * (tested - failed))
        ageing = (from_new | (_age_matters(summed) & (tested >= ENOUGH_TESTED))) & ~renewed
        return cls(batches, model_of, spans, tested, failed, assumed, longest, ageing, from_new)

    @property
    def model(self) -> Ints:
        """Each subject's model, as a subject."""
        return np.concatenate([self.model_of, np.arange(self.batches, len(self.tested))])

    @property
    def first_batch(self) -> Ints:
        """Each subject itself if it is a batch, else the model's first batch."""
        firsts = np.flatnonzero(np.diff(self.model_of, prepend=-1))
        return np.concatenate([np.arange(self.batches), firsts])

    def cells(self, unit_of: Ints) -> Cells:
        """The cells of the subjects whose `unit_of` is not -1."""
        batch = numbers(self.spans, "batch_id")
        subject = np.concatenate([batch, self.model_of[batch]])
        rows = np.flatnonzero(unit_of[subject] >= 0)
        wear, span, tested, failed = (
            np.tile(column(self.spans, name), 2)[rows]
            for name in ("wear", "span", "tested", "failed")
        )
        start, end = clock(self.ageing[subject[rows]], wear, span)
        return Cells(unit_of[subject[rows]], start, end, tested, failed).gathered()


def _age_matters(summed: Callable[[pl.Expr], Floats]) -> Flags:
    """Whether the wear is known, and the next span will be at a much greater one than those seen.

    Taken alike, the spans seen would then promise what the instruments can no longer hold.
    """
    size, wear, span = pl.col("tested"), pl.col("wear"), pl.col("span")
    tested = summed(size)

    def mean(values: pl.Expr) -> Floats:
        return ratio(summed(values), tested)

    untouched = mean(pl.when(wear > 1.1 * span).then(size).otherwise("from_new"))
    usual_wear, usual_span = mean(size * wear), mean(size * span)
    # Three evenly spaced verifications give this scatter of ages, and two do not.
    scattered = mean(size * wear**2) - usual_wear**2 >= usual_span**2 / 2
    followed = scattered & (mean(pl.col("assumed")) <= 0.4)
    return (untouched >= _USUALLY) & (followed | (usual_wear <= _FEW_SPANS * usual_span))


def gather_spans(spans: pl.DataFrame) -> pl.DataFrame:
    """Known spans by batch and by bins of wear and of length."""
    tested = pl.col("tested")
    span = pl.col("span_years").clip(SHORTEST_YEARS, LONGEST_YEARS)
    wear = pl.max_horizontal(pl.col("wear_years").clip(upper_bound=LONGEST_YEARS), span)

    def binned(years: pl.Expr) -> pl.Expr:
        return (years.cast(pl.Float32).log() / BIN + 512.5).cast(pl.Int64)

    return (
        spans.lazy()
        .filter(pl.col("span_years").is_not_null())
        .select(
            "tested",
            "failed",
            key=pl.col("batch_id").cast(pl.Int64) * 2**20 + binned(wear) * 2**10 + binned(span),
            wear=(wear * _TICKS).round() * tested,
            span=(span * _TICKS).round() * tested,
            assumed=tested * pl.col("assumed"),
            from_new=tested * pl.col("from_new"),
            adjusted=tested * pl.col("adjusted"),
            longest=span,
        )
        .group_by("key")
        .agg(pl.exclude("longest").sum(), pl.col("longest").max())
        .sort("key")
        .with_columns(pl.col("wear", "span") / _TICKS / tested, batch_id=pl.col("key") // 2**20)
        .collect()
    )
