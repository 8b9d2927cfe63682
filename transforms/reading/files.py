"""Reading one file, whatever it holds: the entry point of `run` and of `preview`."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import polars as pl

from methods.errors import InputError
from transforms.reading import limits
from transforms.reading.faults import damage, is_the_files_fault
from transforms.reading.formats import containers
from transforms.reading.formats.containers import Member
from transforms.reading.formats.delimited import delimited_grid
from transforms.reading.formats.encodings import Text
from transforms.reading.formats.grid import Grid, IncompleteTableError, NoTableError
from transforms.reading.formats.json_rows import is_json, json_grids
from transforms.reading.formats.parquet import parquet_grid
from transforms.reading.mapping import map_columns
from transforms.reading.remarks import Remarks, counted, quoted
from transforms.reading.suggestion import Found, suggested_source
from transforms.reading.table import Chunk, Table
from transforms.settings import Settings
from transforms.settings.sources import Source

__all__ = ["Chunk", "Reading", "source_key"]

_NO_SOURCE = Source(files="*")
_MOST_QUARANTINED = 1 / 5


def source_key(name: str, settings: Settings) -> str:
    """A stable text of the `[[sources]]` entries that can affect a file of this name."""
    if _names_members(name):
        entries = [source.model_dump(exclude_defaults=True) for source in settings.sources]
    else:
        first = next((source for source in settings.sources if source.matches(name)), _NO_SOURCE)
        entries = [first.model_dump(exclude_defaults=True, exclude={"files"})]
    return json.dumps([entry for entry in entries if entry], ensure_ascii=False, default=str)


def _names_members(name: str) -> bool:
    """Members are matched by their own names only in a file that is named as an archive."""
    return name.lower().endswith((".zip", ".zip.gz"))


class Reading:
    """A file's rows, chunk by chunk; `name` is what the user calls the file at `path`.

    Iterate it once. A file that is refused raises InputError, perhaps after some chunks, which must
    then be dropped. The attributes are complete when the iteration ends.
    """

    def __init__(self, path: Path, name: str, settings: Settings) -> None:
        self._path, self._name, self._settings = path, name, settings
        self.rows_read = 0
        self.notes: list[str] = []
        self.warning_kinds: dict[str, str] = {}  # each warning's message, and its kind
        self.models_without_limit: set[str] = set()
        self._part: str | None = None
        self._skipped: list[tuple[str | None, NoTableError]] = []
        self._members: set[str | None] = set()
        self._layouts: set[str] = set()
        self._unknown: Found | None = None  # the likeliest table that could not be mapped

    @property
    def warnings(self) -> list[str]:
        """The messages of the warnings."""
        return list(self.warning_kinds)

    def suggestion(self) -> str | None:
        """After a refusal for an unknown layout, a `[[sources]]` block to start from."""
        if self._unknown and not self.rows_read:
            with suppress(InputError):  # what is no table at all has no layout to teach
                return suggested_source(self._unknown)
        return None

    def __iter__(self) -> Iterator[Chunk]:
        try:
            yield from self._chunks()
        except InputError as error:
            raise self._refusal(str(error)) from None
        except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
            if error.filename != str(self._path):
                raise
            cause = f"it cannot be read ({error.strerror}). Check the path and its rights."
            raise self._refusal(cause) from error
        except BaseException as error:
            if not is_the_files_fault(error):
                raise
            raise self._refusal(damage(error)) from error

    def _refusal(self, cause: str) -> InputError:
        place = f", {quoted(self._part, 200)}" if self._part else ""
        return InputError(f"{self._name}{place}: {cause}")

    def _chunks(self) -> Iterator[Chunk]:
        reasons: Counter[str] = Counter()
        examples: dict[str, str] = {}
        for chunk in self._member(containers.file_member(self._path), depth=0):
            self.rows_read += chunk.records.height + chunk.quarantine.height
            _count_reasons(chunk.quarantine, reasons, examples)
            yield chunk
        self._part = None
        if not self.rows_read:
            raise self._nothing_read()
        for part, why in self._skipped:
            # A workbook may well have a sheet of notes. A file in an archive was meant to be read.
            if isinstance(why, IncompleteTableError) or part in self._members:
                self.warning_kinds[f"Skipped {quoted(part, 200)}: {why}"] = "part_skipped"
            else:
                self.notes.append(f"Skipped {quoted(part, 200)}: {_first_sentence(why)}.")
        if {"records", "counts"} <= self._layouts:
            both = (
                "It holds both records and counts. If the counts sum up those records, they count "
                "twice: remove them, or set sheets under [[sources]] in metrolife.toml."
            )
            self.warning_kinds[both] = "records_and_counts"
        if reasons.total() > _MOST_QUARANTINED * self.rows_read:
            commonest = "; ".join(
                f"{examples[reason]} ({counted(count)})" for reason, count in reasons.most_common(3)
            )
            raise InputError(
                f"{reasons.total():,} of its {counted(self.rows_read)} would be quarantined, over "
                f"a fifth, so it was probably misread. {commonest[0].upper()}{commonest[1:]}. "
                "Correct the rows, or teach the layout under [[sources]] in metrolife.toml; "
                "`metrolife preview` lists them."
            )

    def _nothing_read(self) -> InputError:
        if not self._skipped:
            return InputError(
                "it holds no table. Check that it is the right file, and the settings."
            )
        telling = [pair for pair in self._skipped if isinstance(pair[1], IncompleteTableError)]
        telling += [pair for pair in self._skipped if "is empty" not in str(pair[1])]
        self._part, why = (telling or self._skipped)[0]
        others = [quoted(part) for part, _ in self._skipped if part != self._part][:10]
        rest = f" Nor were records found in {', '.join(others)}." if others else ""
        return InputError(f"{why}{rest}")

    def _member(self, member: Member, depth: int) -> Iterator[Chunk]:
        self._part = member.inner
        if member.inner:
            self._members.add(member.inner)
        remarks = Remarks()
        try:
            kind = containers.format_of(member)
            if kind in ("gzip", "zip") and depth >= limits.ARCHIVE_DEPTH:
                raise InputError(
                    f"archives are nested over {limits.ARCHIVE_DEPTH} deep, which is the limit. "
                    "Unpack it first."
                )
            if kind == "gzip":
                yield from self._member(containers.gunzipped(member), depth + 1)
            elif kind == "zip":
                for inner in containers.zip_members(member, remarks):
                    yield from self._member(inner, depth + 1)
            else:
                source = self._source(member)
                for grid in _grids(kind, member, member.inner or self._name, source, remarks):
                    sheet = grid.part if kind in ("xlsx", "xls", "ods") else None
                    grid.part = "/".join(filter(None, (member.inner, grid.part))) or None
                    name = member.inner if _names_members(self._name) else None
                    yield from self._table(Found(name or self._name, sheet, grid, source))
                    self._part = member.inner
        except NoTableError as why:
            self._skipped.append((member.inner, why))
        self._take(remarks, member.inner)

    def _table(self, found: Found) -> Iterator[Chunk]:
        grid = found.grid
        self._part = grid.part
        try:
            mapping = map_columns(grid, found.source)
        except InputError as why:
            if grid.head and (not self._unknown or found.promise > self._unknown.promise):
                self._unknown = found
            if not isinstance(why, NoTableError):
                raise
            self._skipped.append((grid.part, why))
            return
        table = Table(grid, mapping, found.source, self._settings, self.models_without_limit)
        before = self.rows_read
        try:
            yield from table
        finally:  # how it was read also explains a refusal
            self._take(grid.remarks, grid.part)
        if self.rows_read == before:
            empty = NoTableError("it has a header but no rows. Check the export.")
            self._skipped.append((grid.part, empty))
        else:
            self._layouts.add(table.layout)

    def _source(self, member: Member) -> Source:
        """The first entry that matches the member, else the first that matches the file."""
        inner = (
            [f"{self._name}/{member.inner}"] if member.inner and _names_members(self._name) else []
        )
        matching = (
            source
            for name in (*inner, self._name)
            for source in self._settings.sources
            if source.matches(name)
        )
        return next(matching, _NO_SOURCE)

    def _take(self, remarks: Remarks, part: str | None) -> None:
        prefix = f"{quoted(part, 200)}: " if part else ""
        self.notes += [prefix + note for note in remarks.notes]
        self.warning_kinds |= {prefix + text: kind for text, kind in remarks.warnings.items()}
        remarks.notes, remarks.warnings = [], {}


def _grids(
    kind: str, member: Member, name: str, source: Source, remarks: Remarks
) -> Iterator[Grid]:
    # The workbook readers are imported late: most runs, and every clean CSV, need none of them.
    if kind == "xlsx":
        from transforms.reading.formats.xlsx import xlsx_grids

        yield from xlsx_grids(member, source, remarks)
    elif kind == "xls":
        from transforms.reading.formats.xls import xls_grids

        yield from xls_grids(member, source, remarks)
    elif kind == "ods":
        from transforms.reading.formats.ods import ods_grids

        yield from ods_grids(member, source, remarks)
    elif kind == "dcc":
        from transforms.reading.formats.dcc import dcc_grid

        yield dcc_grid(member, remarks)
    elif kind == "parquet":
        yield parquet_grid(member.path or member.read())
    elif is_json(text := Text(member.open, source.encoding, remarks), name):
        yield from json_grids(text, source, remarks)
    else:
        yield delimited_grid(text, source, remarks)


def _count_reasons(rejected: pl.DataFrame, counts: Counter[str], examples: dict[str, str]) -> None:
    """Count reasons that differ only in the value as one, and keep the first of each."""
    if not rejected.height:
        return
    kinds = rejected.group_by(kind=pl.col("reason").str.replace(r'".*"', ""), maintain_order=True)
    for kind, count, row, reason in kinds.agg(pl.len(), pl.first("row", "reason")).iter_rows():
        counts[kind] += count
        examples.setdefault(kind, f"row {row}: {reason}")


def _first_sentence(error: Exception) -> str:
    return re.split(r"\.(?: |$)", str(error), maxsplit=1)[0]
