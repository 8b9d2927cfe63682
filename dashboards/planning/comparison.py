"""The plan against today's practice, which is to verify at the assigned intervals."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from dashboards import words
from dashboards.blocks import Record
from dashboards.planning.costs import Cost, has_prices
from dashboards.source import Scope, Source

_DAYS_PER_YEAR = 365.25


@dataclass(frozen=True)
class Course:
    """One measure by year. Rows have `year`, `plan` and `assigned`.

    It covers only the models in which both are known, so that like stands against like. If there
    is no such model, it is the plan alone, and `assigned` is None. `left_out` counts the others.
    """

    years: list[Record]
    plan: float
    assigned: float | None
    left_out: int


@dataclass(frozen=True)
class Comparison:
    """The plan against the assigned intervals: the mean cost a year, and meters out of limits."""

    period: str
    cost: Course
    in_money: bool
    out_of_limits: Course | None

    def cost_text(self, cost: float) -> str:
        """A cost with its unit."""
        return str(Cost(cost, None) if self.in_money else Cost(None, cost))

    @property
    def told(self) -> str:
        """Both, in words."""
        cost, out = self.cost, self.out_of_limits
        told = f"From {self.period} the plan costs {self.cost_text(cost.plan)} a year"
        if cost.assigned is not None:
            told += f", against {words.count(cost.assigned)} at the assigned intervals"
        if out:
            told += f". It leaves {words.expected(out.plan)} meters out of limits on average"
            told += "" if out.assigned is None else f", against {words.expected(out.assigned)}"
        return f"{told}."


def against_assigned(source: Source, scope: Scope) -> Comparison | None:
    """The years of `workload`, for the models that lie wholly within a scope."""
    rows = source.frame("FROM workload WHERE {whole_models} ORDER BY model, year", scope)
    costed = rows.drop_nulls("cost")["model"].unique().to_list()
    priced = [model for model in costed if has_prices(source, model)]
    cost = _course(rows, "cost", pl.col("model").is_in(priced or costed))
    if cost is None:
        return None
    first, last = cost.years[0]["year"], cost.years[-1]["year"]
    out = _course(rows, "out_of_limits", pl.lit(True))
    return Comparison(
        f"{first} to {last}",
        _divided(cost, _years_to(source, last)),
        bool(priced),
        _divided(out, len(out.years)) if out else None,
    )


def by_model(source: Source, scope: Scope) -> list[Record]:
    """The same means for each model in which both costs are known, the largest change first.

    Rows have the four columns of `workload`, and both costs in words.
    """
    rows = source.rows(
        """
        SELECT model, max(year) AS last, sum(COLUMNS('^cost')), avg(COLUMNS('^out_of_limits'))
        FROM workload WHERE {whole_models} AND cost NOT NULL AND cost_assigned NOT NULL
        GROUP BY 1 ORDER BY abs(sum(cost - cost_assigned)) DESC, 1
        """,
        scope,
    )
    for row in rows:
        for column in ("cost", "cost_assigned"):
            row[column] = words.rough(row[column] / _years_to(source, row["last"]))
            row[f"{column}_text"] = str(Cost.of(source, [row], column))
    return rows


def _years_to(source: Source, last: int) -> float:
    """To the end of a year. The first has only the days that are left of it."""
    return max((date(last, 12, 31) - source.build["as_of"]).days / _DAYS_PER_YEAR, 1)


def _course(rows: pl.DataFrame, column: str, counted: pl.Expr) -> Course | None:
    """With `plan` and `assigned` as totals over the years."""
    known = rows.filter(counted).select("model", "year", plan=column, assigned=f"{column}_assigned")
    paired = known.drop_nulls()
    used = paired if len(paired) else known.drop_nulls("plan")
    if used.is_empty():
        return None
    years = used.group_by("year").agg(pl.sum("plan", "assigned")).sort("year")
    if paired.is_empty():
        years = years.with_columns(assigned=None)
    assigned = float(years["assigned"].sum()) if len(paired) else None
    left_out = rows["model"].n_unique() - used["model"].n_unique()
    return Course(years.to_dicts(), float(years["plan"].sum()), assigned, left_out)


def _divided(course: Course, years: float) -> Course:
    assigned = None if course.assigned is None else words.rough(course.assigned / years)
    return Course(course.years, words.rough(course.plan / years), assigned, course.left_out)
