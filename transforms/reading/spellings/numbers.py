"""Numbers.

Most spellings can be read in only one way. `1,234` and `1.234` cannot, and take their meaning from
the rest of their column, else of their table. The table is gone through a second time only when
such a value turns up before anything has settled it.
"""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, partial

import polars as pl

from methods.errors import InputError
from transforms.reading.headers import COUNTS, DURATIONS, MEASURED
from transforms.reading.remarks import quoted
from transforms.reading.spellings import calendar, units
from transforms.reading.spellings.cells import (
    Parsed,
    UnreadableError,
    ValueReader,
    is_constant,
    is_missing,
    plain,
)
from transforms.reading.spellings.fields import Field, first_row
from transforms.reading.wide import LIMITS

_OTHER = {".": ",", ",": "."}
_NUMBER = re.compile(
    r"(?P<sign>[-+±]|\+/?-)? ?(?P<digits>[0-9](?:[0-9.,]|[ '’](?=[0-9]))*|[.,][0-9]+)"
    r"(?P<exponent>e[-+]?[0-9]{1,3})?(?P<minus>-)? ?(?P<unit>[^0-9\s].{0,11})?"
)
_DOUBTFUL = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = re.compile(r"([1-9][0-9]{0,2}([ '’.,])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]*))?")
_SIDE = r"\d+(?:[.,]\d+)? ?%?"
# A dash joins only limits with no signs, as in 98-102. In +2-3 it is the sign of the second.
_TWO_LIMITS = (
    re.compile(rf"({_SIDE}) ?- ?({_SIDE})"),
    re.compile(
        rf"(?:от |from )?([-+]? ?{_SIDE}) ?(?:/|\.{{2,3}}|;|, |to|до|bis|÷) ?([-+]? ?{_SIDE})"
    ),
    re.compile(rf"([-+] ?{_SIDE})[ ,]*([-+] ?{_SIDE})"),
)
_MINUS = str.maketrans("−‐‑‒–—", "------")
_YEAR = re.compile(r"(?:.*[./ -])?((?:19|20)\d\d)(?:[.,]0+| ?г(?:ода?|\.?в)?\.?|-\d\d.*| \d+:.*)?")


@dataclass
class _Evidence:
    """Which marks a column uses, beyond doubt, for decimals and for thousands."""

    decimal: set[str] = field(default_factory=set)
    grouping: set[str] = field(default_factory=set)
    only_round: bool = True  # every value ends in a mark and 000

    def add(self, cells: pl.Series) -> None:
        texts = cells.cast(pl.String).unique().drop_nulls()
        sure = texts.filter(~texts.str.contains(r"^\D*[1-9]\d{0,2}[.,]\d{3}\D*$"))
        for mark in _OTHER:
            if sure.str.contains(rf"^[^\pL{mark}]*[{mark}]\d+[^.,]*$").any():
                self.decimal.add(mark)
            if sure.str.contains(rf"^\W*[1-9]\d{{0,2}}([{mark}]\d{{3}})+[.,]\d{{1,3}}\W*$").any():
                self.grouping.add(mark)
        digits = texts.filter(texts.str.contains(r"^\s*\d"))
        self.only_round &= bool(digits.str.contains(r"[.,]000\D*$").all())


class Numbers:
    """Reads the numeric columns of one table."""

    def __init__(
        self,
        fields: list[Field],
        blocks: Callable[[], Iterator[pl.DataFrame]],
        *,
        decimal: str | None,
        typed: bool,
        delimiter: str | None,
    ) -> None:
        self._fields, self._blocks = fields, blocks
        self._decimal, self._typed, self._delimiter = decimal, typed, delimiter
        self._known: dict[Field, str] = {}
        self._readers: dict[Field, ValueReader] = {}
        self._side_readers: dict[Field, list[ValueReader]] = {}
        self.unsigned_errors = False
        self.units: dict[str, set[str]] = {column: set() for column in MEASURED}
        for found in fields:
            if found.column in MEASURED and found.unit in units.MEASURES:
                self.units[found.column].add(units.MEASURES[found.unit])

    def read(self, found: Field, cells: pl.Series) -> Parsed:
        """The numbers in a block's cells; lengths of time come out in years."""
        if found not in self._readers:
            self._readers[found] = ValueReader(found.column, partial(self._read, found), pl.Float64)
        values = self._in_bulk(found, cells)
        if found.column in DURATIONS and found.unit in units.YEARS_IN:
            values = values / (1 / units.YEARS_IN[found.unit])
        usable = values.is_finite()
        if found.column in (*COUNTS, "year_made"):
            usable &= (values == values.round()) & (values.abs() < 1e12)
        if found.column in ("throughput", "record_id"):
            usable &= values.is_between(0, 1e15)
        if found.column == "year_made":
            usable &= values.is_between(1850, 2100)
        if usable.all() and usable.null_count() == cells.null_count():
            return Parsed(values)
        rest = cells.is_not_null() & ~usable.fill_null(False)
        return self._readers[found].amend(values, cells.cast(pl.String), rest)

    def sides(self, found: Field, cells: pl.Series) -> tuple[Parsed, Parsed]:
        """The lower and the upper limit in cells such as `+2/-3`; a problem for other cells."""
        if found not in self._side_readers:
            self._side_readers[found] = [
                ValueReader("limit", partial(self._side, found, pick), pl.Float64)
                for pick in (min, max)
            ]
        lower, upper = self._side_readers[found]
        return lower(cells), upper(cells)

    def _side(self, found: Field, pick: Callable[..., float], cell: str) -> float:
        text = plain(cell).translate(_MINUS).strip("[]()")
        for pattern in _TWO_LIMITS:
            if pair := pattern.fullmatch(text):
                sides = [self._read(found, side.strip()) or 0.0 for side in pair.groups()]
                if min(sides) <= 0 <= max(sides) or 50 < min(sides) <= 100 <= max(sides):
                    return pick(sides)
        raise UnreadableError("is not a number, nor two limits such as +2/-3")

    def _in_bulk(self, found: Field, cells: pl.Series) -> pl.Series:
        """The values that are plain, and null for the others."""
        if cells.dtype == pl.Float64:
            return cells
        cells = cells.cast(pl.String)
        if is_constant(cells):
            return self._in_bulk(found, cells.head(1)).new_from_index(0, len(cells))
        mark = self._known_decimal(found, cells)
        if mark is None:
            return cells.cast(pl.Int64, strict=False).cast(pl.Float64)
        if mark == ",":
            cells = cells.str.replace(".", "?", literal=True).str.replace(",", ".", literal=True)
        return cells.cast(pl.Float64, strict=False)

    def _known_decimal(self, found: Field, cells: pl.Series) -> str | None:
        """A mark that is decimal in this column whatever the later rows hold."""
        if self._decimal and not self._typed:
            return self._decimal
        if found not in self._known:
            for text in cells.drop_nulls().head(200).to_list():
                shape = re.fullmatch(r"-?([0-9]+([.,])[0-9]+)", text)
                if shape and not _DOUBTFUL.fullmatch(shape[1]):
                    self._known[found] = shape[2]
                    break
        return self._known.get(found)

    def _read(self, found: Field, cell: str) -> float | None:
        text = plain(cell).translate(_MINUS)
        if is_missing(text):
            return None
        if found.column == "year_made":
            return _year(text, dated=bool(re.search(r"(?i)date|дата|ed.?on", found.header)))
        bracketed = re.fullmatch(r"\(([0-9.,][^()]*)\)", text)  # as accountants write a negative
        parts = _NUMBER.fullmatch(f"-{bracketed[1]}" if bracketed else text)
        if not parts or (parts["sign"] and parts["minus"]):
            raise UnreadableError("is not a number")
        value = float(self._digits(found, parts["digits"], cell) + (parts["exponent"] or ""))
        if not math.isfinite(value):
            raise UnreadableError("is not a number")
        if found.column in ("throughput", "record_id") and (
            parts["sign"] == "-" or parts["minus"] or bracketed or value > 1e15
        ):
            raise UnreadableError("is out of range")
        if found.column in COUNTS and (value != round(value) or value >= 1e12):
            raise UnreadableError("is not a whole number of instruments")
        if found.column == "error" and parts["sign"] in ("±", "+-", "+/-"):
            self.unsigned_errors = True
        value = self._in_our_unit(found, value, units.unit_key(parts["unit"] or ""))
        return -value if parts["sign"] == "-" or parts["minus"] else value

    def _in_our_unit(self, found: Field, value: float, unit: str) -> float:
        if found.column in DURATIONS and (unit in units.YEARS_IN or not unit):
            return value / (1 / units.YEARS_IN.get(unit or found.unit, 1))
        if found.column in MEASURED and unit in units.MEASURES:
            self.units[found.column].add(units.MEASURES[unit])
        elif unit and not (found.column in COUNTS and unit in units.PIECES):
            raise UnreadableError("is not a number")
        return value

    def _digits(self, found: Field, digits: str, cell: str) -> str:
        """Digits as Python spells them."""
        doubtful = _DOUBTFUL.fullmatch(digits)
        if doubtful and not self._is_decimal(found, doubtful[1], cell):
            return digits.replace(doubtful[1], "")
        if re.fullmatch(r"[0-9]*[.,]?[0-9]*", digits):
            return digits.replace(",", ".")
        if grouped := _GROUPED.fullmatch(digits):
            return f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or ''}"
        raise UnreadableError("is not a number")

    def _is_decimal(self, found: Field, mark: str, cell: str) -> bool:
        """Whether the mark in a value such as 1,234 is decimal."""
        whole = found.column in (*COUNTS, "record_id")
        if found.column in DURATIONS or (self._typed and mark == "." and not whole):
            return True
        if self._decimal:
            return mark == self._decimal
        if self._known.get(found) == mark:
            return True
        own = self._survey[found]
        if mark in own.decimal or mark in own.grouping:
            return mark in own.decimal
        table = set().union(*(evidence.decimal for evidence in self._survey.values()))
        other = _OTHER[mark]
        if found.column in ("error", "registration", *LIMITS):  # rarely in the thousands
            if other in own.decimal or (mark == "," and table == {other}):
                raise UnreadableError("could be a decimal or thousands; set decimal in [[sources]]")
            return True
        if other in own.decimal or table == {other}:
            return False
        if whole and not own.only_round and (mark not in table or self._typed):
            return False
        if table == {mark} or (mark == "." and (self._delimiter == "," or not whole)):
            return True
        if mark == "," and self._delimiter == ("," if whole else ";"):
            return not whole
        if found.column in ("throughput", "record_id"):
            return False
        raise InputError(
            f"{quoted(found.header)} could hold decimals or thousands ({cell.strip()}, row "
            f"{first_row(self._blocks(), found, cell)}). Set decimal for this file under "
            '[[sources]] in metrolife.toml: "." or ",".'
        )

    @cached_property
    def _survey(self) -> dict[Field, _Evidence]:
        survey = {found: _Evidence() for found in self._fields}
        for block in self._blocks():
            for found, evidence in survey.items():
                evidence.add(found.cells(block))
        return survey


def _year(text: str, dated: bool) -> float | None:
    if re.fullmatch(r"0+([.,]0+)?", text):
        return None
    if found := _YEAR.fullmatch(text):
        return float(found[1])
    spelt = calendar.spelling(re.sub(calendar.TIME, "", text)) if dated else None
    if isinstance(spelt, date):
        return spelt.year
    if isinstance(spelt, calendar.Unordered) and spelt.mark != "-" and len(spelt.parts[2]) == 2:
        return calendar.full_year(int(spelt.parts[2]))
    raise UnreadableError("is not a year")
