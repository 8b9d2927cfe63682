"""Reading a column by reading each of its distinct values once."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import polars as pl

from transforms.reading.remarks import quoted

# How people, databases and data frames write "no value".
NOTHING = r"[-‐‑‒–—−_]*|null|none|nan|nat|<na>|#?n/a|#?н/д|\\n|нет данных"
_NO_VALUE = re.compile(rf"{NOTHING}|na|n\.a\.|\.|нет|не указан[аоы]?|unknown|неизвест(но|ен|на)")
_CONTROL = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u00ad\u200b\u200e\u200f\u2060\ufeff]")
_CACHED = 100_000


class UnreadableError(Exception):
    """A value cannot be read. The text says why, and follows the value: "is not a date"."""


@dataclass(frozen=True)
class Parsed:
    """A column's values, and why some are null; `problems` is None when there are none."""

    values: pl.Series
    problems: pl.Series | None = None


def tidy(text: str) -> str:
    """Text without control codes, outer spaces, and the marks that keep it text in Excel."""
    text = _CONTROL.sub("", text).strip()
    if wrapped := re.fullmatch(r'="([^"]*)"', text):
        return wrapped[1].strip()
    return text[1:] if re.match(r"'([=+\-@]|\d+$)", text) else text


def plain(text: str) -> str:
    """`tidy` text in lower case, with ordinary digits, letters and single spaces."""
    return " ".join(unicodedata.normalize("NFKC", tidy(text)).lower().split())


def is_missing(plain_text: str) -> bool:
    """Whether `plain` text stands for no number or date."""
    return bool(_NO_VALUE.fullmatch(plain_text))


def distinct(cells: pl.Series) -> pl.Series:
    """The distinct values that are not null."""
    may_be_one = len(cells) > 1000 and not cells.has_nulls() and cells[0] == cells[-1]
    if may_be_one and (cells == cells[0]).all():  # several times faster than hashing
        return cells.head(1)
    return cells.unique().drop_nulls()


class ValueReader:
    """Applies a function to the distinct values of a column, block after block."""

    def __init__(self, label: str, read: Callable[[str], Any], dtype: Any) -> None:
        self._label, self._read, self._dtype = label, read, dtype
        self._values: dict[str, Any] = {}
        self._problems: dict[str, str] = {}

    def __call__(self, cells: pl.Series) -> Parsed:
        """The value of each cell, or its problem."""
        if len(self._values) > _CACHED:
            self._values, self._problems = {}, {}
        found = distinct(cells)
        texts = found.to_list()
        for text in texts:
            if text not in self._values:
                try:
                    self._values[text] = self._read(text)
                except UnreadableError as problem:
                    self._values[text] = None
                    self._problems[text] = f"{self._label} {quoted(text)} {problem}"
        values = [self._values[text] for text in texts]
        if values == texts:
            return Parsed(cells.cast(self._dtype))
        if len(texts) == 1 and not cells.has_nulls():
            codes = pl.zeros(len(cells), pl.UInt32, eager=True)
        else:
            codes = cells.cast(pl.Enum(found)).to_physical()
        column = pl.Series(values, dtype=self._dtype).gather(codes)
        if self._problems.keys().isdisjoint(texts):
            return Parsed(column)
        problems = pl.Series([self._problems.get(text) for text in texts], dtype=pl.String)
        return Parsed(column, problems.gather(codes))

    def amend(self, values: pl.Series, cells: pl.Series, where: pl.Series) -> Parsed:
        """Values that were read in bulk, with the cells at `where` read one by one instead."""
        places = where.arg_true()
        if not len(places):
            return Parsed(values)
        rest = self(cells.gather(places))
        values = values.clone().scatter(places, rest.values)
        if rest.problems is None:
            return Parsed(values)
        blank = pl.repeat(None, len(cells), dtype=pl.String, eager=True)
        return Parsed(values, blank.scatter(places, rest.problems))
