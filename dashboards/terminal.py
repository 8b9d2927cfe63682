"""Text laid out for a terminal."""

import textwrap
import unicodedata
from collections.abc import Sequence
from typing import Any

_WIDTH = 100


def printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return "".join(" " if unicodedata.category(letter) == "Cc" else letter for letter in text)


def paragraph(text: str) -> str:
    """Sentences in lines of a readable length. A date is never broken."""
    return textwrap.fill(printable(text), _WIDTH, break_on_hyphens=False, break_long_words=False)


def columns(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    """A table of texts and whole numbers. A column with a number in it is set to the right."""
    cells = [
        [f"{v:,}" if isinstance(v, int) else printable(v) for v in row] for row in [header, *rows]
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
