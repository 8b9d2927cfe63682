"""`[[sources]]`: how to read a layout that is not recognised."""

import codecs
import difflib
from collections.abc import Iterable
from datetime import date, datetime
from fnmatch import fnmatchcase
from typing import Annotated, Literal, Self
from unicodedata import normalize

from pydantic import Field, field_validator, model_validator

from transforms.settings.section import Section

Meaning = Literal["text", "word", "date", "number"]

# The columns that a file may hold. Settings load without Polars, so this cannot be derived from
# the declaration of `records`; a test holds the two together.
INPUT_COLUMNS: dict[str, Meaning] = {
    **dict.fromkeys(("model", "variant", "serial", "batch", "manufacturer", "region"), "text"),
    **dict.fromkeys(("certificate", "failure_cause", "test_point", "model_name"), "text"),
    **dict.fromkeys(("kind", "stage", "result"), "word"),
    **dict.fromkeys(("commissioned_on", "verified_on", "valid_until", "removed_on"), "date"),
    **dict.fromkeys(("error", "limit", "reading", "reference", "interval_years"), "number"),
    **dict.fromkeys(("year_made", "age_years", "previous_age_years", "tested", "failed"), "number"),
    **dict.fromkeys(("lower_limit", "upper_limit", "registration", "throughput"), "number"),
    "bench": "text",
    "record_id": "number",
    "annulled_on": "date",
}


# A header, or a position from 1.
ColumnName = str | Annotated[int, Field(ge=1, strict=True)]


class Source(Section):
    """The layout of the files whose names match `files`."""

    files: Annotated[str, Field(min_length=1)]
    rows: str | None = None
    sheets: list[str] | None = None
    header_row: Annotated[int, Field(ge=0, le=10_000)] | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    date_format: str | None = None
    columns: dict[str, ColumnName | list[ColumnName]] = Field(default_factory=dict)
    constants: dict[str, str | int | float | date] = Field(default_factory=dict)
    values: dict[str, dict[str, str | int | float]] = Field(default_factory=dict)
    errors: dict[str, ColumnName] = Field(default_factory=dict)
    errors_as_left: dict[str, ColumnName] = Field(default_factory=dict)
    errors_are: Literal["error", "registration"] | None = None
    result_as_left: ColumnName | None = None
    limits: dict[str, ColumnName | tuple[ColumnName, ColumnName]] = Field(default_factory=dict)

    @property
    def named(self) -> list[ColumnName]:
        """Every header and position that it names."""
        tables = (self.columns, self.errors, self.errors_as_left, self.limits)
        given = [*(names for table in tables for names in table.values()), self.result_as_left]
        lists = [names if isinstance(names, list | tuple) else [names] for names in given]
        return [name for names in lists for name in names if name]

    def matches(self, name: str) -> bool:
        """Whether `files` matches a name, with or without its folders and a final `.gz`."""
        pattern, name = (normalize("NFC", n).replace("\\", "/").lower() for n in (self.files, name))
        steps = name.split("/")
        tails = ["/".join(steps[start:]) for start in range(len(steps))]
        tails += [tail.removesuffix(".gz") for tail in tails]
        return any(tail == pattern or fnmatchcase(tail, pattern) for tail in tails)

    @field_validator("columns", "constants", "values")
    @classmethod
    def _known_columns(cls, table: dict[str, object]) -> dict[str, object]:
        for name in table:
            if name not in INPUT_COLUMNS:
                raise ValueError(f'unknown column "{name}". {_nearest(name, INPUT_COLUMNS)}')
        return table

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            "a".encode(name)
        except (LookupError, UnicodeError):
            raise ValueError(f'unknown encoding "{name}". Use a name such as "cp1251"') from None
        return codecs.lookup(name).name

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, mark: str) -> str:
        if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n':
            raise ValueError('give one ASCII mark, such as ";" or "\\t"')
        return mark

    @field_validator("date_format")
    @classmethod
    def _whole_date(cls, pattern: str) -> str:
        probe = datetime.fromisoformat("2021-11-23T00:00:00+00:00")
        try:
            whole = datetime.strptime(probe.strftime(pattern), pattern).date() == probe.date()
        except Exception:  # a repeated directive raises re.error, an unknown one ValueError
            whole = False
        if not whole:
            raise ValueError(f'"{pattern}" must give day, month and year, as "%d/%m/%Y" does')
        return pattern

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, header in self.columns.items():
            if isinstance(header, list) and len(header) != 1 and INPUT_COLUMNS[name] != "text":
                raise ValueError(f"columns.{name} takes one column; only text can be joined")
        points = {*self.errors, *self.errors_as_left}
        given = {*(name for name, header in self.columns.items() if header), *self.constants}
        if (self.errors and "error" in given) or (any(points) and "test_point" in given):
            raise ValueError("errors gives both error and test_point; remove their other setting")
        for point in self.limits:
            if point not in points:
                raise ValueError(f'limits names the test point "{point}", which errors does not')
        return self


def _nearest(name: str, known: Iterable[str]) -> str:
    if close := difflib.get_close_matches(name, list(known), n=1):
        return f'Did you mean "{close[0]}"? The key is our name, and the value your file\'s'
    return f"Known: {', '.join(sorted(known))}"
