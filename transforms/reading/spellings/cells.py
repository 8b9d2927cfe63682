"""Reading a column by reading each of its distinct values once."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import polars as pl

from transforms.reading import limits
from transforms.reading.remarks import quoted

# How people, databases and data frames write "no value".
NOTHING = r"[-‐‑‒–—−_]*|null|none|nan|nat|<na>|#?n/a|#?н/д|\\n|нет данных"
_NO_VALUE = re.compile(
    rf"{NOTHING}|na|n\.a\.|\.|нет|не указан[аоы]?|unknown|неизвест(но|ен|на)"
    r"|unbekannt|k\.a\.|desconocido|inconnu|n/d"
)
#: What the workbook readers give for a formula that no program has calculated.
UNSAVED_FORMULA = "#FORMULA WITH NO SAVED VALUE"
_UNSAVED = "needs calculating: open the workbook in a spreadsheet, and save it"
_CONTROL = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u00ad\u200b\u200e\u200f\u2060\ufeff]")
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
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


def unaccented(text: str) -> str:
    """Text without the accents on its Latin letters."""
    if text.isascii():
        return text
    bare = re.sub(r"(?<=[A-Za-z])[\u0300-\u036f]+", "", unicodedata.normalize("NFD", text))
    return unicodedata.normalize("NFC", bare)


def spellings_of(word: str) -> set[str]:
    """A listed word, and the same with its umlauts written as ae, oe and ue."""
    return {word, word.translate(_UMLAUTS)}


def is_missing(plain_text: str) -> bool:
    """Whether `plain` text stands for no number or date."""
    return bool(_NO_VALUE.fullmatch(plain_text))


def is_constant(cells: pl.Series) -> bool:
    """Whether a long column is one value throughout, which is quicker to see than to hash."""
    may_be = len(cells) > 1000 and not cells.has_nulls() and cells[0] == cells[-1]
    return may_be and bool((cells == cells[0]).all())


def distinct(cells: pl.Series) -> pl.Series:
    """The distinct values that are not null."""
    return cells.head(1) if is_constant(cells) else cells.unique().drop_nulls()


class ValueReader:
    """Applies a function to the distinct values of a column, block after block."""

    def __init__(self, label: str, read: Callable[[str], Any], dtype: Any) -> None:
        self._label, self._read, self._dtype = label, read, dtype
        self._forget()

    def _forget(self) -> None:
        self._texts = pl.Series(dtype=pl.String)
        self._values = pl.Series(dtype=self._dtype)
        self._problems = pl.Series(dtype=pl.String)
        self._known = pl.Enum([])
        self._unchanged = self._dtype == pl.String

    def __call__(self, cells: pl.Series) -> Parsed:
        """The value of each cell, or its problem."""
        if len(self._texts) > _CACHED:
            self._forget()
        if self._unchanged or not len(self._texts):
            found = distinct(cells)
            self._learn(found.filter(~found.is_in(self._texts.implode())))
            if self._unchanged:
                return Parsed(cells)
        codes = cells.cast(self._known, strict=False)
        if codes.null_count() > cells.null_count():
            self._learn(distinct(cells.filter(codes.is_null())))
            codes = cells.cast(self._known)
        places = codes.to_physical().cast(pl.UInt32)
        values = self._values.gather(places)
        if self._problems.null_count() == len(self._problems):
            return Parsed(values)
        return Parsed(values, self._problems.gather(places))

    def _learn(self, texts: pl.Series) -> None:
        if not len(texts):
            return
        listed = texts.to_list()
        values, problems = [], list[str | None]()
        for text in listed:
            try:
                if len(text) > limits.VALUE_LENGTH:
                    raise UnreadableError(f"is over {limits.VALUE_LENGTH:,} characters long")
                values.append(self._read(text))
                problems.append(None)
            except UnreadableError as problem:
                values.append(None)
                why = _UNSAVED if text == UNSAVED_FORMULA else problem
                problems.append(f"{self._label} {quoted(text)} {why}")
        self._unchanged &= values == listed
        self._texts = pl.concat([self._texts, texts.alias("")], rechunk=True)
        self._values = self._values.append(pl.Series(values, dtype=self._dtype)).rechunk()
        self._problems = self._problems.append(pl.Series(problems, dtype=pl.String)).rechunk()
        self._known = pl.Enum(self._texts)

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
