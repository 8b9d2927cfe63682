"""Names and serials: kept as written, but for what a spreadsheet did to them."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import cached_property

import polars as pl

from transforms.reading import limits
from transforms.reading.spellings.cells import (
    NOTHING,
    Parsed,
    UnreadableError,
    ValueReader,
    distinct,
    tidy,
)

_NO_SERIAL = (
    r"б\s*[/\\.\-]?\s*[нnh]\.?|б/№|без\s*(номера|№)|нет(\s*номера)?|отсутствует|не\s*указан"
    r"|н[/.]\s?д\.?|неизвест(ен|но)|b/n|n\.?a\.?|s/n|nsn|no\s*(serial|number|s/?n)(\s*number)?"
    r"|unknown|missing|not\s*available|unreadable|tbd|\?+"
    r"|ohne(\s*nummer)?|unbekannt|sin\s*n[uú]mero|sans\s*num[eé]ro|sem\s*n[uú]mero|inconnu"
)
_NO_VARIANT = r"нет(\s*модификации)?|без\s*модификации|отсутствует"
_STAND_INS = {"serial": _NO_SERIAL, "certificate": _NO_SERIAL, "variant": _NO_VARIANT}
_FEW = 1000
_NUMBERED = ("serial", "certificate", "batch")
_EXPONENT = r"[0-9](?:[.,][0-9]+)?[eE]\+[0-9]{1,3}"
_POINT_ZERO = r"(?:0|[1-9][0-9]*)[.,]0+"
# A number format has put thousands marks into a serial, or into a batch that is a year.
_GROUPED = r"[1-9][0-9]{0,2}(?:,[0-9]{3})+"
_GROUPED_YEAR = r"(?:1[.,\s]9|2[.,\s]0)[0-9]{2}"
SHEET_ERROR = r"#(?:REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|ССЫЛКА!|ЗНАЧ!|ИМЯ\?|FORMULA .*|#{2,})"
_MIDNIGHT = r"[0-9]{4}-[0-9]{2}-[0-9]{2} 00:00:00"
_UNTIDY = r"^[ ='#]| $|[^\S ]|[\x00-\x1f\x7f\u00ad\u0300-\u036f\u200b\u200e\u200f\u2060\ufeff]"


class TextColumn:
    """Reads one column of text. `survey` yields all of its cells, block by block."""

    def __init__(self, column: str, survey: Callable[[], Iterator[pl.Series]]) -> None:
        self._numbered = column in _NUMBERED
        self._identifies = column in ("model", "variant", *_NUMBERED)
        self._is_prose = column in ("failure_cause", "model_name")
        self._survey = survey
        nothing = "|".join(filter(None, (NOTHING, _STAND_INS.get(column))))
        self._nothing = re.compile(nothing, re.IGNORECASE)
        self._grouped = _GROUPED_YEAR if column == "batch" else _GROUPED
        altered = "|".join((_EXPONENT, _POINT_ZERO, _MIDNIGHT, self._grouped))
        self._odd = f"{_UNTIDY}|^(?:(?i:{nothing})|{altered})$"
        self._reader = ValueReader(column, self._read, pl.String)

    def __call__(self, cells: pl.Series) -> Parsed:
        """The texts of a block."""
        cells = as_text(cells)
        if self._is_prose:  # cut short, since a long note is no reason to lose a failure
            cells = cells.str.slice(0, limits.VALUE_LENGTH)
        if len(cells) < _FEW or (not self._numbered and cells.head(_FEW).n_unique() < _FEW / 2):
            return self._reader(cells)
        if cells.head(_FEW).n_unique() < _FEW / 5 and not self._is_odd(distinct(cells)).any():
            return Parsed(cells)
        return self._reader.amend(cells, cells, self._is_odd(cells))

    def _is_odd(self, cells: pl.Series) -> pl.Series:
        """Which cells `_read` might change: a filter, for columns with a value to each row."""
        return cells.str.contains(self._odd) | (cells.str.len_bytes() > limits.VALUE_LENGTH)

    def _read(self, cell: str) -> str | None:
        text = unicodedata.normalize("NFC", re.sub(r"\s*[^\S ]\s*", " ", tidy(cell)))
        if self._nothing.fullmatch(text):
            return None
        if re.fullmatch(SHEET_ERROR, text):
            if self._identifies:
                raise UnreadableError("is a spreadsheet's error value")
            return None
        if re.fullmatch(_MIDNIGHT, text):
            return text[:10]
        if self._numbered and re.fullmatch(_EXPONENT, text):
            number = Decimal(text.replace(",", "."))
            if number.as_tuple().exponent != 0:
                raise UnreadableError("has lost digits in a spreadsheet; export the column as text")
            return str(number)
        if self._numbered and re.fullmatch(self._grouped, text):
            return re.sub(r"\D", "", text)
        if self._numbered and re.fullmatch(_POINT_ZERO, text) and self._whole_numbers:
            return re.split("[.,]", text)[0]
        return text

    @cached_property
    def _whole_numbers(self) -> bool:
        """123.0 is 123 made a float, unless the column also has the likes of 123.1."""
        fraction = r"^\s*[0-9]+[.,][0-9]*[1-9][0-9]*\s*$"
        return not any(as_text(cells).str.contains(fraction).any() for cells in self._survey())


def as_text(cells: pl.Series) -> pl.Series:
    """Any cells as text. A whole float is spelt as an integer, as far as it holds every digit."""
    if cells.dtype != pl.Float64:
        return cells.cast(pl.String)
    value = pl.first()
    whole = (value == value.round()) & (value.abs() < 2**53)
    huge = value.abs().is_between(2**53, float("inf"), closed="left")
    spelt = (
        pl.when(whole)
        .then(value.cast(pl.Int64, strict=False).cast(pl.String))
        .when(huge)
        .then(value.round_sig_figs(15).cast(pl.String).str.replace(r"e\+?", "e+"))
        .otherwise(value.cast(pl.String))
    )
    return cells.to_frame().select(spelt).to_series()
