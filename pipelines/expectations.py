"""Great Expectations applied to the rules of the tables' declarations. Slow to import."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import great_expectations as gx
import great_expectations.expectations as gxe
import polars as pl
from great_expectations.core import ExpectationValidationResult
from great_expectations.data_context.types.base import ProgressBarsConfig
from great_expectations.datasource.fluent.interfaces import Batch

from pipelines.engine.rules import Rule, rules
from transforms.tables import Table

_SLICE = 500_000
_ROWS_NAMED = 1_000  # for each check, as `check_failures` says
#: The result format that gives the places of the first rows that break an expectation.
NAMING_ROWS: Any = {"result_format": "SUMMARY", "partial_unexpected_count": _ROWS_NAMED}


def failing(tables: Sequence[tuple[Table, pl.DataFrame]]) -> list[str]:
    """The names of the tables whose rows break one of their rules.

    An expectation costs 10 ms however few its rows, and there are hundreds. So the cells that must
    meet the same one are judged together, and table by table only if they fail.
    """
    alike: dict[str, list[tuple[Table, Rule, pl.DataFrame]]] = defaultdict(list)
    for table, rows in tables:
        for rule in rules(table).values() if rows.height else ():
            key = repr((rule.kind, rule.arguments, rule.row_by_row or table.name))
            alike[key].append((table, rule, rows.select(**rule.cells)))
    broken = set()
    for same in alike.values():
        if not _judge(same[0][1], pl.concat(cells for *_, cells in same)).success:
            broken |= {table.name for table, rule, cells in same if not _judge(rule, cells).success}
    return sorted(broken)


def find_faults(table: Table, parts: Iterable[pl.DataFrame]) -> dict[str, tuple[int, pl.DataFrame]]:
    """Under each rule's wording: how many of all the rows break it, and the first that do."""
    if table.key:
        slices = iter([pl.concat(parts)])
    else:
        slices = (piece for part in parts for piece in part.iter_slices(_SLICE))
    faults = dict.fromkeys(rules(table), (0, table.empty()))
    for piece in slices:
        for wording, rule in rules(table).items():
            found = _judge(rule, piece.select(**rule.cells), NAMING_ROWS).result
            count, named = faults[wording]
            if places := found.get("partial_unexpected_index_list"):
                named = pl.concat([named, piece[list(places)].cast(table.schema)])
            # An expectation that could not be evaluated vouches for no row.
            count += found.get("unexpected_count", piece.height)
            faults[wording] = count, named.head(_ROWS_NAMED)
    return faults


def _judge(
    rule: Rule, cells: pl.DataFrame, form: Any = "BOOLEAN_ONLY"
) -> ExpectationValidationResult:
    expectation = getattr(gxe, rule.kind)(**{name: name for name in rule.cells}, **rule.arguments)
    outcome: ExpectationValidationResult = batch_of(cells).validate(expectation, result_format=form)
    return outcome


def batch_of(rows: pl.DataFrame) -> Batch:
    """Rows as Great Expectations takes them."""
    return _frames().get_batch({"dataframe": rows.to_pandas()})


@cache
def _frames() -> "gx.core.batch_definition.BatchDefinition[None]":
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("build").add_dataframe_asset("table")
    return asset.add_batch_definition_whole_dataframe("rows")
