"""What was read, and what was set aside."""

from dashboards import words
from dashboards.blocks import (
    Block,
    Cell,
    Columns,
    Facts,
    Figure,
    Figures,
    Record,
    capped,
    table,
)
from dashboards.charts import counts
from dashboards.source import FLEET, Scope, Source

_MOST_REASONS = 10
# Rows that could not be read belong to no model, so a scope counts all those of its files.
_SCOPED_FILES = """
    SELECT number, file, sha256, status, NULL AS message, own.accepted, own.duplicate,
           own.quarantined + coalesce(unread, 0) AS quarantined,
           own.accepted + own.duplicate + own.quarantined + coalesce(unread, 0) AS rows_read
    FROM ingest_log JOIN (
        SELECT file_number AS number, sum(COLUMNS('accepted|duplicate|quarantined'))
        FROM row_accounts WHERE {models} GROUP BY 1
    ) own USING (number) LEFT JOIN (
        SELECT file_number AS number, count(*) AS unread FROM quarantine WHERE model IS NULL
        GROUP BY 1
    ) USING (number)
"""
# Reasons that differ only in the values that they quote are of one kind.
_REASONS = r"""
    SELECT if(min(reason) = max(reason), min(reason), kind) AS label, sum(n) AS value,
           count(*) OVER () AS total
    FROM (
        SELECT reason, count(*) AS n,
               regexp_replace(reason, '"[^"]*"|\d[\d.:-]*\d|\d', '…', 'g') AS kind
        FROM quarantine WHERE {models}
        OR model IS NULL AND file_number IN (SELECT file_number FROM row_accounts WHERE {models})
        GROUP BY reason
    ) GROUP BY kind ORDER BY 2 DESC, 1 LIMIT $most
"""


def files_query(scope: Scope) -> str:
    """The scope's files with their row accounts. A file's name may be that of a manufacturer."""
    if scope == FLEET:
        return "FROM ingest_log"
    name = "'File ' || number" if scope.makers else "file"
    return f"SELECT * REPLACE ({name} AS file) FROM ({_SCOPED_FILES})"


def accounts(source: Source, scope: Scope) -> list[Block]:
    """Every row accounted for."""
    sums = source.row(
        "SELECT count(*) AS files, count(*) FILTER (status = 'refused') AS refused, "
        "coalesce(sum(COLUMNS('rows_read|accepted|duplicate|quarantined')), 0) "
        f"FROM ({files_query(scope)})",
        scope,
    )
    read, refused = sums["rows_read"], f", {sums['refused']:,} refused" * bool(sums["refused"])
    figures = [
        Figure(
            "Rows read", words.count(read), f"in {words.counted(sums['files'], 'file')}{refused}"
        )
    ]
    for name, note in (
        ("accepted", "kept"),
        ("duplicate", "counted once"),
        ("quarantined", "set aside"),
    ):
        share = f"{words.percent(sums[name] / read)}, " if read else ""
        figures.append(Figure(words.plain(name), words.count(sums[name]), share + note))
    return [Figures(figures)]


def reasons(source: Source, scope: Scope) -> list[Block]:
    """The commonest reasons for quarantine. They may quote rows, so a manufacturer sees none."""
    rows = source.rows(_REASONS, scope, most=_MOST_REASONS)
    if not rows or scope.makers:
        return []
    bars = [row | {"text": words.count(row["value"])} for row in rows]
    return [
        counts.bars(bars, "Why rows were set aside", "Rows", room=380),
        *capped(len(rows), rows[0]["total"], "reasons", "They are the commonest."),
    ]


def files(source: Source, scope: Scope, most: int) -> list[Block]:
    """Each file and its rows; refused ones first, then the latest."""
    rows = source.rows(
        f"SELECT *, count(*) OVER () AS total FROM ({files_query(scope)}) "
        "ORDER BY status = 'loaded', number DESC LIMIT $most",
        scope,
        most=most,
    )
    if not rows:
        return []

    numbers: Columns = {
        "Rows read": lambda row: words.count(row["rows_read"]),
        "Accepted": lambda row: words.count(row["accepted"]),
        "Duplicate": lambda row: words.count(row["duplicate"]),
        "Quarantined": lambda row: words.count(row["quarantined"]),
    }
    named: Columns = {
        "File": lambda row: Cell(row["file"], f"SHA-256 {row['sha256'][:12]}…"),
        "Status": _status,
    }
    rest = "`metrolife export ingest_log` gives them all."
    return [
        table(rows, named | numbers, list(numbers)),
        *capped(len(rows), rows[0]["total"], "files", rest),
    ]


def _status(row: Record) -> Cell:
    if row["status"] == "refused":
        return Cell("Refused", row["message"] or "", "replace")
    return Cell("Used")


def spans(source: Source, scope: Scope) -> str:
    """How many tests the forecasts rest on, and how many spans had to be assumed."""
    sums = source.row(
        "SELECT coalesce(sum(COLUMNS('^(tested|failed|spans_assumed|spans_unknown)$')), 0) "
        "FROM batches WHERE {batches}",
        scope,
    )
    told = (
        f"{sums['tested']:,} periodic verifications and checks count as tested, and "
        f"{sums['failed']:,} of them failed."
    )
    if assumed := sums["spans_assumed"]:
        told += (
            f" For {assumed:,} the verification before is not on record, so its date is assumed."
        )
    if unknown := sums["spans_unknown"]:
        told += f" For {unknown:,} the time covered is unknown, so no fit uses them."
    return told


def readings(source: Source, most: int) -> list[Block]:
    """How the latest files were read."""
    query = "FROM ingest_log WHERE status = 'loaded' ORDER BY number DESC LIMIT $most"
    return [
        Facts({row["file"]: row["message"] or "" for row in source.rows(query, most=most)[::-1]})
    ]
