"""What became of every meter, and the warnings that records give cause for."""

from dashboards import words
from dashboards.blocks import (
    Block,
    Cell,
    Columns,
    Figure,
    Figures,
    Heading,
    Record,
    Table,
    Text,
    capped,
    table,
)
from dashboards.sections.groups import label, link
from dashboards.source import FLEET, Scope, Source

_UNSEEN = "removed_untested + failed_on_complaint + missed"
_MOST_BATCHES, _MOST_WARNINGS, _MOST_ON_A_BATCH = 10, 50, 5


def meters(source: Source, scope: Scope) -> list[Block]:
    """The account of a scope's meters, and the batches in which most never reached the bench."""
    sums = source.row(
        f"SELECT sum(COLUMNS(['known', {', '.join(map(repr, words.FATES))}])), "
        f"sum({_UNSEEN}) AS unseen FROM batch_accounts WHERE {{batches}}",
        scope,
    )
    if not (known := sums["known"]):
        return []
    figures = [Figure("Known", words.count(known), "in records or an inventory")]
    figures += [
        Figure(title, words.count(sums[fate]), words.percent(sums[fate] / known))
        for fate, title in words.FATES.items()
    ]
    blocks: list[Block] = [Heading("What became of every meter"), Figures(figures)]
    if not sums["unseen"]:
        return blocks
    note = (
        "The last three may hide failures that never reached the bench. Where counting them as "
        "failures would reverse an extension, it is withheld. If removals have nothing to do with "
        'faults, set `removals = "unrelated"` for the model.'
    )
    return [*blocks, Text(note, "note"), *([] if scope.batch else _most_unseen(source, scope))]


def _most_unseen(source: Source, scope: Scope) -> list[Block]:
    rows = source.rows(
        f"SELECT *, count(*) OVER () AS total FROM batch_accounts "
        f"WHERE {{batches}} AND {_UNSEEN} > 0 ORDER BY {_UNSEEN} DESC, model, batch LIMIT $most",
        scope,
        most=_MOST_BATCHES,
    )
    titles = {"known": "Known", **words.FATES}
    cells: list[list[str | Cell]] = [
        [link(row), *(words.count(row[fate]) for fate in titles)] for row in rows
    ]
    rest = "They have the most unseen; `metrolife export batch_accounts` gives them all."
    return [
        Table(["Batch", *titles.values()], cells, list(titles.values())),
        *capped(len(rows), rows[0]["total"], "batches with unseen meters", rest),
    ]


def warning_kinds(source: Source) -> dict[str, int]:
    """How many warnings there are of each kind, the commonest first."""
    query = "SELECT kind, count(*) FROM warnings WHERE kind NOT NULL GROUP BY 1 ORDER BY 2 DESC, 1"
    return dict(source.frame(query).iter_rows())


def warnings(source: Source, scope: Scope, kind: str | None = None) -> list[Block]:
    """The warnings, kind by kind. When they are too many, each kind still shows its first."""
    rows = source.rows(
        f"""
        FROM (
            SELECT *, count(*) OVER () AS total FROM warnings
            WHERE {"true" if scope == FLEET else "{models}"}
            AND ($kind::VARCHAR IS NULL OR kind = $kind)
            ORDER BY row_number() OVER (PARTITION BY kind ORDER BY file, model, batch, message),
                     kind
            LIMIT $most
        ) ORDER BY kind, file, model, batch, message
        """,
        scope,
        kind=kind,
        most=_MOST_WARNINGS,
    )
    if not rows:
        return [Text("Nothing in the input looks suspect.")]
    columns: Columns = {"About": _about, "What is suspect": lambda row: row["message"]}
    if any(row["kind"] for row in rows):
        columns = {"Kind": lambda row: row["kind"], **columns}
    rest = "`metrolife export warnings` gives them all."
    return [
        table(rows, columns, wide="What is suspect"),
        *capped(len(rows), rows[0]["total"], "warnings", rest),
    ]


def _about(row: Record) -> Cell:
    if row["model"] is None:
        return Cell(row["file"] or "")
    return Cell(label(row), row["file"] or "", link=link(row).link)


def warnings_on(source: Source, scope: Scope) -> list[Block]:
    """The warnings about one batch or its whole model, each in a box."""
    rows = source.rows(
        "SELECT *, count(*) OVER () AS total FROM warnings "
        "WHERE model = $model AND (batch IS NULL OR batch = $batch) "
        "ORDER BY batch NULLS LAST, kind, message LIMIT $most",
        scope,
        most=_MOST_ON_A_BATCH,
    )
    total = rows[0]["total"] if rows else 0
    return [
        *(Text(row["message"], "warning") for row in rows),
        *capped(len(rows), total, "warnings", "Data quality has the rest."),
    ]
