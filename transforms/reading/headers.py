"""Which of our columns a header may name."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from transforms.identity import fold
from transforms.reading import limits
from transforms.reading.spellings import units
from transforms.reading.spellings.cells import spellings_of, unaccented
from transforms.reading.synonyms import SYNONYMS
from transforms.reading.synonyms_abroad import SYNONYMS_ABROAD
from transforms.reading.wide import LIMITS, phrases
from transforms.settings.sources import INPUT_COLUMNS, Source

DURATIONS = ("interval_years", "age_years", "previous_age_years")
COUNTS = ("tested", "failed")
MEASURED = ("error", "registration", *LIMITS, "reading", "reference", "throughput")

# Ranks, after the tiers of `SYNONYMS`: other languages, "Meter …", vague names, and nested fields.
_ABROAD, _QUALIFIED, _VAGUE, _NESTED = 5, 8, 9, 11
_JOINING_WORDS = re.compile(r"(?i)(?<=\S) +(?:(?:de la|de[lrs]?|d[aou]) +|(?:de l|d)['’])")
_METER = (
    "meter device instrument zahler contador medidor compteur hidrometro счетчика прибора си пу"
)
_OF_THE_METER = re.compile("^(?:{0})|(?:{0})$".format("|".join(map(fold, _METER.split()))))
_LONGEST = 120
_LAST_WORDS = (
    re.compile(r"(.+?)\s*[(\[](.+)[)\]]", re.DOTALL),
    re.compile(r"(.+),(.+)", re.DOTALL),
    re.compile(r"(.+?)[\s_/]*((?:\b(?:in|в) )?±?\s?[%‰])", re.DOTALL),
    re.compile(r"(.+?)[\s_]+((?:(?:in|en|em|в)[ _])?[^\s_]+)", re.DOTALL),
    re.compile(r"(.+[a-z])([A-Z][a-z]+)"),
    re.compile(r"(%)\s*(.+)"),
)


@dataclass(frozen=True)
class Meaning:
    """A column that a header may name. A lower `rank` wins; one not `sure` needs fitting values."""

    column: str
    rank: float
    sure: bool
    unit: str = ""


@lru_cache(maxsize=4096)
def header_key(header: str) -> str:
    """A header without its case, accents, spaces and punctuation."""
    plain = re.sub(r"(?<=[a-z])(?=Num)", " ", unaccented(unicodedata.normalize("NFKC", header)))
    plain = re.sub(r"#|(?<![^\W_])(num|nr|nro|n\.?°|номер)(?![^\W_])|nr\b", "no", plain.lower())
    return re.sub("NUMBER|NUMMER|NUMERO", "NO", re.sub(r"[^\w%]|_", "", fold(plain)))


@cache
def _names() -> dict[str, list[Meaning]]:
    names: dict[str, list[Meaning]] = {}
    for table, first in ((SYNONYMS, 0), (SYNONYMS_ABROAD, _ABROAD)):
        for column, tiers in table.items():
            for rank, tier in enumerate(tiers.split(">"), first):
                sure = not tier.startswith("?")
                meaning = Meaning(column, rank if sure else _VAGUE + bool(first), sure)
                listed = tier.lstrip("?").split(",")
                for key in {_listed_key(spelt) for name in listed for spelt in spellings_of(name)}:
                    if all(known.column != column for known in names.setdefault(key, [])):
                        names[key].append(meaning)
    return names


def _listed_key(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name)
    return header_key(_JOINING_WORDS.sub(" ", spaced))


def _meanings(name: str) -> list[Meaning]:
    """What a name is listed for, also where it adds that it is the meter's."""
    if found := _names().get(header_key(name)) or _names().get(_listed_key(name)):
        return found
    bare = _names().get(_OF_THE_METER.sub("", _listed_key(name), count=1), [])
    fitting = [m for m in bare if m.sure and m.column not in (*MEASURED, *COUNTS, "passed")]
    return [replace(meaning, rank=_QUALIFIED + meaning.rank / 100) for meaning in fitting]


def _splits(header: str) -> Iterator[tuple[str, str, bool]]:
    """Ways to read a header as a name and a remark, and whether the remark is set apart."""
    for index, pattern in enumerate(_LAST_WORDS):
        if parts := pattern.fullmatch(header):
            name, remark = parts.groups()[:: -1 if parts[1] == "%" else 1]
            unit = units.unit_key(remark.replace("_", " "))
            # "Error A" is more likely the first of three phases than an error in amperes.
            if index < 2 or len(unit) > 1 or not unit.isalpha():
                yield name, unit, index == 0


def _fits(column: str, unit: str, bracketed: bool) -> bool:
    """An unknown remark may change the meaning, as in "Error (Qmin)" or "Failed, %"."""
    if column in DURATIONS:
        return unit in units.YEARS_IN
    if column in COUNTS:
        return unit in units.PIECES
    if column in MEASURED:
        return unit in units.MEASURES or unit == "asfound"
    if INPUT_COLUMNS.get(column) == "date":
        return bool(units.date_order(unit)) or unit in ("utc", "local", "iso", "date")
    return bracketed and (INPUT_COLUMNS.get(column) == "text" or "/" in unit or unit == "asfound")


@lru_cache(maxsize=4096)
def recognise(header: str) -> tuple[Meaning, ...]:
    """The columns that a header may name."""
    header = unicodedata.normalize("NFKC", header).strip().rstrip(":*").strip()
    if len(header) > _LONGEST or not re.search(r"[^\W\d]", header):
        return ()
    if found := _meanings(header):
        return tuple(found)
    for name, unit, bracketed in _splits(header):
        meanings = _meanings(name)
        if found := [meaning for meaning in meanings if _fits(meaning.column, unit, bracketed)]:
            # With a unit, the exact name of a column is no better than its synonyms.
            return tuple(replace(m, unit=unit, rank=max(m.rank, 1)) for m in found)
    if re.fullmatch(r"\w+(\.\w+)+", header):  # a field of a nested object
        inner = recognise(header.rsplit(".", 1)[1])
        return tuple(
            replace(meaning, rank=meaning.rank + _NESTED) for meaning in inner if meaning.sure
        )
    return ()


def unit_of(header: str, column: str) -> str:
    """The unit in a header that the settings name."""
    found = (
        unit for _, unit, bracketed in _splits(header.strip()) if _fits(column, unit, bracketed)
    )
    return next(found, "")


def header_score(cells: list[str], source: Source) -> int:
    """How many different columns a row names."""
    named = {header_key(name) for name in source.named if isinstance(name, str)}
    found: set[str] = set()
    for cell in cells[: limits.COLUMNS]:
        if named and len(cell) <= 4 * _LONGEST and header_key(cell) in named:
            found.add(header_key(cell))
        elif cell and (meanings := recognise(cell)):
            found.add(meanings[0].column)
        elif cell and (said := phrases(cell)) and said.stage and (said.point or said.quantity):
            found.add(str(said))
    return len(found)
