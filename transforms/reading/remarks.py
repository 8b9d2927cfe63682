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


@dataclass
class Tally:
    """Counts rows by what is to be said of them, across blocks, and keeps the first of each."""

    _found: dict[str, tuple[int, int]] = field(default_factory=dict)

    def add(self, message: str, rows: pl.Series) -> None:
        """Count some row numbers under a message, in which `{rows}` stands for them."""
        if len(rows):
            count, first = self._found.get(message, (0, rows[0]))
            self._found[message] = (count + len(rows), first)

    def messages(self) -> list[str]:
        """Each message with its count and first row."""
        return [
            message.replace(
                "{rows}", f"row {first}" if count == 1 else f"{counted(count)}, first row {first}"
            )
            for message, (count, first) in self._found.items()
        ]


@dataclass
class Remarks:
    """Notes say how something was read; warnings, what is legal but suspect."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, message: str) -> None:
        """Add a note, once."""
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, message: str) -> None:
        """Add a warning, once."""
        if message not in self.warnings:
            self.warnings.append(message)
