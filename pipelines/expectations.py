"""Great Expectations suites, derived from the table declarations. Slow to import."""

import sys
from collections.abc import Iterable
from functools import cache
from typing import Any

import great_expectations as gx
import great_expectations.expectations as gxe
import polars as pl
from great_expectations.data_context.types.base import ProgressBarsConfig
from great_expectations.datasource.fluent.interfaces import Batch
from great_expectations.expectations.expectation import Expectation

from pipelines.engine.witnesses import chosen_rows
from transforms.tables import Column, Table

_SLICE = 500_000
_KEY, _SUM = "the key", "the sum"
_ROWS_NAMED = 1_000  # for each check, as `check_failures` says
#: The result format that gives the places of the first rows that break an expectation.
NAMING_ROWS: Any = {"result_format": "SUMMARY", "partial_unexpected_count": _ROWS_NAMED}


def expectations(table: Table) -> dict[str, Expectation]:
    """All that the declaration says of a table's values, each under its wording."""
    found: dict[str, Expectation] = {}
    for column in table.columns:
        found |= _of_column(column)
    for lesser, greater in table.ordered:
        found[f"{lesser} is at most {greater}"] = gxe.ExpectColumnPairValuesAToBeGreaterThanB(
            column_A=greater,
            column_B=lesser,
            or_equal=True,
            ignore_row_if="either_value_is_missing",
        )
    if table.key:
        found[f"one row per {', '.join(table.key)}"] = gxe.ExpectColumnValuesToBeUnique(column=_KEY)
    if table.total:
        whole, parts = table.total
        found[f"{whole} = {' + '.join(parts)}"] = gxe.ExpectColumnPairValuesToBeEqual(
            column_A=whole, column_B=_SUM
        )
    return found


def _of_column(column: Column) -> dict[str, Expectation]:
    name = column.name
    found: dict[str, Expectation] = {}
    if column.required:
        found[f"{name} is never null"] = gxe.ExpectColumnValuesToNotBeNull(column=name)
    if column.values:
        found[f"{name} is one of {', '.join(column.values)}"] = gxe.ExpectColumnValuesToBeInSet(
            column=name, value_set=list(column.values)
        )
    if column.type == "DOUBLE" or column.low is not None or column.high is not None:
        bounds = [f"at least {column.low:g}"] if column.low is not None else []
        bounds += [f"at most {column.high:g}"] if column.high is not None else ["finite"]
        found[f"{name} is {' and '.join(bounds)}"] = gxe.ExpectColumnValuesToBeBetween(
            column=name,
            min_value=-sys.float_info.max if column.low is None else column.low,
            max_value=sys.float_info.max if column.high is None else column.high,
        )
    return found


def passes(table: Table, parts: Iterable[pl.DataFrame]) -> bool:
    """Whether some rows meet a table's suite, judged on their witnesses."""
    rows = chosen_rows(table, parts)
    if rows.is_empty():
        return True
    suite = gx.ExpectationSuite(table.name, list(expectations(table).values()))
    outcome = _batch(table, rows).validate(suite, result_format="BOOLEAN_ONLY")
    return bool(outcome.success)


def find_faults(
    table: Table, parts: Iterable[pl.DataFrame]
) -> dict[str, tuple[int, pl.DataFrame, list[str]]]:
    """For each expectation: how many of all the rows break it, the first such, and its columns."""
    if table.key:
        slices = iter([pl.concat(parts, how="vertical_relaxed")])
    else:
        slices = (piece for part in parts for piece in part.iter_slices(_SLICE))
    suite = expectations(table)
    counts, named = dict.fromkeys(suite, 0), dict.fromkeys(suite, table.empty())
    for piece in slices:
        batch = _batch(table, piece)
        for wording, expectation in suite.items():
            found = batch.validate(expectation, result_format=NAMING_ROWS).result
            # An expectation that could not be evaluated vouches for no row.
            counts[wording] += found.get("unexpected_count", piece.height)
            if places := found.get("partial_unexpected_index_list"):
                rows = piece[list(places)].cast(table.schema)
                named[wording] = pl.concat([named[wording], rows]).head(_ROWS_NAMED)
    return {w: (counts[w], named[w], _columns(table, each)) for w, each in suite.items()}


def _columns(table: Table, expectation: Expectation) -> list[str]:
    given = (getattr(expectation, name, "") for name in ("column", "column_A", "column_B"))
    derived = {_KEY: table.key, _SUM: table.total[1] if table.total else ()}
    return [column for name in given if name for column in derived.get(name, [name])]


def _batch(table: Table, rows: pl.DataFrame) -> Batch:
    if table.key:
        # Null is a value in a key: a model's row has no batch.
        rows = rows.with_columns(pl.struct(table.key).rank("dense").alias(_KEY))
    if table.total:
        rows = rows.with_columns(pl.sum_horizontal(table.total[1]).alias(_SUM))
    return batch_of(rows)


def batch_of(rows: pl.DataFrame) -> Batch:
    """Rows as Great Expectations takes them."""
    return _frames().get_batch({"dataframe": rows.to_pandas()})


@cache
def _frames() -> "gx.core.batch_definition.BatchDefinition[None]":
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("build").add_dataframe_asset("table")
    return asset.add_batch_definition_whole_dataframe("rows")
