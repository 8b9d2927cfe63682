"""A build and a home in plain text, for the terminal and for the mail that cron sends."""

from typing import Any

from duckdb import DuckDBPyConnection

from dashboards.advice_summary import advice_summary
from dashboards.source import Source, broken_checks
from dashboards.terminal import columns, printable
from dashboards.words import counted
from transforms.home import FORMAT_VERSION, Home
from transforms.home.builds import WAREHOUSE, latest_build
from transforms.home.inbox import inbox_signatures
from transforms.home.intake import kept_files
from transforms.warehouse import connect

_MOST_WARNINGS, _MOST_BROKEN_ROWS = 5, 5


def refusals(warehouse: DuckDBPyConnection) -> dict[str, str]:
    """Why each refused file was refused, by its hash."""
    query = "SELECT sha256, message FROM ingest_log WHERE status = 'refused' ORDER BY number"
    return dict(warehouse.execute(query).fetchall())


def build_summary(warehouse: DuckDBPyConnection, *, new: bool) -> str:
    """What a build advises and what it read; only a line if it is not new."""
    build, as_of = _row(warehouse, "SELECT build, as_of FROM builds ORDER BY build DESC LIMIT 1")
    if not new:
        return f"Nothing is new. Build {build}, as of {as_of}, stands."
    source = Source(warehouse)
    parts = [
        f"Published build {build}, as of {as_of}.",
        advice_summary(source),
        _accounts(warehouse),
    ]
    if build > 1:
        (moved,) = _row(warehouse, "SELECT count(*) FROM changes")
        hint = " See `metrolife export changes`." if moved else ""
        parts.append(
            f"Batches whose forecast or plan moved since build {build - 1}: {moved:,}.{hint}"
        )
    return "\n\n".join(filter(None, [*parts, broken_checks_summary(source), _warnings(source)]))


def decisions(warehouse: DuckDBPyConnection) -> str:
    """The plan for the next twelve months, then the intervals."""
    return advice_summary(Source(warehouse))


def home_summary(home: Home) -> str:
    """The home's files and current build."""
    lines = [f"Home: {home.root} (format {FORMAT_VERSION})"]
    kept, log = kept_files(home), {}
    if build := latest_build(home):
        with connect(build / WAREHOUSE) as warehouse:
            number, as_of, built_at = _row(
                warehouse, "SELECT build, as_of, built_at FROM builds ORDER BY build DESC LIMIT 1"
            )
            lines += [
                f"Build: {number}, as of {as_of}, made {built_at} UTC",
                f"Warehouse: {build / WAREHOUSE}",
                _accounts(warehouse),
            ]
            query = (
                "SELECT sha256, status, rows_read, accepted, duplicate, quarantined FROM ingest_log"
            )
            log = {sha: rest for sha, *rest in warehouse.execute(query).fetchall()}
            refused = list(refusals(warehouse).values())
    else:
        refused = []
        lines.append("No build yet. Make one with `metrolife run FILE` or `metrolife demo`.")
    lines.append(f"Inbox: {home.inbox} (files in it: {len(inbox_signatures(home)):,})")
    if kept:
        header = ("file", "hash", "status", "rows", "accepted", "duplicate", "quarantined")
        unread = [""] * 4
        rows = [
            (
                k.name,
                k.sha256[:12],
                *(
                    ["withdrawn", *unread]
                    if k.withdrawn
                    else log.get(k.sha256, ["waiting", *unread])
                ),
            )
            for k in kept
        ]
        lines += ["", columns(header, rows)]
    return "\n".join([*lines, *(f"\nRefused: {why}" for why in refused)])


def _accounts(warehouse: DuckDBPyConnection) -> str:
    files, read, accepted, duplicate, quarantined = _row(
        warehouse,
        "SELECT count(*), coalesce(sum(COLUMNS('rows_read|accepted|duplicate|quarantined')), 0) "
        "FROM ingest_log WHERE status = 'loaded'",
    )
    (verifications, failures) = _row(
        warehouse, "SELECT count(*), count(*) FILTER (result = 'fail') FROM verifications"
    )
    tested, failed = _row(
        warehouse, "SELECT coalesce(sum(COLUMNS('^(tested|failed)$')), 0) FROM batches"
    )
    lines = [
        f"{counted(files, 'file')}, {counted(read, 'row')} read: {accepted:,} accepted, "
        f"{duplicate:,} duplicate, {quarantined:,} quarantined."
        + (" See `metrolife export quarantine`." if quarantined else ""),
        f"{counted(verifications, 'verification')} with {counted(failures, 'failure')}."
        if verifications
        else "",
        f"The forecasts rest on {tested:,} periodic tests and checks, of which {failed:,} failed.",
    ]
    return "\n".join(filter(None, lines))


def broken_checks_summary(source: Source) -> str:
    """The checks that only warn and did not hold, each with its first rows."""
    lines = []
    for check, rows in broken_checks(source, _MOST_BROKEN_ROWS):
        found = f" It found {check['observed']}." if check["observed"] else ""
        if rows:
            found = f" {counted(check['unexpected'], 'row')} broke it:"
        lines.append(
            f"Warning: a check of {check['table_name']} failed: {check['expectation']}.{found}"
        )
        lines += [f"  {': '.join(filter(None, (row['place'], row['value'])))}" for row in rows]
        if check["unexpected"] > len(rows) > 0:
            lines.append("  More: `metrolife export check_failures`.")
    return "\n".join(map(printable, lines))


def _warnings(source: Source) -> str:
    """All of them if they are few, and otherwise one of each of the first few kinds."""
    found = source.frame(
        "SELECT concat_ws(': ', file, model, message) AS text, kind FROM warnings ORDER BY text"
    )
    shown = found
    if len(found) > _MOST_WARNINGS:
        first = found["kind"].is_first_distinct() | found["kind"].is_null()
        shown = found.filter(first).head(_MOST_WARNINGS)
    lines = [f"Warning: {printable(text)}" for text in shown["text"]]
    if len(shown) < len(found):
        lines.append(f"All {len(found):,} warnings: `metrolife export warnings`.")
    return "\n".join(lines)


def _row(warehouse: DuckDBPyConnection, query: str) -> tuple[Any, ...]:
    return warehouse.execute(query).fetchall()[0]
