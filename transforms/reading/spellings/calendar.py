"""One date's spelling. Which of day and month comes first is for `dates` to decide."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

from transforms.reading.spellings.cells import UnreadableError, unaccented
from transforms.reading.spellings.vocabulary import MONTHS

FIRST_DAY, LAST_DAY = date(1901, 1, 1), date(2150, 12, 31)
#: How much smaller a day's number is in a workbook that counts from 1904.
DAYS_TO_1904 = 1462
#: The numbers that are taken as a spreadsheet's days: 1927 to 2119.
DAY_NUMBERS = (10_000, 80_000)
# A time of day and its zone, which are dropped: the day stays as written.
TIME = (
    r"(?i)(?:T|,?\s+)[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?(?:\s*[ap]\.?m\.?)?"
    r"\s*(?:z|uhr|utc|gmt|msk|мск|[a-z]{1,3}t)?\s*(?:[-+][0-9]{1,2}(?::?[0-9]{2})?)?"
    r"(?:\[[^\]]*\])?\s*$"
)

_STARTS = {
    (unaccented(name)[:length], number)
    for number, names in enumerate(MONTHS, 1)
    for name in names.split()
    for length in (3, 4, 5, len(name))
}
# A month's name or its first letters, but for "jui", which starts both juin and juillet.
_MONTHS = {start: number for start, number in _STARTS if start != "jui"}
_WEEKDAY = re.compile(
    r"^((mon|tue|wed|thu|fri|sat|sun)[a-z]*|[a-z]+(tag|woch|di|-feira)|dimanche"
    r"|lunes|martes|miercoles|jueves|viernes|sabado|domingo)\.?,? "
)
_THREE = re.compile(r"([0-9]{1,4}) ?([-./ ]) ?([0-9]{1,2}) ?\2 ?([0-9]{1,4})(?:z|[-+]\d\d:\d\d)?")
_DOTNET = re.compile(r"\\?/date\((-?[0-9]{1,15})(?:([-+])([0-9]{2}):?([0-9]{2}))?\)\\?/")
_EAST_ASIAN = re.compile(r"([0-9]{4}) ?[年년] ?([0-9]{1,2}) ?[月월] ?([0-9]{1,2}) ?[日일]")
# What databases and spreadsheets store for "no date" and "for ever".
_NO_DATE = re.compile(
    r"0+|00[-./]00[-./]0+|0000[-./]00[-./]00|бессрочно|(0001|1753|1900)-01-0[01]|1899-12-3[01]"
    r"|[29]999-\d\d-\d\d|0?[01][./]0?[01][./](0001|1753|1900)|3[01]\.12\.1899|.{6}[29]999"
)


@dataclass(frozen=True)
class Unordered:
    """Three numbers, of which the first need not be the year."""

    parts: tuple[str, str, str]
    mark: str

    def read(self, order: str) -> date | None:
        """The date in an order such as "dmy", if there is one."""
        year, month, day = (self.parts[order.index(letter)] for letter in "ymd")
        try:
            return _date(year, int(month), int(day)) if len(day) <= 2 else None
        except UnreadableError:
            return None


@dataclass(frozen=True)
class Rough:
    """A year or a month with no day; `middle` stands for it."""

    middle: date


def full_year(two_digits: int) -> int:
    """A fixed turn of the century, so that a file means the same in any year."""
    return two_digits + (2000 if two_digits < 50 else 1900)


def checked(day: date) -> date:
    """The day, if a verification could have to do with it."""
    if not FIRST_DAY <= day <= LAST_DAY:
        raise UnreadableError(f"is not between {FIRST_DAY.year} and {LAST_DAY.year}")
    return day


def _date(year: str, month: int, day: int) -> date:
    try:
        if len(year) not in (2, 4):
            raise ValueError(year)
        return checked(date(int(year) if len(year) == 4 else full_year(int(year)), month, day))
    except ValueError:
        raise UnreadableError("is not a date") from None


def spelling(text: str) -> date | Unordered | Rough | None:
    """What `plain` text with no time of day says; None for a stand-in."""
    if _NO_DATE.fullmatch(text):
        return None
    if dotnet := _DOTNET.fullmatch(text):
        return _from_dotnet(*dotnet.groups(default="0"))
    text = re.sub(r"(?<=\d) ?(г|года?)?\.?$", "", text)
    if three := _THREE.fullmatch(text):
        if len(three[1]) == 4:
            return _date(three[1], int(three[3]), int(three[4]))
        return Unordered((three[1], three[3], three[4]), three[2])
    if eastern := _EAST_ASIAN.fullmatch(text):
        return _date(eastern[1], int(eastern[2]), int(eastern[3]))
    if compact := re.fullmatch(r"(19\d\d|20\d\d)(\d\d)(\d\d)(t\d{4,6}z?|\d{6}|\.0)?", text):
        return _date(compact[1], int(compact[2]), int(compact[3]))
    if month := re.fullmatch(r"(\d\d?)[-./](\d{4})", text):
        return Rough(_date(month[2], int(month[1]), 15))
    if month := re.fullmatch(r"(\d{4})[-./](0[1-9]|1[0-2])", text):
        return Rough(_date(month[1], int(month[2]), 15))
    if re.fullmatch(r"-?[0-9]{1,13}([.,][0-9]+)?(e\+?[0-9]{1,2})?", text):
        return _from_number(float(text.replace(",", ".")))
    return _with_month_name(text)


def _from_dotnet(milliseconds: str, sign: str, hours: str, minutes: str) -> date | None:
    """Unix time, and the zone in which it is a day."""
    zone = (int(hours) * 60 + int(minutes)) * (-60_000 if sign == "-" else 60_000)
    days = (int(milliseconds) + zone) // 86_400_000
    if not -25_566 < days < 376_000:  # .NET's and SQL Server's least and greatest: no date
        return None
    return checked(date(1970, 1, 1) + timedelta(days=days))


def _from_number(number: float) -> date | Rough:
    if number.is_integer() and FIRST_DAY.year <= number <= LAST_DAY.year:
        return Rough(date(int(number), 7, 1))
    if DAY_NUMBERS[0] <= number < DAY_NUMBERS[1]:
        return date(1899, 12, 30) + timedelta(days=int(number))
    # Unix time: seconds from 1985 on, or milliseconds. Both are days in UTC.
    seconds = number / 1000 if 1e10 <= abs(number) < 5e12 else number
    if seconds != number or 4.7e8 <= number < 4.2e9:
        return checked(date(1970, 1, 1) + timedelta(days=seconds // 86_400))
    raise UnreadableError("is not a date")


def _with_month_name(text: str) -> date | Rough:
    bare = re.sub(
        r"(?<=\d)(st|nd|rd|th|er|\.?o)\b|\b(of|del?|le|den)\b",
        "",
        _WEEKDAY.sub("", unaccented(text)),
    )
    words = re.findall(r"[^\W\d_]+|[0-9]+", bare)
    numbers = [word for word in words if word.isascii() and word.isdigit() and len(word) <= 4]
    months = [_MONTHS[word] for word in words if word in _MONTHS]
    if len(months) == 1 and len(words) == len(numbers) + 1:
        if len(numbers) == 2:
            day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
            return _date(year, months[0], int(day))
        if len(numbers) == 1 and len(numbers[0]) == 4:
            return Rough(_date(numbers[0], months[0], 15))
    raise UnreadableError("is not a date")
