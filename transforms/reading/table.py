"""One table: its rows are accepted, quarantined, or passed over as no data."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from methods.errors import InputError
from transforms.reading import error_limits, rules
from transforms.reading.columns import Columns
from transforms.reading.formats.grid import Grid, ahead
from transforms.reading.headers import header_key, header_score, recognise
from transforms.reading.layouts import Mapping
from transforms.reading.mapping_remarks import describe
from transforms.reading.remarks import Tally
from transforms.reading.spellings.cells import NOTHING, UNSAVED_FORMULA, distinct
from transforms.reading.spellings.texts import SHEET_ERROR, as_text
from transforms.reading.spellings.words import is_footer, is_total
from transforms.reading.suspects import Suspects
from transforms.reading.wide import LIMITS
from transforms.settings import Settings
from transforms.settings.sources import Source
from transforms.tables.inputs import ANNULLED, RECORDS

col = pl.col

RECORD_SCHEMA = {
    name: dtype for name, dtype in RECORDS.schema.items() if name not in ("file", "file_number")
}
QUARANTINE_SCHEMA = {"part": pl.String, "row": pl.Int64, "reason": pl.String, "content": pl.String}

_CONTENT_LENGTH = 2_000
# A row of data has this value, so a row that has it is no total and no header.
_KEY = {"records": "verified_on", "counts": "tested", "inventory": "serial"}
_TELLING = {"model", "serial", "verified_on", "result", "passed", "failed", "tested", "age_years"}
# What a formula gives over empty cells: nothing, an error value, 0, or 0 shown as a date or time.
_NO_VALUE = (
    rf"^(?:(?i:{NOTHING})|{SHEET_ERROR}|0+|(?:1899-12-3[01]|1904-01-01)?[ T]?(?:00:00:00)?)$"
)


@dataclass(frozen=True)
class Chunk:
    """Some rows of a file: those accepted, and those set aside with their reasons."""

    records: pl.DataFrame
    quarantine: pl.DataFrame


class Table:
    """Reads one grid. `lacking` gathers the models whose measured rows carry no limit."""

    def __init__(
        self, grid: Grid, mapping: Mapping, source: Source, settings: Settings, lacking: set[str]
    ) -> None:
        self._grid, self._source, self._settings, self._lacking = grid, source, settings, lacking
        self._mapping = mapping
        describe(self._mapping, grid, source)
        self._columns = Columns(grid, self._mapping, source)
        self._skipped = Tally()
        self.layout = self._mapping.layout

    def __iter__(self) -> Iterator[Chunk]:
        suspects = Suspects()
        for block in ahead(self._grid.blocks(self._mapping.header.row)):
            if not block.height:
                continue
            frame = self._columns.read(block)
            self._check_units(frame)
            frame = rules.derive(frame, self._mapping, self._columns.dates.rough)
            if self.layout == "records":
                frame = error_limits.own_limits(frame, suspects.tally)
                frame = error_limits.with_limits(frame, self._settings, self._lacking)
                frame = rules.settle_overall(frame)
            frame = self._without_furniture(rules.with_problems(frame, self.layout), block)
            frame = self._with_layout(frame)
            accepted, rejected = frame, frame.clear()
            if frame["problem"].null_count() < frame.height:
                accepted = frame.filter(col("problem").is_null())
                rejected = frame.filter(col("problem").is_not_null())
            if self.layout == "records":
                annuls = "annulled_on" in frame.columns
                standing = accepted.filter(col("layout") != ANNULLED) if annuls else accepted
                suspects.look(standing, rejected)
            if frame.height:
                yield Chunk(self._records(accepted), self._quarantine(rejected, block))
        self._grid.remarks.notes += self._skipped.messages()
        self._grid.remarks.warnings |= suspects.warnings()
        if self._columns.numbers.unsigned_errors:
            self._grid.remarks.warn(
                "unsigned_errors",
                "Some errors are written with ±, as limits are, and were read as positive. "
                "If the column holds limits, name it as limit in columns under [[sources]].",
            )

    def _with_layout(self, frame: pl.DataFrame) -> pl.DataFrame:
        """An annulled row is kept to withdraw its copies; its faults are why it was annulled."""
        if self.layout != "records" or "annulled_on" not in frame.columns:
            return frame.with_columns(layout=pl.lit(self.layout))
        annulled = col("annulled_on").is_not_null() & col("model").is_not_null()
        self._skipped.note_rows("", "Left out as annulled: {rows}.", frame, annulled)
        return frame.with_columns(
            layout=pl.when(annulled).then(pl.lit(ANNULLED)).otherwise(pl.lit(self.layout)),
            problem=pl.when(~annulled).then("problem"),
        )

    def _check_units(self, frame: pl.DataFrame) -> None:
        units = self._columns.numbers.units
        derived = {"%"} if "reading" in frame.columns and "error" not in frame.columns else set()
        of_errors = set().union(*(units[name] for name in ("error", "registration", *LIMITS)))
        for names, found in (
            ("errors and limits", of_errors | derived),
            ("readings and references", units["reading"] | units["reference"]),
        ):
            if len(found) > 1:
                why = " An error from reading and reference is in percent." if derived else ""
                raise InputError(
                    f"its {names} are in different units ({', '.join(sorted(found))}).{why} "
                    "Give them in one unit."
                )

    def _without_furniture(self, frame: pl.DataFrame, block: pl.DataFrame) -> pl.DataFrame:
        """Drop empty rows, rules, totals, footers and repeated headers: no rows of data."""
        if self.layout != "counts":  # where a total would pass for data
            if frame["problem"].null_count() == frame.height:
                return frame
            keyless = col(_KEY[self.layout]).is_null() | (self.layout == "inventory")
            if "verified_on" in self._source.constants:
                keyless = pl.lit(True)
            places = frame.filter(col("problem").is_not_null() & keyless)["place"].unique().sort()
        else:
            places = frame["place"]
        if not len(places):
            return frame
        rows = block[places]
        cells = [as_text(rows[name]).alias(name) for name in rows.columns if name.isdigit()]
        texts = pl.DataFrame([*cells, *([rows["line"]] if "line" in rows.columns else [])])
        ruled = pl.all().fill_null("").str.contains(r"^(?:[\s\x00\x1a=_+|-]*|```\w*)$")
        empty = texts.select(pl.all_horizontal(ruled)).to_series()
        filled = pl.all().str.strip_chars().replace("", None)
        first = texts.select(pl.coalesce(filled)).to_series()
        sparse = texts.select(pl.sum_horizontal(filled.is_not_null()) <= 2).to_series()
        prose = [text for text in distinct(first.filter(sparse)).head(1000) if is_footer(text)]
        footers = sparse & first.is_in(prose).fill_null(False)
        totals, headers = self._totals(texts, first), self._headers(texts, rows["row"])
        self._skipped.add("Skipped as a footer or comment: {rows}.", rows["row"].filter(footers))
        self._skipped.add("Skipped as a total: {rows}.", rows["row"].filter(totals))
        self._skipped.add("Skipped as a repeated header: {rows}.", rows["row"].filter(headers))
        others = empty | totals | footers | headers
        filler = self._filler(texts, frame, places) & ~others
        self._skipped.add(
            "Skipped as filler, with no instrument, date or verdict: {rows}.",
            rows["row"].filter(filler),
        )
        skipped = places.filter(others | filler)
        return frame.filter(~col("place").is_in(skipped.implode()))

    def _filler(self, texts: pl.DataFrame, frame: pl.DataFrame, places: pl.Series) -> pl.Series:
        """Rows that say nothing of a test, as when formulas are filled down below the data.

        One with a measured error is not among them: it may be a reading under a serial left blank.
        """
        telling = _TELLING | ({"certificate", "notice"} if self._mapping.by_document else set())
        keys = [found.cells(texts) for found in self._mapping.all_fields if found.column in telling]
        filler = pl.repeat(bool(keys), texts.height, eager=True)
        unsaved = filler
        for cells in keys:
            filler &= cells.str.strip_chars().str.contains(_NO_VALUE).fill_null(True)
            unsaved &= cells.eq_missing(UNSAVED_FORMULA)
        if "line" in texts.columns:
            filler &= texts["line"].is_null()
        if "error" in frame.columns:
            measured = frame.filter(~col("error").is_in([0.0, -100.0]))["place"]
            filler &= ~places.is_in(measured.implode())
        return filler & ~unsaved

    def _totals(self, texts: pl.DataFrame, first: pl.Series) -> pl.Series:
        """A total is labelled in its first filled cell, or in a column that would name a group."""
        naming = ("model", "batch", "age_years", "manufacturer", "region", "serial", "verified_on")
        fields = [found for found in self._mapping.all_fields if found.column in naming]
        totals = pl.repeat(False, texts.height, eager=True)
        for cells in (first, *(found.cells(texts) for found in fields)):
            likely = distinct(
                cells.filter(cells.str.contains(r"(?i)tota|sum|gesamt|итог|всего|сумма|row"))
            )
            if labels := [text for text in likely if is_total(text)]:
                labelled = cells.is_in(labels).fill_null(False)
                if (
                    self.layout != "counts" or len(cells) == 1 or not labelled.all()
                ):  # else it is a name
                    totals |= labelled
        return totals

    def _headers(self, texts: pl.DataFrame, numbers: pl.Series) -> pl.Series:
        """Joined files repeat their header. Under a different one, columns may have moved."""
        fields = self._mapping.all_fields
        names = {header_key(found.header) for found in fields}
        named = pl.zeros(texts.height, pl.Int32, eager=True)
        for found in fields:
            cells = found.cells(texts)
            words = distinct(cells.filter(~cells.str.contains(r"^[\W\d]*$"))).head(1000)
            if known := [text for text in words if recognise(text) or header_key(text) in names]:
                named += cells.is_in(known).fill_null(False).cast(pl.Int32)
        headers = pl.repeat(False, texts.height, eager=True)
        for place in (named >= 2).arg_true():
            row = [cell or "" for cell in texts.row(place)]
            if all(_same_name(row[found.index], found.header) for found in fields):
                headers[place] = True
            elif header_score(row, self._source) >= 3 and not re.search(r"\d{4}", " ".join(row)):
                raise InputError(
                    f"another table starts on row {numbers[place]}, with other columns. "
                    "Give each table its own file or sheet."
                )
        return headers

    def _records(self, accepted: pl.DataFrame) -> pl.DataFrame:
        accepted = accepted.with_columns(part=pl.lit(self._grid.part, pl.String))
        if self.layout != "records":
            accepted = accepted.drop("kind", "stage", strict=False)
        used = self._mapping.used | {"layout", "part", "row"}
        has = used.intersection(accepted.columns)
        return accepted.with_columns(
            (col(name).cast(dtype) if name in has else pl.lit(None, dtype)).alias(name)
            for name, dtype in RECORD_SCHEMA.items()
        ).select(list(RECORD_SCHEMA))

    def _quarantine(self, rejected: pl.DataFrame, block: pl.DataFrame) -> pl.DataFrame:
        if not rejected.height:
            return pl.DataFrame(schema=QUARANTINE_SCHEMA)
        rows = block[rejected["place"]]
        cells = [as_text(rows[name]).fill_null("") for name in rows.columns if name.isdigit()]
        content = pl.concat_str(cells, separator=self._grid.delimiter or " | ")
        if "line" in rows.columns:
            content = pl.coalesce(rows["line"], content)
        return rejected.select(
            part=pl.lit(self._grid.part, pl.String),
            row="row",
            reason="problem",
            content=content.str.slice(0, _CONTENT_LENGTH).str.replace_all("\0", "", literal=True),
        )


def _same_name(cell: str, header: str) -> bool:
    meanings = {(meaning.column, meaning.unit) for meaning in recognise(cell)}
    same = any((meaning.column, meaning.unit) in meanings for meaning in recognise(header))
    return same or header_key(cell) == header_key(header)
