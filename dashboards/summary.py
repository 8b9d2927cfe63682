"""A build and a home in plain text, for the terminal and for the mail that cron sends."""

import unicodedata
from collections.abc import Sequence
from typing import Any

from duckdb import DuckDBPyConnection

from dashboards.words import counted, years
from transforms.home import FORMAT_VERSION, Home
from transforms.home.builds import WAREHOUSE, latest_build
from transforms.home.inbox import inbox_signatures
from transforms.home.intake import kept_files
from transforms.warehouse import connect

_MOST_BATCHES = 40
_MOST_WARNINGS = 5
_DECISIONS = f"""
    SELECT model || if(simulated, ' *', ''), batch, f.tested, f.failed, f.assigned_years,
           decision, recommended_years, next_decision, next_years
    FROM forecast_intervals f JOIN batches USING (model, batch)
    WHERE decision != 'insufficient_data'
    ORDER BY 'shorten' NOT IN (decision, next_decision),
             decision = 'keep' AND next_decision = 'keep', f.tested DESC, model, batch
    LIMIT {_MOST_BATCHES}
"""


def refusals(warehouse: DuckDBPyConnection) -> dict[str, str]:
    """Why each refused file was refused, by its hash."""
    query = "SELECT sha256, message FROM ingest_log WHERE status = 'refused' ORDER BY number"
    return dict(warehouse.execute(query).fetchall())


def build_summary(warehouse: DuckDBPyConnection, *, new: bool) -> str:
    """What a build read and decided; only a line if it is not new."""
    build, as_of = _row(warehouse, "SELECT build, as_of FROM builds ORDER BY build DESC LIMIT 1")
    if not new:
        return f"Nothing is new. Build {build}, as of {as_of}, stands."
    parts = [
        f"Published build {build}, as of {as_of}.\n{_accounts(warehouse)}",
        decisions(warehouse),
    ]
    if build > 1:
        (moved,) = _row(warehouse, "SELECT count(*) FROM changes")
        hint = " See `metrolife export changes`." if moved else ""
        parts.append(f"Batches whose forecast moved since build {build - 1}: {moved:,}.{hint}")
    return "\n\n".join(filter(None, [*parts, _warnings(warehouse)]))


def decisions(warehouse: DuckDBPyConnection) -> str:
    """The batches that need action first, and a count of all."""
    tallies = [
        ", ".join(
            f"{count:,} {decision}"
            for decision, count in warehouse.execute(
                f"SELECT {column}, count(*) FROM forecast_intervals GROUP BY 1 ORDER BY 2 DESC, 1"
            ).fetchall()
        )
        for column in ("decision", "next_decision")
    ]
    if not tallies[0]:
        return "No batch has records up to that date."
    lines = [
        f"Batches, for new meters: {tallies[0]}.",
        f"Batches, for meters in service: {tallies[1]}.",
    ]
    rows = warehouse.execute(_DECISIONS).fetchall()
    if not rows:
        return "\n".join(lines)
    header = ("model", "batch", "tested", "failed", "assigned", "new meters", "meters in service")
    table = [
        (
            model,
            batch,
            tested,
            failed,
            years(assigned),
            f"{new} {years(first)}",
            f"{old} {years(then)}",
        )
        for model, batch, tested, failed, assigned, new, first, old, then in sorted(
            rows, key=lambda r: r[:2]
        )
    ]
    notes = []
    if any(row[0].endswith(" *") for row in rows):
        notes.append("* Simulated data.")
    if len(rows) == _MOST_BATCHES:
        notes.append(f"These {_MOST_BATCHES} need action first.")
    notes.append("All batches, with reasons: `metrolife export forecast_intervals`.")
    return "\n".join([_table(header, table), "", " ".join(notes), *lines])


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
        lines += ["", _table(header, rows)]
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


def _warnings(warehouse: DuckDBPyConnection) -> str:
    found = warehouse.execute(
        "SELECT concat_ws(': ', file, model, message) FROM warnings ORDER BY ALL"
    ).fetchall()
    lines = [f"Warning: {_printable(text)}" for (text,) in found[:_MOST_WARNINGS]]
    if len(found) > _MOST_WARNINGS:
        lines.append(f"All {len(found):,} warnings: `metrolife export warnings`.")
    return "\n".join(lines)


def _row(warehouse: DuckDBPyConnection, query: str) -> tuple[Any, ...]:
    return warehouse.execute(query).fetchall()[0]


def _printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return "".join(" " if unicodedata.category(letter) == "Cc" else letter for letter in text)


def _table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    cells = [
        [f"{v:,}" if isinstance(v, int) else _printable(v) for v in row] for row in [header, *rows]
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    numeric = [any(isinstance(v, int) for v in column) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(row, widths, numeric, strict=True)
        ).rstrip()
        for row in cells
    )
