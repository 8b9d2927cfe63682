"""A benchmark's figures, their targets, and the tables that show them."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from benchmarks.markdown import markdown_table


@dataclass(frozen=True)
class Figure:
    """A figure over rows of scores. `column` heads it in the tables by group, if it is in them."""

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


Figures = Mapping[str, Figure]


def values_of(figures: Figures, scores: pl.DataFrame) -> dict[str, float | None]:
    """Every figure over all the scores."""
    values = scores.select(**{name: figure.value for name, figure in figures.items()})
    return values.row(0, named=True)


def missed(figures: Figures, scores: pl.DataFrame) -> set[str]:
    """The names of the figures that miss their targets."""
    values = values_of(figures, scores)
    return {name for name, figure in figures.items() if not figure.met(values[name])}


def target_table(figures: Figures, scores: pl.DataFrame) -> str:
    """Each figure against its target, as Markdown."""
    rows = []
    for figure, value in zip(figures.values(), values_of(figures, scores).values(), strict=True):
        verdict = "met" if figure.met(value) else "MISSED"
        rows.append((figure.meaning, figure.shown(value), figure.target, figure.target and verdict))
    return markdown_table(("figure", "measured", "target", ""), rows)


def group_table(figures: Figures, scores: pl.DataFrame, *groups: str, rows_are: str) -> str:
    """The figures that have a `column` within each group, in the scores' order, as Markdown."""
    shown = {figure.column: figure for figure in figures.values() if figure.column}
    table = scores.group_by(groups, maintain_order=True).agg(
        pl.len().alias(rows_are), **{column: figure.value for column, figure in shown.items()}
    )
    rows = (
        [shown[name].shown(cell) if name in shown else cell for name, cell in row.items()]
        for row in table.iter_rows(named=True)
    )
    return markdown_table(table.columns, rows)
