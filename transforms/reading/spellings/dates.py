"""Columns of dates. The order of day and month is decided from all of a column's values."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property, partial

import polars as pl

from methods.errors import InputError
from transforms.reading import limits
from transforms.reading.remarks import Remarks, quoted
from transforms.reading.spellings import calendar, units
from transforms.reading.spellings.calendar import Rough, Unordered
from transforms.reading.spellings.cells import (
    Parsed,
    UnreadableError,
    ValueReader,
    is_missing,
    plain,
    tidy,
)
from transforms.reading.spellings.fields import Field, first_row
from transforms.reading.spellings.texts import as_text

_NAMES = {"dmy": "day/month", "mdy": "month/day", "ymd": "year/month/day"}
_REMEDY = "Set date_format for this file under [[sources]] in metrolife.toml"
# Values against a column's order are slips, and are quarantined, only while they are this rare.
_SLIPS = 0.02
# So many dates that all fall on the 12th or before are no accident: the chance is under 1 in 1,000.
_TOO_MANY_EARLY = 8


@dataclass
class _Evidence:
    """A column's distinct dates: those that need an order, by their mark, and the others."""

    is_past: bool
    unordered: dict[str, dict[Unordered, str]] = field(default_factory=dict)
    settled: set[date] = field(default_factory=set)

    def orders(self, mark: str) -> list[str]:
        """The orders that fit nearly all the dates with a mark."""
        dates = self.unordered.get(mark, {})
        short = mark == "-" and all(len(found.parts[2]) <= 2 for found in dates)
        fits = {order: {found for found in dates if found.read(order)} for order in _NAMES}
        # 30-04-24 may start with its year, unless that would put what has happened in the future.
        future = any((found.read("ymd") or date.min) > date.today() for found in dates)
        if not short or (future and self.is_past):
            del fits["ymd"]
        best = max(fits.values(), key=len)
        rivals = set().union(*fits.values()) - best
        if len(rivals) > _SLIPS * len(best) and not (mark == "." and best is fits["dmy"]):
            return []
        return [order for order, fitting in fits.items() if len(fitting) == len(best)]


class Dates:
    """Reads the date columns of one table."""

    def __init__(
        self,
        fields: list[Field],
        blocks: Callable[[], Iterator[pl.DataFrame]],
        date_format: str | None,
        remarks: Remarks,
    ) -> None:
        self._fields, self._blocks, self._remarks = fields, blocks, remarks
        self._format = date_format
        self._orders: dict[tuple[Field, str], str] = {}
        self._readers: dict[Field, ValueReader] = {}
        self.rough: set[date] = set()  # the days that stand for a whole year or month

    def read(self, found: Field, cells: pl.Series) -> Parsed:
        """The dates in a block's cells."""
        if found not in self._readers:
            self._readers[found] = ValueReader(found.column, partial(self._read, found), pl.Date)
        if cells.dtype == pl.Date:
            usual = cells.is_between(calendar.FIRST_DAY, calendar.LAST_DAY)
            if usual.all():
                return Parsed(cells)
        return self._readers[found](self._days(cells))

    def _days(self, cells: pl.Series) -> pl.Series:
        """Without their times, a million cells have few distinct values."""
        cells = as_text(cells)
        if re.search("%[HIcX]", self._format or "") or not cells.head(100).str.contains(":").any():
            return cells
        return cells.str.replace(calendar.TIME, "")

    def _read(self, found: Field, cell: str) -> date | None:
        if self._format:
            with suppress(ValueError):
                day = datetime.strptime(tidy(cell), self._format).date()
                if "%y" in self._format:
                    day = day.replace(year=calendar.full_year(day.year % 100))
                if calendar.FIRST_DAY <= day <= calendar.LAST_DAY:
                    return day
        spelt = _spelling(cell)
        if isinstance(spelt, Unordered):
            if not any(map(spelt.read, _NAMES)):
                raise UnreadableError("is not a date")
            order = self._order(found, spelt.mark)
            if ordered := spelt.read(order):
                return ordered
            raise UnreadableError(f"is not a date in {_NAMES[order]} order")
        if isinstance(spelt, Rough):
            if found.column not in ("commissioned_on", "removed_on"):
                raise UnreadableError("is not a whole date")
            self._remarks.note(
                f"{quoted(found.header)} has bare years or months; each stands for its middle."
            )
            self.rough.add(spelt.middle)
            return spelt.middle
        return spelt

    def _order(self, found: Field, mark: str) -> str:
        if (found, mark) not in self._orders:
            stated = _order_of(self._format) or units.date_order(found.unit)
            self._orders[found, mark] = stated or self._decide(found, mark)
        return self._orders[found, mark]

    def _decide(self, found: Field, mark: str) -> str:
        evidence = self._survey[found]
        dates = evidence.unordered[mark]
        orders = evidence.orders(mark)
        if not orders:
            first, second = (
                next((cell for day, cell in dates.items() if not day.read(order)), "")
                for order in ("mdy", "dmy")
            )
            raise InputError(
                f"{quoted(found.header)} mixes day/month ({self._example(found, first)}) and "
                f"month/day ({self._example(found, second)}). Write its dates in one order. "
                f"Or: {_REMEDY[0].lower()}{_REMEDY[1:]}, and the others are quarantined."
            )
        if mark != ".":
            self._check_swapped(found, evidence, mark, orders[0])
        doubtful = [cell for day, cell in dates.items() if len(set(map(day.read, orders))) > 1]
        if mark == "." and "dmy" not in orders:  # rare enough to be one slip of the hand
            self._remarks.warn(
                "date_order",
                f"{quoted(found.header)} was read as month.day, since some of its dates fit no "
                f"other order. {_REMEDY} to be sure.",
            )
        if not doubtful or (mark == "." and "dmy" in orders):  # points mean day first
            if mark != "." and len(orders) == 1:
                self._remarks.note(f"{quoted(found.header)} is in {_NAMES[orders[0]]} order.")
            return orders[0]
        others = {
            tuple(other.orders(mark)) for other in self._survey.values() if mark in other.unordered
        }
        settled = {fitting[0] for fitting in others if len(fitting) == 1}
        if len(settled) == 1 and (order := settled.pop()) in orders:
            self._remarks.warn(
                "date_order",
                f"{quoted(found.header)} could be in either order, and was read as {_NAMES[order]} "
                f"like the table's other dates. {_REMEDY} to be sure.",
            )
            return order
        year = "%Y" if len(next(iter(dates)).parts[2]) == 4 else "%y"
        formats = (mark.join(year if part == "y" else f"%{part}" for part in o) for o in orders)
        raise InputError(
            f"{quoted(found.header)} could be {' or '.join(_NAMES[order] for order in orders)} "
            f"({self._example(found, doubtful[0])}). "
            f"{_REMEDY}: {' or '.join(map(quoted, formats))}."
        )

    def _check_swapped(self, found: Field, evidence: _Evidence, mark: str, order: str) -> None:
        """A spreadsheet in the other locale converts 03/04 wrongly, and leaves 30/04 as text."""
        left = [day for spelt in evidence.unordered[mark] if (day := spelt.read(order))]
        converted = evidence.settled
        if not (left and converted) or any(day.day <= 12 for day in left):
            return
        if all(day.day <= 12 for day in converted) and any(d.day != d.month for d in converted):
            message = (
                f"{quoted(found.header)} has real dates only up to the 12th, and text for later "
                "days, so a spreadsheet has probably swapped day and month in the former. "
                f"Export the file again from its origin. {_REMEDY} if the dates are right."
            )
            if len(left) + len(converted) >= _TOO_MANY_EARLY:
                raise InputError(message)
            self._remarks.warn("dates_swapped", message)

    def _example(self, found: Field, cell: str) -> str:
        return f"{tidy(cell)}, row {first_row(self._blocks(), found, cell)}"

    @cached_property
    def _survey(self) -> dict[Field, _Evidence]:
        cells: dict[Field, dict[str, None]] = {found: {} for found in self._fields}
        for block in self._blocks():
            for found, seen in cells.items():
                days = self._days(found.cells(block)).unique(maintain_order=True).drop_nulls()
                seen |= dict.fromkeys(days.filter(days.str.contains(r"\d\D+\d+\D+\d")))
        survey = {found: _Evidence(is_past=found.column != "valid_until") for found in self._fields}
        for found, evidence in survey.items():
            for cell in cells[found]:
                with suppress(UnreadableError):
                    spelt = _spelling(cell)
                    if isinstance(spelt, Unordered):
                        evidence.unordered.setdefault(spelt.mark, {}).setdefault(spelt, cell)
                    elif isinstance(spelt, date):
                        evidence.settled.add(spelt)
        return survey


def _spelling(cell: str) -> date | Unordered | Rough | None:
    if len(cell) > limits.VALUE_LENGTH:
        raise UnreadableError("is not a date")
    if len(cell) == 10 and cell[4] == "-" == cell[7]:
        with suppress(ValueError, UnreadableError):
            return calendar.checked(date.fromisoformat(cell))
    text = re.sub(calendar.TIME, "", plain(cell))
    return None if is_missing(text) else calendar.spelling(text)


def is_date(cell: str) -> bool:
    """Whether a cell looks like a date."""
    try:
        return isinstance(_spelling(cell), date | Unordered)
    except UnreadableError:
        return False


def _order_of(date_format: str | None) -> str | None:
    letters = "".join(re.findall("%([dmyYbB])", date_format or "")).lower().replace("b", "m")
    return letters if letters in _NAMES else None
