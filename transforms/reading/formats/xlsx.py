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
from transforms.reading.formats.grid import Grid, sheet_grid
from transforms.reading.remarks import Remarks, quoted
from transforms.settings.sources import Source

_BUILT_IN = {"9": "0%", "10": "0.00%"}
# The tag of a cell that is not empty, with its formula and its value.
_CELL = r"<(?:\w+:)?c\s[^>]*[^/>]>\s*(?:<(?:\w+:)?f\b[^>]*>(?:[^<]*</(?:\w+:)?f>)?\s*)?"
_CELL += r"(?:<(?:\w+:)?v>[^<]*|<(?:\w+:)?is>)?"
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
        for sheet in tree("xl/workbook.xml").iterfind(".//{*}sheet"):
            name = sheet.get("name", "")
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            if not sheets.is_wanted(name, source) or "chartsheets" in targets[link]:
                remarks.note(f"Skipped {quoted(name)}: a chart, or not among the sheets set.")
                continue
            markup = _markup(archive, entries[targets[link][1:].lower()], formats)
            sheets.check_size(name, markup.rows, markup.columns, markup.filled)
            values = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            grid = sheet_grid(name, _completed(_from_a1(values, markup), markup, formats), source)
            if sheet.get("state", "visible") != "visible":
                grid.remarks.warn("hidden_sheet", sheets.HIDDEN)
            if _never_calculated(markup):
                grid.remarks.warn(
                    "formulas_not_calculated",
                    "Every formula has the value 0, as when a program wrote the workbook and "
                    "nothing calculated it. Open it in a spreadsheet and save it again.",
                )
            yield grid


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
    return {str(index): code for index, code in enumerate(used) if sheets.changes_meaning(code)}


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
        filled = tags.filter(tags.str.contains(r"v>[^<]|is>$|<(\w+:)?f\b"))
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
    suspect = r"""\st=["']e["']|v>-?(\d*\.\d{10}|[\d.]+[eE]|\d{16})|<(\w+:)?f\b"""
    if formats:
        suspect += rf"""|\ss=["']({"|".join(formats)})["']"""
    return cells.filter(tag.str.contains(suspect)).select(
        "row",
        "column",
        kind=tag.str.extract(r"""^[^>]*\st=["'](\w+)""").fill_null("n"),
        style=tag.str.extract(r"""^[^>]*\ss=["'](\d+)""").fill_null("0"),
        formula=tag.str.contains(r"<(\w+:)?f\b"),
        value=tag.str.extract(r"<(?:\w+:)?v>([^<]+)$"),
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


def _completed(cells: pl.DataFrame, markup: _Markup, formats: dict[str, str]) -> pl.DataFrame:
    if not cells.width:
        return cells
    exact = pl.concat(markup.exact) if markup.exact else pl.DataFrame({"column": []})
    for (column,), found in exact.partition_by("column", as_dict=True).items():
        values = cells.to_series(column)
        found = found.filter(pl.col("row") < cells.height, pl.col("kind").is_in(["n", "e"]))
        is_date = values.gather(found["row"]).str.contains(":").fill_null(False)
        found = found.filter(~is_date)
        texts = [
            _exact(kind, value, formats.get(style, ""))
            for kind, style, value in found.select("kind", "style", "value").iter_rows()
        ]
        cells = cells.with_columns(values.scatter(found["row"], pl.Series(texts, dtype=pl.String)))
    return sheets.unmerged(cells, markup.merges)


def _exact(kind: str, value: str | None, number_format: str) -> str:
    if value is None:
        return "#FORMULA WITH NO SAVED VALUE"
    return value if kind == "e" else sheets.shown(float(value), number_format)
