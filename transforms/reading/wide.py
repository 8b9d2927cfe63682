"""Wide rows: one row holds a column for each test point, as found and perhaps as left."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from statistics import median

from transforms.reading.spellings.fields import Field
from transforms.reading.spellings.words import is_word

LIMITS = ("limit", "lower_limit", "upper_limit")
LIKE_AN_ERROR = re.compile(r"(?<![a-z])err(or?|eur)?(?![a-z])|погрешн|abweichung|^δ", re.IGNORECASE)
#: A registration lies in this range unless the meter is far out; an error almost never does.
ABOUT_100 = (80, 120)

# A wide header is made of these phrases, in any order, and of nothing else.
_STAGES = {
    "as_found": "as ?found|found|af|as received|before(?: adjustment| repair)?|"
    "до(?: регулировки| настройки| юстировки| ремонта)|vor(?: der)? justierung|"
    "antes d(?:el?|o) ajuste|avant (?:ajustage|réglage)",
    "as_left": "as ?left|left|al|as returned|after(?: adjustment| repair)?|"
    "после(?: регулировки| настройки| юстировки| ремонта)|nach(?: der)? justierung|"
    "después del? ajuste|(?:após o?|depois do) ?ajuste|après (?:ajustage|réglage)",
}
_QUANTITIES = {
    "lower_limit": "(?:lower|low|min) (?:limit|tolerance|mpe)",
    "upper_limit": "(?:upper|high|max) (?:limit|tolerance|mpe)",
    "limit": "(?:error )?limit|tolerance|mpe|допуск|предел",
    "error": "error|err|deviation|погрешность|(?:mess)?abweichung|fehler|erreur|erro",
    "registration": "registration|reg",
    "reading": "reading|indication|показани[ея]",
    "result": "result|verdict|status|pass fail|результат|ergebnis|resultado|résultat",
    "": "accuracy|acc|proof",  # shops write either an error or a registration under these
}
_POINTS = {
    "Full load": "(?:series )?full(?: load)?|fl|sf",
    "Light load": "(?:series )?light(?: load)?|ll|sl",
    "Power factor": "(?:series )?power factor|pf|sp",
    "High flow": "(?:high|max|maximum)(?: flow)?",
    "Intermediate flow": "(?:intermediate|int|medium|med|mid)(?: flow)?",
    "Low flow": "(?:low|min|minimum)(?: flow)?",
    "Open": "open",
    "Check": "check",
}
_FLOWS = {f"Q{rate}": f"q ?{rate}" for rate in ("1", "2", "3", "4", "min", "t", "n", "max")}
# "Before" and "Reading after" may as well be the index at the start and the end of a test.
_PLAINLY_A_STAGE = re.compile(
    r"(?i)as.?(found|left|re)|just|repair|réglage|регул|настр|юстир|ремонт"
)
# Larger numbers under a vague header are no errors in percent, but a meter's index.
_LARGEST_ERROR = 100
_FILLERS = r"\b(?:percent|pct|test|at|in|при)\b"


@dataclass(frozen=True)
class Point:
    """A column of errors, registrations or readings. With no `name` or `stage`, the row's apply."""

    name: str | None
    stage: str | None
    value: Field
    limits: tuple[Field, ...] = ()


@dataclass
class Wide:
    """The columns that stand for several rows. `verdicts` has those of one stage only."""

    points: list[Point] = field(default_factory=list)
    verdicts: dict[str, Field] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.points or self.verdicts)

    @property
    def only_as_left(self) -> bool:
        """Whether the error as found, if there is one, is left to an ordinary column."""
        return all(point.stage == "as_left" for point in self.points)

    @property
    def gives(self) -> set[str]:
        """Our columns that these give."""
        return {point.value.column for point in self.points} | {
            found.column for found in self.verdicts.values()
        }

    @property
    def settles(self) -> set[str]:
        """Our columns that no other header may give."""
        settled = set() if self.only_as_left else {"error", "registration", "reading"}
        return settled | ({"test_point"} if any(point.name for point in self.points) else set())

    @property
    def fields(self) -> list[Field]:
        """Every field, once."""
        found = [one for point in self.points for one in (point.value, *point.limits)]
        return list(dict.fromkeys([*found, *self.verdicts.values()]))


@dataclass(frozen=True)
class Phrases:
    """What a wide header says. Any of the three may be absent."""

    stage: str | None
    quantity: str | None
    point: str | None


@lru_cache(maxsize=4096)
def phrases(header: str) -> Phrases | None:
    """The parts of a header such as "As Found Full Load, %", if it names a stage or a point."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", header[:120])
    rest = " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", spaced).lower()))
    found: list[str | None] = []
    for table in (_STAGES, _QUANTITIES, _FLOWS | _POINTS):
        found.append(None)
        for name, pattern in table.items():
            rest, count = re.subn(rf"\b(?:{pattern})\b", "", rest, count=1)
            if count:
                found[-1] = name
                break
    stage, quantity, point = found
    if re.sub(_FILLERS, "", rest).strip() or not (stage or point):
        return None
    if not point and quantity in (None, "reading") and not _PLAINLY_A_STAGE.search(header):
        return None
    return Phrases(stage, quantity or None, point)


def numbers_in(values: list[str]) -> list[float]:
    """The values that are plain numbers. It serves for a look at a column, not to read it."""
    shapes = (
        re.fullmatch(r"([-+]?\d*[.,]?\d+(?:[eE][-+]?\d\d?)?)\s*%?", value.replace("−", "-"))
        for value in values
    )
    return [float(shape[1].replace(",", ".")) for shape in shapes if shape]


def are_registrations(values: list[str]) -> bool:
    """Whether most values lie about 100. Zeros do not count: a stopped meter registers 0."""
    moving = [number for number in numbers_in(values) if number]
    return sum(ABOUT_100[0] <= number <= ABOUT_100[1] for number in moving) > len(moving) / 2


def recognise_wide(
    headers: dict[int, str], values: Callable[[int], list[str]], has_reference: bool
) -> Wide:
    """The wide columns among some headers, by position; `values` gives a column's first cells.

    A header with no stage counts only for a registration. "Error Q1" is left to the settings,
    since each flow has a limit of its own, and one taken from the row would judge it wrongly.
    """
    said = {index: found for index, name in headers.items() if (found := phrases(name))}
    vague = [index for index, found in said.items() if found.stage and found.quantity is None]
    registers = are_registrations([value for index in vague for value in values(index)])
    wide, limits = Wide(), dict[str | None, list[Field]]()
    for index, found in said.items():
        cells = values(index)
        quantity = found.quantity or _quantity(found, cells, registers, has_reference)
        column = Field(quantity or "", headers[index], index)
        if quantity in LIMITS and not found.stage:
            limits.setdefault(found.point, []).append(column)
        elif quantity == "result" and found.stage and not found.point:
            if not cells or any(is_word("result", cell) for cell in cells):
                wide.verdicts.setdefault(found.stage, column)
        elif quantity == "registration" or (
            found.stage and (quantity == "error" or (quantity == "reading" and has_reference))
        ):
            wide.points.append(Point(found.point, found.stage, column))
    if any(point.stage is None and point.value.column == "registration" for point in wide.points):
        wide.points += _other_loads(said, headers, values, {p.value.index for p in wide.points})
    wide.points = [replace(p, limits=tuple(limits.get(p.name, ()))) for p in _one_each(wide.points)]
    return wide


def _quantity(said: Phrases, cells: list[str], registers: bool, has_reference: bool) -> str | None:
    """What a column holds whose header does not say. `registers` is true of the stages' columns."""
    numbers = numbers_in(cells)
    if not said.stage:  # "Qmax" or "Max flow" may be a rating of 100
        measured = any(number % 1 for number in numbers)
        return "registration" if measured and are_registrations(cells) else None
    if len(numbers) < len(cells) / 2 and not said.point:
        return "result" if any(is_word("result", cell) for cell in cells) else None
    if has_reference:
        return "reading"
    if registers:
        return "registration"
    return "error" if median(map(abs, numbers or [0])) <= _LARGEST_ERROR else None


def _other_loads(
    said: dict[int, Phrases],
    headers: dict[int, str],
    values: Callable[[int], list[str]],
    taken: set[int],
) -> list[Point]:
    """Beside one load's registrations, other loads count though they start empty or whole."""
    return [
        Point(found.point, None, Field("registration", headers[index], index))
        for index, found in said.items()
        if index not in taken and not (found.stage or found.quantity) and found.point not in _FLOWS
        if not values(index) or are_registrations(values(index))
    ]


def _one_each(points: list[Point]) -> list[Point]:
    """Where a stage and point has both an error and a registration or a reading, the error."""
    best: dict[tuple[str | None, str | None], Point] = {}
    for point in points:
        held = best.setdefault((point.stage, point.name), point)
        if held.value.column != "error" and point.value.column == "error":
            best[point.stage, point.name] = point
    return list(best.values())
