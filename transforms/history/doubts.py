"""Signs that the records say less than they seem to, and the `doubt` that withholds `extend`."""

import polars as pl

from transforms.history.notices import notices, warnings_of
from transforms.history.spans import FIRST_WITHIN
from transforms.tables.inputs import WARNINGS

# With more of a batch's tests unproven than the first share there is a warning, and with more than
# the second too little else is left to extend an interval on.
_UNPROVEN_WARNS, _UNPROVEN_WITHHOLDS = 0.5, 0.9
# A handful of passes extends nothing anyway, and needs no warning.
_FEWEST_UNPROVEN = 10
# The share of a batch's meters of unsure identity from which its ages and spans are in doubt.
_UNSURE_WITHHOLDS = 0.05
# Laboratories keep a guard band of up to a third of the limit; failures further in need a reason.
_WELL_INSIDE = 2 / 3
# A failure is told from the passes if at most this share of them lie further out on its side.
_FURTHER_OUT = 0.01
_FEWEST_INSIDE = 2
# Errors are counted in steps of about 2%, from a ten-thousandth of the limit.
_STEPS_PER_DOUBLING, _LEAST_SHARE = 32, 1e-4

_SHARE = pl.col("error_share")
_TESTED_FAILURE = pl.col("tested") & pl.col("failed")


def tally_inside(visits: pl.DataFrame) -> pl.DataFrame:
    """Each group's failures with an error well inside the limits."""
    inside = visits.lazy().filter(_TESTED_FAILURE, _SHARE.abs() < _WELL_INSIDE)
    return inside.group_by("group").len("count").collect()


def mark_inside(batches: pl.DataFrame, inside: pl.DataFrame) -> pl.DataFrame:
    """The batches with `inside`: their model has enough such failures for a closer look."""
    models = inside.with_columns(batches["model_id"].gather(inside["batch_id"]))
    models = models.filter(pl.col("count").sum().over("model_id") >= _FEWEST_INSIDE)
    return batches.with_columns(inside=pl.col("model_id").is_in(models["model_id"].implode()))


def tally_doubts(
    visits: pl.DataFrame,
    counts: pl.DataFrame,
    meters: pl.DataFrame,
    batches: pl.DataFrame,
    names: pl.DataFrame,
) -> dict[str, pl.DataFrame]:
    """What `weigh` needs of one part, and its notices of doubtful spans."""
    unproven = visits.lazy().filter("tested", "unproven").group_by("batch_id").len("unproven")
    unsure = meters.lazy().group_by("batch_id").agg(pl.sum("unsure"), meters=pl.len())
    looked_at = batches.filter("inside")["batch_id"]
    size = _SHARE.abs().fill_nan(None).clip(_LEAST_SHARE, 1 / _LEAST_SHARE)
    step = (size.log(2) * _STEPS_PER_DOUBLING).floor().cast(pl.Int32)
    shares = (
        (visits if len(looked_at) else visits.clear())
        .lazy()
        .filter("tested", _SHARE.is_not_null(), pl.col("batch_id").is_in(looked_at.implode()))
        .group_by("batch_id", "failed", high=_SHARE > 0, step=step)
        .len("count")
    )
    return {
        "doubts": pl.concat([unproven.collect(), unsure.collect()], how="diagonal"),
        "shares": shares.collect(),
        "notices": _doubtful_spans(visits, counts, batches, names),
    }


def weigh(
    batches: pl.DataFrame, doubts: pl.DataFrame, shares: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The batches with `doubt`, and rows of `warnings`."""
    summed = doubts.group_by("batch_id").sum()
    known = batches.join(summed, on="batch_id", how="left", maintain_order="left")
    unproven, unsure = pl.col("unproven"), pl.col("unsure")
    inside = _failures_inside(batches, shares)
    doubt = (
        pl.when(unproven > _UNPROVEN_WITHHOLDS * pl.col("tested"))
        .then(
            pl.format(
                "{} of its {} verifications have no kind, no age and no verification before them, "
                "so they may be a factory's own (give kind, or commissioned_on or year_made)",
                unproven,
                "tested",
            )
        )
        .when(unsure > _UNSURE_WITHHOLDS * pl.col("meters"))
        .then(
            pl.format(
                "{} of its {} serials come again with a later installation date, and may be "
                'reused numbers (set reinstalled to "moved" or "new")',
                unsure,
                "meters",
            )
        )
        .when(pl.col("model").is_in(inside["model"].implode()))
        .then(
            pl.lit("the verdicts follow a tighter limit than the stated one (state the real one)")
        )
    )
    mostly = known.filter(unproven > _UNPROVEN_WARNS * pl.col("tested"))
    warned = warnings_of(
        mostly.group_by("model", maintain_order=True)
        .agg(unproven.sum())
        .filter(unproven >= _FEWEST_UNPROVEN),
        "unproven_passes",
        pl.format(
            "Passes with no kind, no age and no verification before them: {}. They may be a "
            "factory's own, so they show no time survived and extend no interval. For a forecast, "
            "give kind (in a column, or under constants in [[sources]]), or commissioned_on or "
            "year_made, or the instruments' earlier verifications.",
            unproven,
        ),
    )
    return batches.hstack(known.select(doubt=doubt)), pl.concat([warned, inside])


def _failures_inside(batches: pl.DataFrame, shares: pl.DataFrame) -> pl.DataFrame:
    """Models whose verdicts follow a tighter limit than the stated one.

    Most of their measured failures lie well inside the limit, yet further out than nearly every
    pass. Meters that fail for another cause, such as a leak, have errors like those that pass.
    """
    if shares.is_empty():
        return WARNINGS.empty()
    count, failed = pl.col("count"), pl.col("failed")
    cells = (
        shares.with_columns(batches["model"].gather(shares["batch_id"]))
        .group_by("model", "high", "step")
        .agg(failures=count.filter(failed).sum(), passes=count.filter(~failed).sum())
        .sort("model", "step", descending=[False, True])
        .with_columns(share=2 ** ((pl.col("step") + 0.5) / _STEPS_PER_DOUBLING))
    )
    passes, failures = pl.col("passes"), pl.col("failures")
    further = passes.cum_sum().over("model", "high")
    apart = further < _FURTHER_OUT * passes.sum().over("model")
    models = (
        cells.with_columns(inside=apart & (pl.col("share") < _WELL_INSIDE) & (failures > 0))
        .group_by("model", maintain_order=True)
        .agg(
            failures.sum(),
            inside=failures.filter("inside").sum(),
            nearest=pl.col("share").filter("inside").min(),
        )
        .filter(pl.col("inside") >= _FEWEST_INSIDE, 2 * pl.col("inside") >= failures)
    )
    message = pl.format(
        "{} of {} failures with a measured error lie well inside the stated limit, from about {}% "
        "of it, and further out than the passes. The verdicts seem to follow a tighter limit, so "
        "the errors flatter the model. State the real one; give lower_limit and upper_limit if "
        "the two sides differ.",
        "inside",
        "failures",
        (100 * pl.col("nearest")).round().cast(pl.Int64),
    )
    return warnings_of(models, "failures_inside_limit", message)


def _doubtful_spans(
    visits: pl.DataFrame, counts: pl.DataFrame, batches: pl.DataFrame, names: pl.DataFrame
) -> pl.DataFrame:
    """Spans that are too long if a verification is missing, which would flatter the batch."""
    span, past = pl.col("span_years"), pl.coalesce("interval_years", "past_years")
    guessed = pl.col("assumed") & past.is_null() & (span >= FIRST_WITHIN * pl.col("set_years"))
    model = batches.select("batch_id", "model")
    regular = visits.lazy().filter("tested", ~pl.col("sampled"))
    gaps = regular.filter(~pl.col("assumed"), span >= 1.9 * past).select("batch_id", "instrument")
    skipped = gaps.collect().join(model, on="batch_id")
    shown = ("batch_id", "span_years")
    unsure = pl.concat(
        rows.filter(guessed).select(shown).collect() for rows in (regular, counts.lazy())
    )
    return pl.concat(
        [
            notices(
                skipped.with_columns(names["serial"].gather(skipped["instrument"])),
                "Verifications that came about two intervals or more after the one before: {} "
                "(such as {}). Each is taken to cover the whole gap; add any records between.",
                kind="long_gap",
            ),
            notices(
                unsure.join(model, on="batch_id"),
                "Spans taken to start from new, though far longer than today's interval: {} "
                "(such as {}). If those instruments were verified before, set past_interval_years.",
                kind="long_first_span",
                example=pl.format("{} years", span.round(1)),
            ),
        ]
    )
