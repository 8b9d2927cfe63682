"""What the checks found, the rows that broke them, and why a run published nothing."""

from collections.abc import Sequence

from dashboards import words
from dashboards.blocks import Block, Cell, Columns, Heading, Record, Text, capped, table
from dashboards.source import FLEET, Scope, Source, broken_checks
from transforms.home.failure import Failure

_MOST_ROWS = 10


def blocked(failure: Failure | None) -> list[Block]:
    """Why the last run published nothing, with the rows that broke a check."""
    if failure is None:
        return []
    told = f"The run of {failure.at} UTC published nothing."
    blocking = [check for check in failure.checks if check["blocking"]]
    if not blocking:
        return [Text(f"{told}\n{failure.message}", "warning")]
    checks = words.counted(len(blocking), "blocking check")
    remedy = "Correct the rows in their file, or change the check, and run again."
    blocks: list[Block] = [Text(f"{told} It broke {checks}. {remedy}", "warning")]
    for check in blocking:
        blocks += _broken(check, [row for row in failure.rows if _of_check(row, check)])
    return blocks


def found(source: Source, scope: Scope) -> list[Block]:
    """The checks of the published build. Only the fleet's scope shows rows, of any model."""
    # A build by an earlier release has no `passed`, and was published only if all did.
    sums = source.row(
        "SELECT count(*) AS checks, count(DISTINCT table_name) AS tables, "
        "count(*) FILTER (from_settings) AS own, count(*) FILTER (NOT passed) AS broken "
        "FROM validations"
    )
    if not sums["checks"]:
        return []
    told = f"{words.counted(sums['checks'], 'check')} ran on {sums['tables']:,} tables"
    told += f", {sums['own']:,} of them from the settings" * bool(sums["own"])
    if not sums["broken"]:
        told += ". All held. A build that breaks a blocking check is not published."
        return [Heading("Checks"), Text(told)]
    told += f". Those that only warn do not block a build, and {sums['broken']:,} did not hold."
    blocks: list[Block] = [Heading("Checks"), Text(told, "warning")]
    for check, rows in broken_checks(source, _MOST_ROWS) if scope == FLEET else ():
        blocks += _broken(check, rows)
    return blocks


def broken_rows(source: Source) -> int:
    """How many rows `check_failures` has."""
    return int(source.row("SELECT count(*) AS n FROM check_failures")["n"])


def _of_check(row: Record, check: Record) -> bool:
    return all(row[name] == check[name] for name in ("table_name", "expectation"))


def _broken(check: Record, rows: Sequence[Record]) -> list[Block]:
    heading = Heading(f"{check['table_name']}: {check['expectation']}", 3)
    if not rows:
        observed = f" It found {check['observed']}." if check["observed"] else ""
        return [heading, Text(f"The table as a whole breaks it.{observed}")]
    columns: Columns = {
        "Where": lambda row: row["place"],
        "Value": lambda row: row["value"],
        "The whole row": lambda row: Cell("", row["content"]),
    }
    shown = rows[:_MOST_ROWS]
    return [
        heading,
        Text(f"Broken by {check['unexpected']:,} of {words.counted(check['checked'], 'row')}."),
        table(shown, columns, wide="The whole row"),
        *capped(len(shown), check["unexpected"], "rows", "They are the first."),
    ]
