"""One table, written as CSV, XLSX, ODS and a database table, gives the same records from each."""

import csv
import io
import random
import sqlite3
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path

import pytest
import xlsxwriter

from transforms.databases.snapshots import previewed
from transforms.settings import parse_settings

DATES = ("commissioned_on", "verified_on")
NUMBERS = ("error", "lower_limit", "upper_limit")
# A serial's number format, and how that shows a number.
SERIALS = {
    "General": "{}".format,
    "000000": "{:06d}".format,
    '"AB"00000': "AB{:05d}".format,
    "[$-409]00000_ ": "{:05d}".format,
    "00\\-000": lambda number: f"{number // 1000:02d}-{number % 1000:03d}",
}
# 14 is the locale's short date, and 27 an East Asian one; under General, a date is a bare number.
DATE_FORMATS = ("yyyy-mm-dd", "dd.mm.yyyy hh:mm", "d-mmm-yy", "[$-F800]dddd", 14, 27, "General")
# A number's format, and whether the cell then holds it as a fraction.
NUMBER_FORMATS = {
    "General": False,
    "0.0": False,
    '0.00"%"': False,
    "0.00;[Red]-0.00;0%": False,
    "0.00%": True,
    "+0.0%;-0.0%;0%": True,
}
SPACES = " ".join(
    f'xmlns:{space}="urn:oasis:names:tc:opendocument:xmlns:{space}:1.0"'
    for space in ("office", "table", "text")
)


def draw(rng):
    """Rows of records, and for each the cells of a sheet: a value, its format and what it shows."""
    rows, cells = [], []
    for _ in range(rng.randint(1, 12)):
        number, style = rng.randint(1, 99_999), rng.choice(list(SERIALS))
        installed = date(1995, 1, 1) + timedelta(days=rng.randint(0, 9000))
        row = {
            "model": rng.choice(["EM-301", "Меркурий 230", "Łódź 1/2"]),
            "serial": SERIALS[style](number),
            "commissioned_on": installed,
            "verified_on": installed + timedelta(days=rng.randint(1, 4000)),
            "result": rng.choice(["pass", "fail"]),
            "error": rng.choice([0, rng.randint(-4000, 4000) / 1000]),
            "lower_limit": rng.choice([-3, -0.5, None]),
            "upper_limit": rng.choice([2, 1.25]),
        }
        own = {name: (value, "General", value) for name, value in row.items()}
        own["serial"] = (number, style, row["serial"])
        for name in DATES:
            own[name] = (row[name], rng.choice(DATE_FORMATS), row[name])
        for name in (name for name in NUMBERS if row[name] is not None):
            style = rng.choice(list(NUMBER_FORMATS))
            own[name] = (
                row[name] / (100 if NUMBER_FORMATS[style] else 1),
                style,
                f"{row[name]:.1f}",
            )
        rows.append(row)
        cells.append(list(own.values()))
    return rows, [[(name, "General", name) for name in rows[0]], *cells]


def as_csv(rows):
    file = io.StringIO()
    csv.writer(file).writerows([rows[0], *(row.values() for row in rows)])
    return file.getvalue()


def as_xlsx(cells, epoch):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"date_1904": epoch.year == 1904}) as book:
        sheet = book.add_worksheet()
        for row, line in enumerate(cells):
            for column, (value, style, _) in enumerate(line):
                stored = (value - epoch).days if isinstance(value, date) else value
                sheet.write(row, column, stored, book.add_format({"num_format": style}))
    return file.getvalue()


def ods_cell(value, style, shown, epoch):
    if value is None:
        return "<table:table-cell/>"
    if isinstance(value, date) and style == "General":
        value = shown = (value - epoch).days
    if isinstance(value, date):
        typed = f'"date" office:date-value="{value}T00:00:00"'
    elif isinstance(value, str):
        typed = '"string"'
    else:
        typed = f'"{"percentage" if NUMBER_FORMATS.get(style) else "float"}" office:value="{value}"'
    return (
        f"<table:table-cell office:value-type={typed}><text:p>{shown}</text:p></table:table-cell>"
    )


def as_ods(cells, epoch):
    rows = ("".join(ods_cell(*cell, epoch) for cell in line) for line in cells)
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    content = (
        f'<office:document-content {SPACES}><table:null-date table:date-value="{epoch}"/>'
        f'<table:table table:name="Data">{body}</table:table></office:document-content>'
    )
    return {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content}


def as_snapshot(rows, path, monkeypatch):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(f"CREATE TABLE tests ({', '.join(rows[0])})")
        values = [[str(v) if isinstance(v, date) else v for v in row.values()] for row in rows]
        database.executemany(f"INSERT INTO tests VALUES ({', '.join('?' * len(rows[0]))})", values)
    monkeypatch.setenv("SHOP_URL", f"sqlite:///{path}")
    settings = parse_settings(
        '[[databases]]\nname = "shop"\nurl_env = "SHOP_URL"\nquery = "SELECT * FROM tests"'
    )
    with previewed(Path("shop"), settings) as snapshot:
        return snapshot.read_bytes()


@pytest.mark.parametrize("seed", range(12))
def test_every_format_gives_the_same_records(read, zipped, tmp_path, monkeypatch, seed):
    rows, cells = draw(random.Random(seed))
    epoch = date(1904, 1, 1) if seed % 2 else date(1899, 12, 30)
    files = {
        "f.csv": as_csv(rows),
        "f.xlsx": as_xlsx(cells, epoch),
        "f.ods": zipped(as_ods(cells, epoch)),
        "shop": as_snapshot(rows, tmp_path / "shop.db", monkeypatch),
    }
    for name, content in files.items():
        found = read(content, name).records.select(*rows[0]).to_dicts()
        assert sorted(found, key=lambda row: row["serial"]) == sorted(
            rows, key=lambda row: row["serial"]
        ), name
