"""XLSX.

fastexcel reads the values. It drops number formats, merged cells, error values and digits past the
ninth decimal, each of which changes what a cell means, so those are taken from the sheet's XML.
"""

import codecs
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree

import fastexcel
import polars as pl

from methods.errors import InputError
from transforms.reading import limits
from transforms.reading.formats import sheets
from transforms.reading.formats.containers import Member
from transforms.reading.formats.grid import Grid, Row, head_rows
from transforms.reading.formats.number_formats import changes_meaning, shown
from transforms.reading.remarks import Remarks, quoted
from transforms.reading.spellings.cells import UNSAVED_FORMULA
from transforms.settings.sources import Source

_BUILT_IN = {"9": "0%", "10": "0.00%", "67": "0%", "68": "0.00%"}
# The tag of a cell that is not empty, with its formula and its value.
_CELL = r"<(?:\w+:)?c\s[^>]*[^/>]>\s*(?:<(?:\w+:)?f\b[^>]*>(?:[^<]*</(?:\w+:)?f>)?\s*)?"
_CELL += r"(?:<(?:\w+:)?v\b[^>/]*>[^<]*|<(?:\w+:)?v\s*/>|<(?:\w+:)?is\b[^>/]*>)?"
_VALUE = r"<(?:\w+:)?v\b[^>/]*>\s*"
_YEAR_AS_DAY = rf"^({'|'.join(sheets.YEARS_AS_DAYS)})\d\d-\d\d 00:00:00$"
_MERGE = re.compile(r"""mergeCell\s+ref=["']([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)""")


@dataclass
class _Markup:
    """What a sheet's XML adds to its values. Rows and columns count from 0."""

    rows: int = 0
    columns: int = 0
    filled: int = 0
    merges: list[sheets.Merge] = field(default_factory=list)
    exact: list[pl.DataFrame] = field(default_factory=list)


def xlsx_grids(member: Member, source: Source, remarks: Remarks) -> Iterator[Grid]:
    """A grid for each sheet."""
    with member.archive() as archive:
        entries = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        if "xl/workbook.xml" not in entries:
            raise InputError("it is a binary workbook (XLSB). Save it as XLSX.")

        def tree(name: str) -> ElementTree.Element:
            return ElementTree.fromstring(
                archive.read(entries[name]) if name in entries else "<a/>"
            )

        formats = _number_formats(tree("xl/styles.xml"))
        targets = {
            link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", "")))
            for link in tree("xl/_rels/workbook.xml.rels")
        }
        workbook = fastexcel.read_excel(member.read())  # given a path, it trusts the suffix
        book = tree("xl/workbook.xml")
        from_1904 = any(p.get("date1904") in ("1", "true") for p in book.iterfind("{*}workbookPr"))
        for sheet in book.iterfind(".//{*}sheet"):
            name = sheet.get("name", "")
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            if not sheets.is_wanted(name, source) or "chartsheets" in targets[link]:
                remarks.note(f"Skipped {quoted(name)}: a chart, or not among the sheets set.")
                continue
            entry = entries[targets[link][1:].lower()]
            markup = _markup(archive, entry, formats)
            hidden = sheet.get("state", "visible") != "visible"
            if sheets.too_large(markup.rows, markup.columns, markup.filled):
                head = _head(archive, entry, tree("xl/sharedstrings.xml"), head_rows(source))
                yield sheets.oversized_grid(name, head, markup.rows, markup.columns)
                continue
            values = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            cells = _completed(_from_a1(values, markup), markup, formats, from_1904)
            grid = sheets.sheet_of(name, cells, source, from_1904)
            yield sheets.warn_of(grid, hidden=hidden, never_calculated=_never_calculated(markup))


def _head(
    archive: zipfile.ZipFile, entry: str, shared: ElementTree.Element, rows: int
) -> list[Row]:
    """The first rows of a sheet whose whole rectangle fastexcel could not hold."""
    head: list[Row] = []
    with archive.open(entry) as stream:
        for _, row in ElementTree.iterparse(stream):
            if not row.tag.endswith("}row"):
                continue
            texts = {}
            for cell in row.iterfind("{*}c"):
                text = cell.findtext("{*}v") or "".join(cell.itertext())
                if text.strip() and cell.get("t") == "s":
                    text = "".join(shared[int(text)].itertext())
                column = _column_index(cell.get("r", "A").rstrip("0123456789"))
                if text.strip() and column < limits.COLUMNS:
                    texts[column] = text
            if texts:
                number = int(row.get("r", len(head) + 1))
                head.append((number, [texts.get(at, "") for at in range(max(texts) + 1)]))
            if len(head) == rows:
                break
            row.clear()
    return head


def _never_calculated(markup: _Markup) -> bool:
    results = [cells["value"].filter(cells["formula"]) for cells in markup.exact]
    return any(map(len, results)) and all((values.fill_null("") == "0").all() for values in results)


def _number_formats(styles: ElementTree.Element) -> dict[str, str]:
    """The formats that change a number's meaning, by the index of their style."""
    codes = _BUILT_IN | {
        entry.get("numFmtId", ""): entry.get("formatCode", "")
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    used = (codes.get(style.get("numFmtId", ""), "") for style in styles.iterfind("{*}cellXfs/*"))
    return {str(index): code for index, code in enumerate(used) if changes_meaning(code)}


def _column_index(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[::-1])) - 1


def _pieces(archive: zipfile.ZipFile, entry: str) -> Iterator[str]:
    """The XML in pieces that end between rows."""
    rest = ""
    decoder = codecs.getincrementaldecoder("utf-8")("replace")
    with archive.open(entry) as stream:
        while raw := stream.read(limits.BLOCK_BYTES // 2):
            text = rest + decoder.decode(raw)
            end = text.rfind("row>") + 4 if "row>" in text else text.rfind("<")
            yield text[: max(end, 0)]
            rest = text[max(end, 0) :]
    yield rest


def _markup(archive: zipfile.ZipFile, entry: str, formats: dict[str, str]) -> _Markup:
    found = _Markup()
    tag = pl.col("tag")
    for text in _pieces(archive, entry):
        if "mergeCell" in text:
            found.merges += [
                (int(first) - 1, int(last) - 1, _column_index(letters))
                for letters, first, last in _MERGE.findall(text)
            ]
        tags = pl.Series("tag", [text]).str.extract_all(_CELL).explode(empty_as_null=False)
        place = tag.str.extract(r"""\sr=["']([A-Z]{1,3}\d+)""")
        filled = tags.filter(tags.str.contains(rf"{_VALUE}[^<]|<(\w+:)?(f|is)\b"))
        cells = filled.to_frame().with_columns(place=place)
        if cells["place"].has_nulls() and formats:
            raise InputError(
                "its cells do not say where they stand, so their number formats cannot be "
                "followed. Open it in a spreadsheet and save it again."
            )
        cells = cells.drop_nulls()
        if not cells.height:
            continue
        letters = cells["place"].str.strip_chars_end("0123456789")
        indexes = {name: _column_index(name) for name in letters.unique()}
        cells = cells.with_columns(
            row=pl.col("place").str.strip_chars_start("ABCDEFGHIJKLMNOPQRSTUVWXYZ").cast(int) - 1,
            column=letters.replace_strict(indexes, return_dtype=pl.Int64),
        )
        found.rows = max(found.rows, cells.select(pl.max("row")).item() + 1)
        found.columns = max(found.columns, max(indexes.values()) + 1)
        found.filled += cells.height
        found.exact.append(_inexact(cells, formats))
    return found


def _inexact(cells: pl.DataFrame, formats: dict[str, str]) -> pl.DataFrame:
    """The cells that fastexcel does not give as the user sees them."""
    tag = pl.col("tag")
    suspect = r"""\st=["']e["']|>\s*-?(\d*\.\d{10}|[\d.]+[eE]|\d{16})|<(\w+:)?f\b"""
    if "0" in formats:  # the style of every cell that names none
        suspect = ""
    elif formats:
        suspect += rf"""|\ss=["']({"|".join(formats)})["']"""
    return cells.filter(tag.str.contains(suspect)).select(
        "row",
        "column",
        kind=tag.str.extract(r"""^[^>]*\st=["'](\w+)""").fill_null("n"),
        style=tag.str.extract(r"""^[^>]*\ss=["'](\d+)""").fill_null("0"),
        formula=tag.str.contains(r"<(\w+:)?f\b"),
        value=tag.str.extract(r"<(?:\w+:)?v\b[^>]*>([^<]*)$").str.strip_chars(),
    )


def _from_a1(values: fastexcel.ExcelSheet, markup: _Markup) -> pl.DataFrame:
    """fastexcel gives only the columns from the first to the last in which it found a value."""
    if not values.width:
        return pl.DataFrame()
    cells = values.to_polars()
    left = values.selected_columns[0].absolute_index
    cells.columns = [str(left + index) for index in range(cells.width)]
    names = map(str, range(max(markup.columns, left + cells.width)))
    return cells.select(
        name if name in cells.columns else pl.lit(None, pl.String).alias(name) for name in names
    )


def _completed(
    cells: pl.DataFrame, markup: _Markup, formats: dict[str, str], from_1904: bool
) -> pl.DataFrame:
    if not cells.width:
        return cells
    exact = pl.concat(markup.exact) if markup.exact else pl.DataFrame({"column": []})
    for (column,), found in exact.partition_by("column", as_dict=True).items():
        values = cells.to_series(column)
        unsaved = pl.col("formula") & pl.col("value").is_null() & (pl.col("kind") != "inlineStr")
        found = found.filter(
            pl.col("row") < cells.height, pl.col("kind").is_in(["n", "e"]) | unsaved
        )
        is_date = values.gather(found["row"]).str.contains(":").fill_null(False)
        found = found.filter(~is_date)
        texts = [
            _exact(kind, value, formats.get(style, ""))
            for kind, style, value in found.select("kind", "style", "value").iter_rows()
        ]
        cells = cells.with_columns(values.scatter(found["row"], pl.Series(texts, dtype=pl.String)))
    for values in cells:
        early = values.filter(values.str.contains(_YEAR_AS_DAY)).unique()
        if years := {day: sheets.year_or_day(day, from_1904) for day in early}:
            cells = cells.with_columns(values.replace(years))
    return sheets.unmerged(cells, markup.merges)


def _exact(kind: str, value: str | None, number_format: str) -> str:
    if not value:
        return UNSAVED_FORMULA
    return value if kind == "e" else shown(float(value), number_format)
