"""`[[checks]]`: a user's own expectations, held against every row of a finished warehouse."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime
from difflib import get_close_matches
from typing import Any

import duckdb
import great_expectations.expectations as gxe
import polars as pl
from great_expectations.expectations.expectation import Expectation

from methods.errors import InputError
from pipelines.checks import Finding, as_tables
from pipelines.engine.storage import ROW_ID, numbered_rows
from pipelines.expectations import NAMING_ROWS, batch_of
from transforms.settings.checks import Check
from transforms.tables import TABLES, Table

_KNOWN: dict[str, type[Expectation]] = {
    name: kind for kind in vars(gxe).values() if (name := getattr(kind, "expectation_type", ""))
}


def try_out(checks: Sequence[Check]) -> None:
    """Refuse, before any work is done, a check that Great Expectations does not accept."""
    for number, check in enumerate(checks, 1):
        _expectation(number, check)


def apply(
    checks: Sequence[Check], database: duckdb.DuckDBPyConnection
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Their rows of `validations` and `check_failures`. A check given twice counts once."""
    blocking_last = sorted(enumerate(checks, 1), key=lambda numbered: numbered[1].blocking)
    distinct = {(check.table, check.wording): (number, check) for number, check in blocking_last}
    return as_tables([_find(number, check, database) for number, check in distinct.values()])


def _find(number: int, check: Check, database: duckdb.DuckDBPyConnection) -> Finding:
    """Only the columns that it reads are loaded, and whole rows only where they break it."""
    table = TABLES[check.table]
    rows = numbered_rows(database, table)
    cells = pl.DataFrame(rows.select(ROW_ID, *_columns_read(check, table)).to_arrow_table())
    if not cells[ROW_ID].is_sorted():
        cells = cells.sort(ROW_ID)
    outcome = batch_of(cells.drop(ROW_ID)).validate(
        _expectation(number, check), result_format=NAMING_ROWS
    )
    if why := _raised(outcome.exception_info):
        raise _refusal(number, check, f"cannot be applied to {table.name}: {why}")

    found, passed = outcome.result, bool(outcome.success)
    ids = cells[ROW_ID].gather(
        pl.Series(found.get("partial_unexpected_index_list"), dtype=pl.Int64)
    )
    named = table.empty()
    if len(ids) and not passed:
        chosen = rows.filter(f"{ROW_ID} IN ({', '.join(map(str, ids))})").order(ROW_ID)
        named = pl.DataFrame(chosen.to_arrow_table()).drop(ROW_ID)
    by_row = found.get("unexpected_count") is not None
    return Finding(
        table,
        check.wording,
        checked=cells.height,
        passed=passed,
        unexpected=int(found["unexpected_count"]) if by_row else int(not passed),
        rows=named,
        columns=check.columns,
        observed=None if by_row else _shown(found.get("observed_value")),
        blocking=check.blocking,
        from_settings=True,
    )


def _columns_read(check: Check, table: Table) -> list[duckdb.Expression]:
    """Those that it names, in its `row_condition` too. A check of the table's shape reads all."""
    words = re.findall(r"\w+", str(check.arguments.get("row_condition", "")))
    names = [name for name in table.schema if name in check.columns or name in words]
    if not check.columns:
        counts_rows = "row_count" in check.expect
        names = (names or table.schema.names()[:1]) if counts_rows else table.schema.names()
    return [duckdb.ColumnExpression(name) for name in names]


def _expectation(number: int, check: Check) -> Expectation:
    if check.expect not in _KNOWN:
        nearest = get_close_matches(check.expect, _KNOWN, n=1)
        hint = f' Did you mean "{nearest[0]}"?' if nearest else ""
        raise _refusal(number, check, f"is no expectation of Great Expectations.{hint}")
    schema, arguments = TABLES[check.table].schema, check.arguments
    if any(schema[name].is_temporal() for name in check.columns):
        arguments = {name: _as_moment(value) for name, value in arguments.items()}
    try:
        return _KNOWN[check.expect](**arguments)
    except (ValueError, TypeError) as error:
        raise _refusal(number, check, f"has wrong arguments: {_problems(error)}") from None


def _as_moment(value: Any) -> Any:
    """pandas holds a date as a moment, and will compare it only with another."""
    if isinstance(value, list):
        return [_as_moment(each) for each in value]
    if isinstance(value, date | str):
        with suppress(ValueError):
            return datetime.fromisoformat(str(value))
    return value


def _problems(error: Exception) -> str:
    """The first complaint about each argument."""
    problems: dict[str, str] = {}
    for problem in getattr(error, "errors", list)():
        message = problem["msg"].replace("extra fields not permitted", "it takes no such argument")
        problems.setdefault(str(problem["loc"][0]), message)
    named = [f"{name}: {why}" for name, why in problems.items() if name != "__root__"]
    return f"{'; '.join(named or problems.values()) or error}."


def _raised(info: dict[str, Any] | None) -> str | None:
    """Great Expectations reports an error either directly or under each metric."""
    for each in [info or {}, *(info or {}).values()]:
        with suppress(KeyError, TypeError):
            if each["raised_exception"]:
                message = str(each["exception_message"]).rstrip(".")
                return "it needs an SQL source." if "No provider" in message else f"{message}."
    return None


def _shown(observed: Any) -> str:
    if observed is None:
        return "no value"
    text = json.dumps(observed, default=str) if isinstance(observed, list | dict) else str(observed)
    return text if len(text) <= 500 else f"{text[:500]}…"


def _refusal(number: int, check: Check, why: str) -> InputError:
    return InputError(
        f'metrolife.toml: checks.{number}: "{check.expect}" {why} Correct the check; '
        "docs/checks.md has examples."
    )
