"""What a section is made of. The dashboard and the report each draw these in their own way.

Every text here is plain: it is escaped once, in `templates/blocks.html`, and never is Markdown.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

Record = dict[str, Any]
TEMPLATES = Environment(
    loader=PackageLoader("dashboards"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)


@dataclass(frozen=True)
class Heading:
    """The title of what follows."""

    text: str
    level: int = 2


@dataclass(frozen=True)
class Text:
    """A paragraph. A `note` is small print; `info` and `warning` stand in a box.

    A `note` or `info` is the project's own words, in which `backticks` mark a command or a setting.
    """

    text: str
    tone: Literal["plain", "note", "info", "warning"] = "plain"


@dataclass(frozen=True)
class Figure:
    """A headline figure; `decision` gives it that decision's sign and colour."""

    label: str
    value: str
    note: str = ""
    decision: str = ""


@dataclass(frozen=True)
class Figures:
    """Headline figures side by side."""

    items: Sequence[Figure]


@dataclass(frozen=True)
class Cell:
    """A table's cell with more than text. `link` is the selection that the Batch page opens."""

    text: str
    note: str = ""
    decision: str = ""
    link: Mapping[str, str] | None = None


@dataclass(frozen=True)
class Tallies:
    """Under each title, how many get each decision."""

    items: Mapping[str, Sequence[Cell]]


@dataclass(frozen=True)
class Table:
    """A short table. The columns in `right` hold numbers or dates, and `wide` holds sentences."""

    header: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    right: Sequence[str] = ()
    wide: str = ""


@dataclass(frozen=True)
class Facts:
    """Names and what stands for each."""

    items: Mapping[str, str]


@dataclass(frozen=True)
class Chart:
    """A Vega-Lite specification with no width. `about` says what it shows, for screen readers."""

    spec: dict[str, Any]
    about: str


@dataclass(frozen=True)
class Pair:
    """Two charts side by side."""

    charts: Sequence[Chart]


Columns = dict[str, Callable[[Record], str | Cell | None]]
Block = Heading | Text | Figures | Tallies | Table | Facts | Chart | Pair


def table(
    rows: Iterable[Record],
    columns: Columns,
    right: Sequence[str] = (),
    wide: str = "",
) -> Table:
    """A table from a function for each column."""
    cells = [[cell(row) or "" for cell in columns.values()] for row in rows]
    return Table(list(columns), cells, right, wide)


def side_by_side(charts: Sequence[Chart]) -> list[Block]:
    """Charts in rows of two."""
    return [Pair(charts[first : first + 2]) for first in range(0, len(charts), 2)]


def capped(shown: int, total: int, what: str, rest: str) -> list[Block]:
    """A note that a list was cut short, if it was."""
    return [Text(f"{shown:,} of {total:,} {what} are shown. {rest}", "note")] * (total > shown)


def _with_code(text: str) -> Markup:
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def html_of(blocks: Iterable[Block], *, links: bool) -> str:
    """Blocks other than charts, as HTML."""
    kinds = [(type(block).__name__, block) for block in blocks]
    return TEMPLATES.get_template("blocks.html").render(blocks=kinds, links=links, code=_with_code)
