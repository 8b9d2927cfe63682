"""Holding the tables to their declarations, and saying what was found."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import polars as pl

from pipelines import checker
from pipelines.engine.draft import Draft
from pipelines.engine.rules import rules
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
    passed: bool
    unexpected: int
    rows: pl.DataFrame
    columns: Sequence[str]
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
    """What the rules find in some tables' new rows, as `as_tables` gives it.

    If a table's witnesses pass, none of its rows breaks a rule. If not, every row is looked at.
    """
    broken = checker.failing([(t, chosen_rows(t, draft.to_check(t))) for t in tables])
    findings = []
    for table in tables:
        checked, faults = draft.new_rows(table), {}
        if table.name in broken:
            faults = import_module("pipelines.expectations").find_faults(table, draft.parts(table))
            if not any(count for count, _ in faults.values()):
                raise RuntimeError(f"The checks of {table.name} fail, though no row breaks them.")
        for wording, rule in rules(table).items():
            count, rows = faults.get(wording, (0, pl.DataFrame()))
            findings.append(Finding(table, wording, checked, not count, count, rows, rule.columns))
    return as_tables(findings)
