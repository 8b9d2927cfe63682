"""What a table's declaration demands of its rows, in the terms of Great Expectations."""

import sys
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from transforms.tables import Column, Table


@dataclass(frozen=True)
class Rule:
    """An expectation, by its class's name. `cells` gives the values for each column argument.

    `columns` are those of the table that the cells are made from.
    """

    kind: str
    cells: dict[str, pl.Expr]
    columns: tuple[str, ...]
    arguments: dict[str, Any] = field(default_factory=dict)

    @property
    def row_by_row(self) -> bool:
        """Whether each row is judged without regard to the others."""
        return self.kind != "ExpectColumnValuesToBeUnique"


def rules(table: Table) -> dict[str, Rule]:
    """All that the declaration says of a table's values, each under its wording."""
    found: dict[str, Rule] = {}
    for column in table.columns:
        found |= _of_column(column)
    for lesser, greater in table.ordered:
        found[f"{lesser} is at most {greater}"] = Rule(
            "ExpectColumnPairValuesAToBeGreaterThanB",
            {"column_A": _number(greater), "column_B": _number(lesser)},
            (lesser, greater),
            {"or_equal": True, "ignore_row_if": "either_value_is_missing"},
        )
    if table.key:
        # Null is a value in a key: a model's row has no batch.
        keys = {"column": pl.struct(table.key).rank("dense")}
        found[f"one row per {', '.join(table.key)}"] = Rule(
            "ExpectColumnValuesToBeUnique", keys, table.key
        )
    if table.total:
        whole, parts = table.total
        found[f"{whole} = {' + '.join(parts)}"] = Rule(
            "ExpectColumnPairValuesToBeEqual",
            {"column_A": pl.col(whole), "column_B": pl.sum_horizontal(parts)},
            (whole, *parts),
        )
    return found


def _of_column(column: Column) -> dict[str, Rule]:
    name, found = column.name, {}
    if column.required:
        filled = pl.when(pl.col(name).is_not_null()).then(1.0)
        found[f"{name} is never null"] = Rule(
            "ExpectColumnValuesToNotBeNull", {"column": filled}, (name,)
        )
    if column.values:
        found[f"{name} is one of {', '.join(column.values)}"] = Rule(
            "ExpectColumnValuesToBeInSet",
            {"column": pl.col(name).cast(pl.String)},
            (name,),
            {"value_set": list(column.values)},
        )
    if column.type == "DOUBLE" or column.low is not None or column.high is not None:
        bounds = [f"at least {column.low:g}"] if column.low is not None else []
        bounds += [f"at most {column.high:g}"] if column.high is not None else ["finite"]
        found[f"{name} is {' and '.join(bounds)}"] = Rule(
            "ExpectColumnValuesToBeBetween",
            {"column": _number(name)},
            (name,),
            {
                "min_value": -sys.float_info.max if column.low is None else column.low,
                "max_value": sys.float_info.max if column.high is None else column.high,
            },
        )
    return found


def _number(name: str) -> pl.Expr:
    """Counts, amounts and dates as one type, so that like rules can be judged together."""
    return pl.col(name).to_physical().cast(pl.Float64)
