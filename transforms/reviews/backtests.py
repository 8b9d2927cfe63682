"""Each method refitted without a model's latest campaigns, against what those campaigns found."""

from collections.abc import Sequence
from dataclasses import fields, replace
from functools import partial

import polars as pl

from transforms.forecast.prediction import predicted_in_parts as by_forecast
from transforms.history import History
from transforms.history.batches import with_totals
from transforms.parts import Stored, each_part
from transforms.published import predicted_in_parts as by_published
from transforms.settings import Settings
from transforms.tables.reviews import BACKTEST

FORECAST = "forecast"

_LEAST_TESTED = 30
_HELD_OUT = 0.25
_HELD_OUT_RANGE = (0.05, 0.6)
_PAUSE_DAYS = 90


def backtest(history: History, settings: Settings) -> pl.DataFrame:
    """The `backtest` table of some models. One with too few dated verifications has no rows."""
    return backtest_tables([history], settings)[BACKTEST.name]


def backtest_tables(parts: Sequence[History], settings: Settings) -> dict[str, pl.DataFrame]:
    """The same for a history in parts, with a warning wherever the forecast proved too hopeful."""
    tests = dated_tests(parts)
    cuts = cutoffs(tests)
    if cuts.is_empty():
        return {BACKTEST.name: BACKTEST.empty()}
    tests = tests.join(cuts, on="model")
    before = pl.col("verified_on") <= pl.col("cutoff")
    if isinstance(parts, Stored) and len(parts) > 1:
        earlier, later = _split_stored(parts, cuts)
    else:
        earlier, later = zip(*(split(part, cuts) for part in parts), strict=True)
    ours, theirs = by_forecast(earlier, settings, later), by_published(earlier, settings, later)
    predictions = pl.concat(
        [
            ours.with_columns(method=pl.lit(FORECAST)),
            theirs.with_columns(pl.col("method").cast(pl.String)),
        ],
        how="diagonal_relaxed",
    )
    observed = (
        tests.filter(~before)
        .group_by("model_id", "model", "cutoff")
        .agg(pl.sum("tested"), observed=pl.sum("failed"))
        .with_columns(model_id=pl.col("model_id").rank("dense") - 1)
    )
    table = BACKTEST.conform(predictions.join(observed, on="model_id"))
    table = table.drop_nulls("predicted").sort(BACKTEST.key)
    return {BACKTEST.name: table, "warnings": _above_the_band(table)}


def _above_the_band(table: pl.DataFrame) -> pl.DataFrame:
    message = pl.format(
        "Fitted to the records up to {}, the forecast expected at most {} failures in the {} "
        "tests since, and {} were found. It has now learnt from those, but this model may age "
        "faster than it allows: sample again before you rely on a longer interval.",
        *("cutoff", pl.col("high").cast(pl.Int64), "tested", "observed"),
    )
    above = table.filter(pl.col("observed") > pl.col("high"), method=FORECAST)
    return above.select("model", kind=pl.lit("backtest_above_band"), message=message)


def dated_tests(parts: Sequence[History]) -> pl.DataFrame:
    """The tests and failures of each model and day. Undated counts might tell of the future."""

    def of(part: History) -> pl.DataFrame:
        known = part.spans.lazy().drop_nulls(["verified_on", "span_years"])
        model = pl.lit(part.batches["model_id"]).gather(pl.col("batch_id"))
        days = known.group_by(model, "verified_on").agg(pl.sum("tested", "failed"))
        models = part.batches.lazy().select("model_id", "model").unique()
        return days.join(models, on="model_id").collect()

    return pl.concat(each_part(parts, of))


def cutoffs(tests: pl.DataFrame) -> pl.DataFrame:
    """`model` and `cutoff`, the last day fitted, for each model that can be cut.

    About the latest quarter of the tests is held out. The cut falls in a pause between campaigns
    if there is one, else at the end of a year, else at the end of a month.
    """
    day, following = pl.col("verified_on"), pl.col("following")
    held = pl.col("total") - pl.col("fitted")
    share = held / pl.col("total")
    fair = share.is_between(*_HELD_OUT_RANGE)
    preference = (
        pl.when(fair & ((following - day).dt.total_days() >= _PAUSE_DAYS))
        .then(0)
        .when(fair & (following.dt.year() != day.dt.year()))
        .then(1)
        .otherwise(2)
    )
    return (
        tests.lazy()
        .group_by("model_id", "model", "verified_on")
        .agg(pl.sum("tested"))
        .sort("model_id", "verified_on")
        .with_columns(
            fitted=pl.col("tested").cum_sum().over("model_id"),
            total=pl.col("tested").sum().over("model_id"),
            following=day.shift(-1).over("model_id"),
        )
        .filter(
            pl.min_horizontal("fitted", held) >= _LEAST_TESTED,
            following > day.dt.month_end(),
        )
        .sort("model_id", preference, (share - _HELD_OUT).abs(), day)
        .unique("model_id", keep="first", maintain_order=True)
        .select("model", cutoff=day)
        .collect()
    )


def split(history: History, cuts: pl.DataFrame) -> tuple[History, pl.DataFrame]:
    """The spans and readings of the models in `cuts` up to their cut-offs, and the spans after."""
    history = replace(history, instruments=history.instruments.clear())
    history = history.of_batches(history.batches["model"].is_in(cuts["model"].implode()))
    earlier = _earlier(history, cuts, history)
    batches = with_totals(history.batches, earlier.spans)
    return replace(earlier, batches=batches), _later(history, cuts)


def _split_stored(
    parts: Stored[History], cuts: pl.DataFrame
) -> tuple[Sequence[History], Sequence[pl.DataFrame]]:
    """`split` for the parts of one model, reading from disk only what each half needs.

    The batches keep their totals, which no fit reads.
    """
    first = parts[0]
    blank = History(**{each.name: getattr(first, each.name).clear() for each in fields(History)})

    def earlier(place: int) -> History:
        return _earlier(parts[place], cuts, blank)

    def later(place: int) -> pl.DataFrame:
        return _later(parts[place], cuts)

    places = range(len(parts))
    return (
        Stored([partial(earlier, place) for place in places], parts.at_once),
        Stored([partial(later, place) for place in places]),
    )


def _earlier(history: History, cuts: pl.DataFrame, others: History) -> History:
    """The frames that no fit reads are taken from `others`."""
    before = _before(history, cuts)
    spans, readings = history.spans.filter(before), history.readings.filter(before)
    return replace(others, batches=history.batches, spans=spans, readings=readings)


def _later(history: History, cuts: pl.DataFrame) -> pl.DataFrame:
    return history.spans.filter(~_before(history, cuts), pl.col("span_years").is_not_null())


def _before(history: History, cuts: pl.DataFrame) -> pl.Expr:
    cutoff = history.batches.join(cuts, on="model", how="left", maintain_order="left")["cutoff"]
    return pl.col("verified_on") <= pl.lit(cutoff).gather(pl.col("batch_id"))
