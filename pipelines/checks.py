"""Holding the tables to their declarations, and saying what was found."""

import json
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import polars as pl

from pipelines import checker
from pipelines.engine.draft import Draft
from pipelines.engine.witnesses import chosen_rows
from transforms.tables import Table
from transforms.tables.builds import CHECK_FAILURES, VALIDATIONS

# The columns that tell a user which row is meant, besides a table's key.
_NAMING = ("file", "part", "row", "model", "batch", "serial", "verified_on")


@dataclass(frozen=True)
class Finding:
    """What one expectation found. `rows` are some of those that break it in `columns`."""

    table: Table
    wording: str
    checked: int
    passed: bool = True
    unexpected: int = 0
    rows: pl.DataFrame = field(default_factory=pl.DataFrame)
    columns: Sequence[str] = ()
    observed: str | None = None
    blocking: bool = True
    from_settings: bool = False


def as_tables(findings: Sequence[Finding]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Rows of `validations` and of `check_failures`."""
    validations, failures = [], []
    for finding in findings:
        check = {"table_name": finding.table.name, "expectation": finding.wording}
        validations.append(check | vars(finding))
        if not finding.passed:
            failures += [check | _named(finding, row) for row in finding.rows.iter_rows(named=True)]
    return _frame(VALIDATIONS, validations), _frame(CHECK_FAILURES, failures)


def _frame(table: Table, rows: list[dict[str, Any]]) -> pl.DataFrame:
    return pl.DataFrame({name: [row[name] for row in rows] for name in table.schema}, table.schema)


def _named(finding: Finding, row: dict[str, Any]) -> dict[str, str]:
    known = {name: value for name, value in row.items() if value is not None}
    naming = [name for name in dict.fromkeys([*_NAMING, *finding.table.key]) if name in known]
    place = (str(known[n]) if n in ("file", "part") else f"{n} {known[n]}" for n in naming)
    return {
        "place": ", ".join(place) or finding.table.name,
        "value": ", ".join(f"{name} = {known.get(name, 'empty')}" for name in finding.columns),
        "content": json.dumps(known, default=str, ensure_ascii=False),
    }


def check_tables(draft: Draft, tables: Sequence[Table]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """What the suites find in some tables' new rows, as `as_tables` gives it."""
    # One table's witnesses are chosen while another's are judged.
    with ThreadPoolExecutor(2) as threads:
        found = list(threads.map(partial(_check_table, draft), tables))
    return as_tables([finding for findings in found for finding in findings])


def _check_table(draft: Draft, table: Table) -> list[Finding]:
    """If the witnesses pass, no row breaks anything. If not, every row is looked at."""
    passed, wordings = checker.verdict(table, chosen_rows(table, draft.to_check(table)))
    checked = draft.new_rows(table)
    if passed:
        return [Finding(table, wording, checked) for wording in wordings]
    faults = checker.find_faults(table, draft.parts(table))
    if not any(count for count, _, _ in faults.values()):
        raise RuntimeError(f"The suite of {table.name} fails, though no row breaks it.")
    return [
        Finding(table, wording, checked, not count, count, rows, columns)
        for wording, (count, rows, columns) in faults.items()
    ]
