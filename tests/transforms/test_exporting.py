import csv
import io
import json
from datetime import date, datetime

import duckdb
import openpyxl
import polars as pl
import pytest

from methods.errors import InputError
from transforms.exporting.formats import write_csv, write_json, write_parquet
from transforms.exporting.rows import query_rows, table_named, table_rows
from transforms.exporting.workbook import Sheet, write_workbook
from transforms.tables import TABLES

TEXTS = ["=1+1", "@SUM(A1)", "007", 'a,"b"\nc', "{=1}", "<r><t>x</t></r>", "http://a.b", "Ж", None]
FRAME = pl.DataFrame(
    {
        "text": TEXTS,
        "real": [0.1 + 0.2, -1e-300, 1 / 3, -2.5, 1e22, 0.0, 5e-324, 8.0, None],
        "whole": [2**53 + 1, -1, 0, 1, 2, 3, 4, 5, None],
        "day": [date(2024, 2, 29)] * 8 + [None],
        "flag": [True, False] * 4 + [None],
    }
)


def written(write, frame=FRAME):
    write(iter([frame[:4], frame[4:4], frame[4:]]), file := io.BytesIO())
    return file.getvalue()


def book_of(frame, **options):
    write_workbook([Sheet("rows", iter([frame]))], file := io.BytesIO(), **options)
    return openpyxl.load_workbook(file)


def answer(query):
    names, rows = query_rows(duckdb.connect(), query)
    write_csv(rows, file := io.BytesIO(), names)
    return list(csv.reader(io.StringIO(file.getvalue().decode())))


def test_parquet_and_json_keep_values_exactly():
    assert pl.read_parquet(written(write_parquet)).equals(FRAME)
    as_text = FRAME.with_columns(pl.col("day").cast(pl.String))
    assert json.loads(written(write_json)) == as_text.to_dicts()


def test_csv_guards_text_and_leaves_numbers():
    rows = list(csv.DictReader(io.StringIO(written(write_csv).decode())))
    assert [row["text"] for row in rows] == ["'=1+1", "'@SUM(A1)", *TEXTS[2:-1], ""]
    assert [float(row["real"]) for row in rows[:-1]] == FRAME["real"].to_list()[:-1]
    assert rows[1]["whole"] == "-1"


def test_no_rows_still_make_a_valid_file():
    empty = FRAME.clear()
    assert written(write_csv, empty) == b"text,real,whole,day,flag\n"
    assert json.loads(written(write_json, empty)) == []
    assert pl.read_parquet(written(write_parquet, empty)).schema == FRAME.schema
    assert list(book_of(empty).active.values) == [tuple(FRAME.columns)]


def test_xlsx_keeps_text_as_text_and_the_rest_real():
    sheet = book_of(FRAME[:-1]).active
    assert [(c.value, c.data_type) for c in sheet["A"][1:]] == [(t, "s") for t in TEXTS[:-1]]
    assert not any(cell.hyperlink for cell in sheet["A"])
    assert [cell.value for cell in sheet[5]][1:] == [-2.5, 1, datetime(2024, 2, 29), False]


def test_xlsx_marks_what_a_cell_cannot_hold():
    sheet = book_of(pl.DataFrame({"text": ["x" * 40_000], "day": [date(1850, 1, 2)]})).active
    assert len(sheet["A2"].value) == 32_767 and sheet["A2"].value.endswith("[cut to fit a cell]")
    assert sheet["B2"].value == "1850-01-02"


@pytest.mark.parametrize(("count", "sheets"), [(6, 2), (7, 3)])
def test_xlsx_goes_on_in_further_sheets(count, sheets):
    book = book_of(pl.DataFrame({"n": range(count)}), sheet_rows=3)
    assert book.sheetnames == ["rows", "rows 2", "rows 3"][:sheets]
    assert [n for sheet in book for (n,) in list(sheet.values)[1:]] == list(range(count))


@pytest.mark.parametrize("name", TABLES)
def test_the_order_of_rows_never_depends_on_storage(name):
    table, database = TABLES[name], duckdb.connect()
    # Few values, so that a table without a key has many ties in its natural order.
    kinds = {"DATE": "DATE '2020-01-01' + {}", "TIMESTAMP": "DATE '2020-01-01' + {}"}
    values = (
        kinds.get(column.type, "{}").format(f"nullif(hash(i, {place}) % 3, 2)::INTEGER")
        for place, column in enumerate(table.columns)
    )
    database.execute(
        f"{table.ddl}; INSERT INTO {name} SELECT {', '.join(values)} FROM range(300) t(i)"
    )
    distinct = f"DISTINCT ON ({', '.join(table.key)})" if table.key else ""
    exports = []
    for way in ("ASC", "DESC"):
        database.execute(
            f"CREATE OR REPLACE TABLE {name} AS SELECT {distinct} * FROM {name} ORDER BY ALL {way}"
        )
        exports.append(pl.concat(table_rows(database, name)))
    assert len(exports[0]) > 1 and exports[0].equals(exports[1])


def test_a_query_may_give_any_type_and_repeat_a_name():
    query = """SELECT 1 a, -2.50 a, [1, 2] "=b", '=c' c, sum(2), INTERVAL 1 DAY d, NULL e"""
    assert answer(query) == [
        ["a", "a", "'=b", "c", "sum(2)", "d", "e"],
        ["1", "-2.50", "[1, 2]", "'=c", "2", "1 day", ""],
    ]


def test_a_querys_order_is_kept_across_slices():
    rows = answer("SELECT i FROM range(130000) t(i) ORDER BY i DESC")
    assert [int(i) for (i,) in rows[1:]] == list(range(130000))[::-1]


@pytest.mark.parametrize("row", [0, 900_000])
def test_an_error_early_or_late_is_the_users(row):
    with pytest.raises(InputError, match="boom"):
        answer(f"SELECT if(i = {row}, error('boom'), i) FROM range(1000000) t(i)")


def test_the_nearest_table_is_suggested():
    assert table_named("Records") == "records"
    with pytest.raises(InputError, match='Did you mean "forecast_intervals"'):
        table_named("forcast_interval")
