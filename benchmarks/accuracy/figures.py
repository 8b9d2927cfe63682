"""The benchmark's figures and their targets."""

from dataclasses import replace

import polars as pl

from benchmarks.accuracy.scoring import CAP_YEARS, STRETCH
from benchmarks.figures import Figure, Figures, missed, values_of

_TRUE = pl.col("true_years")
# Whom each count of meters out of limits is among.
_AMONG = {
    "out_next": pl.col("passing"),
    "out_first": pl.col("passing"),
    "out_due": pl.col("in_service"),
    "out_stretched": pl.col("in_service"),
}


def _within(years: str) -> pl.Expr:
    return (pl.col(years) <= _TRUE).fill_null(False).mean()


def _over_truth(years: str, truth: str) -> pl.Expr:
    best = pl.col(truth).clip(upper_bound=CAP_YEARS)
    return (pl.col(years).clip(upper_bound=CAP_YEARS) / best).filter(best > 0)


def _of_meters(out: str) -> pl.Expr:
    return (pl.col(out).sum() / _AMONG[out].sum()).fill_nan(None)


def _by_batch(out: str) -> pl.Expr:
    return (pl.col(out) / _AMONG[out]).filter(_AMONG[out] > 0)


#: The targets are those of the common kinds of ageing.
FIGURES = {
    "lower": Figure(
        "`lower_years` is at or under the truth", _within("lower_years"), "lower holds", 0.95
    ),
    "lower_worst": Figure(
        "the same, in the worst kind of ageing",
        _within("lower_years").over("kind").min(),
        at_least=0.88,
    ),
    "upper": Figure(
        "`upper_years` is at or over the truth",
        (pl.col("upper_years") >= _TRUE).fill_null(True).mean(),
        "upper holds",
    ),
    "safe": Figure("`recommended_years` is safe", _within("recommended_years"), "safe", 0.93),
    "reach": Figure(
        "`recommended_years` over the truth, median",
        _over_truth("recommended_years", "true_years").median(),
        "reach",
        at_least=0.83,
        is_share=False,
    ),
    "next_out": Figure(
        "meters out of limits after `next_years`", _of_meters("out_next"), "out, next"
    ),
    "next_batches": Figure(
        "batches with at most 7.5% out after `next_years`",
        (_by_batch("out_next") <= 0.075).mean(),
        "≤ 7.5% out",
        at_least=0.9,
    ),
    "next_reach": Figure(
        "`next_years` over the true next interval, median",
        _over_truth("next_years", "true_next_years").median(),
        "next reach",
        at_least=0.62,
        is_share=False,
    ),
    "next_short": Figure(
        "batches where that is under a quarter",
        (_over_truth("next_years", "true_next_years") < 0.25).mean(),
        "under ¼",
        at_most=0.03,
    ),
    "first_out": Figure("meters out if given `recommended_years` instead", _of_meters("out_first")),
    "due_out": Figure(
        "meters out of limits on their `forecast_due_on`",
        _of_meters("out_due"),
        "out, due",
        at_most=0.06,
    ),
    "due_out_mean": Figure(
        "the same, mean of the batches", _by_batch("out_due").mean(), at_most=0.06
    ),
    "due_reach": Figure(
        "median wait for `forecast_due_on` over the true next interval",
        _over_truth("due_years", "true_due_years").median(),
        "due reach",
        at_least=0.8,
        is_share=False,
    ),
    "due_stretched": Figure(
        f"meters out if every wait were {STRETCH} times as long", _of_meters("out_stretched")
    ),
}
#: The hard kinds and the held-out ones have one target.
HARD_FIGURES = {"lower": replace(FIGURES["lower"], at_least=0.85)}
#: What the published methods are compared on.
COMPARED = {
    name: FIGURES[name] for name in ("safe", "reach", "next_out", "next_batches", "next_reach")
}


def targets_of(kind_set: str) -> Figures:
    """The figures by which a set of kinds is judged."""
    return FIGURES if kind_set == "common" else HARD_FIGURES


def overall(batches: pl.DataFrame) -> dict[str, float | None]:
    """Every figure over all the batches."""
    return values_of(FIGURES, batches)


def all_met(batches: pl.DataFrame) -> bool:
    """Whether each set of kinds among the batches meets its targets."""
    sets = batches.group_by("kind_set")
    return not any(missed(targets_of(name), scores) for (name,), scores in sets)


def by_method(batches: pl.DataFrame, methods: pl.DataFrame) -> pl.DataFrame:
    """Each published method on the batches where it answers, and as `ours_…` the forecast there."""
    answered = methods.drop_nulls("next_years")
    ours = answered.select("model", "batch", "method").join(
        batches.drop("method"), on=["model", "batch"]
    )
    theirs = answered.group_by("method").agg(
        batches=pl.len(), **{name: figure.value for name, figure in COMPARED.items()}
    )
    beside = ours.group_by("method").agg(
        **{f"ours_{name}": figure.value for name, figure in COMPARED.items()}
    )
    return theirs.join(beside, on="method").sort("method")
