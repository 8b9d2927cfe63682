"""What a reading has to say beside its records."""

from dataclasses import dataclass, field

import polars as pl


def quoted(text: object, length: int = 60) -> str:
    """A user's value for a message: in quotes, on one line, cut short, with no control codes."""
    plain = "".join(mark if mark.isprintable() else " " for mark in str(text)[: length + 1])
    return f'"{plain[:length]}…"' if len(plain) > length else f'"{plain}"'


def counted(number: int, noun: str = "row") -> str:
    """`1 row`, `1,200 rows`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: list[str], lead: str = "Its columns are") -> str:
    """A sentence that lists some headers."""
    shown = [quoted(name, 40) for name in names if name]
    more = f" and {len(shown) - 30} more" if len(shown) > 30 else ""
    return f"{lead} {', '.join(shown[:30]) or 'not named'}{more}."


@dataclass
class Tally:
    """Counts rows by what is to be said of them, across blocks, and keeps the first of each."""

    _found: dict[tuple[str, str], tuple[int, int]] = field(default_factory=dict)

    def add(self, message: str, rows: pl.Series, kind: str = "") -> None:
        """Count some row numbers under a message, in which `{rows}` stands for them."""
        if len(rows):
            count, first = self._found.get((message, kind), (0, rows[0]))
            self._found[message, kind] = (count + len(rows), first)

    def note_rows(self, kind: str, message: str, frame: pl.DataFrame, test: pl.Expr) -> None:
        """Count the rows of a frame that meet a test, for a warning of some kind."""
        if frame.height:
            self.add(message, frame.select(pl.col("row").filter(test)).to_series(), kind)

    def messages(self) -> dict[str, str]:
        """Each message with its count and first row, and its kind if it is a warning."""
        return {
            message.replace(
                "{rows}", f"row {first}" if count == 1 else f"{counted(count)}, first row {first}"
            ): kind
            for (message, kind), (count, first) in self._found.items()
        }


@dataclass
class Remarks:
    """Notes say how something was read; warnings, what is legal but suspect.

    `warnings` gives each message's kind: a stable name by which users pick such warnings.
    """

    notes: list[str] = field(default_factory=list)
    warnings: dict[str, str] = field(default_factory=dict)

    def note(self, message: str) -> None:
        """Add a note, once."""
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, kind: str, message: str) -> None:
        """Add a warning, once."""
        self.warnings[message] = kind
