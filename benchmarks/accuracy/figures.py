"""The benchmark's figures and their targets."""

from dataclasses import dataclass

import polars as pl

from benchmarks.accuracy.cases import ASSIGNED_YEARS
from benchmarks.accuracy.scoring import STRETCH

# No recommendation may exceed twice the assigned interval, so none is asked to.
_CEILING = 2 * ASSIGNED_YEARS
_TRUE = pl.col("true_years")
# Whom each count of meters out of limits is among.
_AMONG = {
    "out_next": pl.col("passing"),
    "out_first": pl.col("passing"),
    "out_due": pl.col("in_service"),
    "out_stretched": pl.col("in_service"),
}


@dataclass(frozen=True)
class Figure:
    """A figure over some batches. `column` heads it in the tables by group, if it is in them."""

    meaning: str
    value: pl.Expr
    column: str | None = None
    at_least: float | None = None
    at_most: float | None = None
    is_share: bool = True

    def shown(self, value: float | None) -> str:
        """The value as the tables print it."""
        return "" if value is None else format(value, ".1%" if self.is_share else ".2f")

    @property
    def target(self) -> str:
        """The target in words; empty for a figure that is only reported."""
        if self.at_least is not None:
            return f"at least {self.shown(self.at_least)}"
        return "" if self.at_most is None else f"at most {self.shown(self.at_most)}"

    def met(self, value: float | None) -> bool:
        """Whether a value meets the target, if there is one."""
        if value is None:
            return not self.target
        return (self.at_least is None or value >= self.at_least) and (
            self.at_most is None or value <= self.at_most
        )


def _within(years: str) -> pl.Expr:
    return (pl.col(years) <= _TRUE).fill_null(False).mean()


def _reach(years: pl.Expr, truth: str) -> pl.Expr:
    best = pl.col(truth).clip(upper_bound=_CEILING)
    return (years.clip(upper_bound=_CEILING) / best).filter(best > 0).median()


def _of_meters(out: str) -> pl.Expr:
    return (pl.col(out).sum() / _AMONG[out].sum()).fill_nan(None)


def _by_batch(out: str) -> pl.Expr:
    return (pl.col(out) / _AMONG[out]).filter(_AMONG[out] > 0)


_WORST_KIND = (pl.col("lower_years") <= _TRUE).fill_null(False).mean().over("kind").min()

FIGURES = {
    "lower": Figure(
        "`lower_years` is at or under the truth", _within("lower_years"), "lower holds", 0.95
    ),
    "lower_worst": Figure("the same, in the worst kind of ageing", _WORST_KIND, at_least=0.88),
    "upper": Figure(
        "`upper_years` is at or over the truth",
        (pl.col("upper_years") >= _TRUE).fill_null(True).mean(),
        "upper holds",
    ),
    "safe": Figure("`recommended_years` is safe", _within("recommended_years"), "safe", 0.94),
    "reach": Figure(
        "`recommended_years` over the truth, median",
        _reach(pl.col("recommended_years"), "true_years"),
        "reach",
        at_least=0.82,
        is_share=False,
    ),
    "next_out": Figure(
        "meters out of limits after `next_years`", _of_meters("out_next"), "out, next", at_most=0.05
    ),
    "next_out_mean": Figure(
        "the same, mean of the batches", _by_batch("out_next").mean(), at_most=0.05
    ),
    "next_batches": Figure(
        "batches with at most 7.5% out after `next_years`",
        (_by_batch("out_next") <= 0.075).mean(),
        "≤ 7.5% out",
        at_least=0.9,
    ),
    "next_reach": Figure(
        "`next_years` over the true next interval, median",
        _reach(pl.col("next_years"), "true_next_years"),
        "next reach",
        is_share=False,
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
        _reach(pl.col("due_years"), "true_due_years"),
        "due reach",
        is_share=False,
    ),
    "due_stretched": Figure(
        f"meters out if every wait were {STRETCH} times as long", _of_meters("out_stretched")
    ),
}


def overall(batches: pl.DataFrame) -> dict[str, float | None]:
    """Every figure over all the batches."""
    values = batches.select(**{name: figure.value for name, figure in FIGURES.items()})
    return values.row(0, named=True)


def by_group(batches: pl.DataFrame, group: pl.Expr) -> pl.DataFrame:
    """The main figures within each group."""
    figures = {name: figure.value for name, figure in FIGURES.items() if figure.column}
    table = batches.group_by(group).agg(batches=pl.len(), **figures)
    return table.sort(table.columns[0])


def by_method(batches: pl.DataFrame, methods: pl.DataFrame) -> pl.DataFrame:
    """Each published method on the batches where it answers, and `recommended_years` on those."""
    ours = batches.select("model", "batch", "recommended_years")
    answered = methods.drop_nulls("years").join(ours, on=["model", "batch"])
    capped = pl.col("years").clip(upper_bound=_CEILING)
    table = answered.group_by("method").agg(
        batches=pl.len(),
        safe=_within("years"),
        safe_capped=(capped <= _TRUE).mean(),
        reach=_reach(pl.col("years"), "true_years"),
        ours_safe=_within("recommended_years"),
        ours_reach=_reach(pl.col("recommended_years"), "true_years"),
    )
    every = methods.select("method").unique()
    table = every.join(table, on="method", how="left").sort("method")
    return table.with_columns(pl.col("batches").fill_null(0))
