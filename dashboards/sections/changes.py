"""What moved since the build before: next steps and intervals."""

from dashboards import words
from dashboards.blocks import Block, Cell, Heading, Record, Text, capped, table
from dashboards.sections.groups import advice, label, link
from dashboards.source import Scope, Source

_MOST_CHANGES = 25


def since_last_build(source: Source, scope: Scope) -> list[Block]:
    """What moved since the build before."""
    heading, build = Heading("What changed in this build"), source.build["build"]
    rows = source.rows(
        """
        SELECT *, count(*) OVER () AS total FROM changes WHERE {batches}
        ORDER BY action IS DISTINCT FROM previous_action DESC,
                 (decision, next_decision) IS DISTINCT FROM
                     (previous_decision, previous_next_decision) DESC,
                 (recommended_years, next_years) IS DISTINCT FROM
                     (previous_years, previous_next_years) DESC, model, batch
        LIMIT $most
        """,
        scope,
        most=_MOST_CHANGES,
    )
    if not rows:
        nothing = f"No forecast or next step has moved since build {build - 1}."
        return [heading, Text("This is the first build." if build == 1 else nothing)]
    listed = table(
        rows,
        {
            "Batch": lambda r: link(r) if r["decision"] else label(r),
            **(
                {"Next step": _step}
                if any(r["action"] or r["previous_action"] for r in rows)
                else {}
            ),
            words.NEW: lambda r: _move(r, "decision", "recommended_years", "previous_years"),
            words.IN_SERVICE: lambda r: _move(
                r, "next_decision", "next_years", "previous_next_years"
            ),
            "Because of": lambda r: words.plain(r["reason"]),
        },
    )
    rest = "`metrolife export changes` gives them all."
    return [heading, listed, *capped(len(rows), rows[0]["total"], "changes", rest)]


def _move(row: Record, decision: str, years: str, previous: str) -> Cell:
    if row[decision] is None:
        return Cell("The batch is gone")
    note = "a new batch"
    if row[f"previous_{decision}"] is not None:
        was = words.advice(row[f"previous_{decision}"], row[previous])
        same = was == words.advice(row[decision], row[years])
        note = "as before" if same else f"was: {was.lower()}"
    return advice(row[decision], row[years], note)


def _step(row: Record) -> Cell:
    now, was = (
        f"{words.ACTIONS[row[f'{when}action']]} by {row[f'{when}due_on']}"
        if row[f"{when}action"]
        else "No step"
        for when in ("", "previous_")
    )
    return Cell(now, "as before" if was == now else f"was: {was.lower()}", row["action"] or "")
