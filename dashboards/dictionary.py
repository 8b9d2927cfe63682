"""The data dictionary: `python -m dashboards.dictionary > docs/tables.md`."""

import sys

from transforms.tables import TABLES, Column, Table

_HEAD = """\
# Tables

Every table of the published warehouse. Read one with `metrolife export TABLE`, or query them with
`metrolife sql` ([export.md](export.md)). An unknown value is null, never 0, NaN or infinity.

This page is made from the declarations in `transforms/tables`. After changing one, run
`.venv/bin/python -m dashboards.dictionary > docs/tables.md`.

| table | one row per |
|---|---|"""


def dictionary() -> str:
    """The page, in Markdown."""
    index = [f"| [`{name}`](#{name}) | {table.row} |" for name, table in TABLES.items()]
    return "\n\n".join(["\n".join([_HEAD, *index]), *map(_section, TABLES.values())]) + "\n"


def _section(table: Table) -> str:
    key = f" Key: {_listed(table.key)}." if table.key else ""
    lines = [f"## {table.name}", "", f"One row per {table.row}. {table.meaning}{key}", ""]
    lines += ["| column | type | unit | may be null | meaning |", "|---|---|---|---|---|"]
    return "\n".join([*lines, *map(_row, table.columns)])


def _row(column: Column) -> str:
    meaning = column.meaning + (f" One of {_listed(column.values)}." if column.values else "")
    cells = (
        f"`{column.name}`",
        column.type,
        column.unit,
        "" if column.required else "yes",
        meaning,
    )
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def _listed(names: tuple[str, ...]) -> str:
    return ", ".join(f"`{name}`" for name in names)


if __name__ == "__main__":
    sys.stdout.buffer.write(dictionary().encode())
