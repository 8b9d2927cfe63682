import gzip
from datetime import date

import pytest

from methods.errors import InputError
from transforms.reading.files import source_key
from transforms.settings import parse_settings

BENCH = """Meter,Site,When,Code,E1,E2,Tol
7,NA,03/04/2021,0,0.1,0.2,1.5
8,NA,03/04/2021,0,,0.4,1.5
9,NA,03/04/2021,9,,,
10,NA,03/04/2021,0,0.5,bad,1.5
"""
SOURCE = """
date_format = "%d/%m/%Y"
columns = { serial = ["Site", "meter"], verified_on = "When", result = "Code" }
constants = { model = "EM-301", limit = 1, commissioned_on = 2010-01-02, batch = 2010 }
values = { result = { "0" = "pass", "9" = "fail" } }
errors = { "Ib" = "E1", "0.05 Ib" = "E2" }
limits = { "0.05 Ib" = "Tol" }
"""


def test_a_wide_bench_layout(read):
    found = read(BENCH, source=SOURCE)
    assert found.records.select(
        "row", "serial", "test_point", "error", "limit", "result"
    ).rows() == [
        (2, "NA-7", "Ib", 0.1, 1, "pass"),
        (2, "NA-7", "0.05 Ib", 0.2, 1.5, "pass"),
        (3, "NA-8", "0.05 Ib", 0.4, 1.5, "pass"),
        (4, "NA-9", None, None, 1, "fail"),
        (5, "NA-10", "Ib", 0.5, 1, "pass"),
    ]
    assert (found.rows_read, found.reasons) == (6, {5: 'error "bad" is not a number'})
    assert found.records.select("model", "batch", "commissioned_on", "verified_on").row(0) == (
        "EM-301",
        "2010",
        date(2010, 1, 2),
        date(2021, 4, 3),
    )


def test_a_constant_fills_only_what_is_empty(read, table):
    assert read(table(batch=["A", ""]), source='constants = { batch = "B" }')["batch"] == ["A", "B"]


def test_an_empty_name_turns_a_column_off(read, table):
    assert read(table(batch=["A"]), source='columns = { batch = "" }')["batch"] == [None]


def test_values_map_any_column(read, table):
    source = 'values = { model = { "old name" = "M" }, error = { "-999" = "" } }'
    found = read(table(model=["OLD NAME", "N"], error=["-999", "0.5"]), source=source)
    assert (found["model"], found["error"]) == (["M", "N"], [None, 0.5])


def test_header_row_and_delimiter(read):
    content = "model:verified_on:result\n" * 2 + "M:2024-04-30:ok\n"
    assert "on row 2" in read(content, source='header_row = 2\ndelimiter = ":"').notes


def test_a_column_that_is_not_there(refusal, table):
    message = refusal(table(Meter=["1"]), source='columns = { serial = "Metre" }')
    assert 'no column "Metre", which [[sources]] names for serial. Did you mean "Meter"?' in message


def test_a_constant_that_cannot_be_read(refusal, table):
    assert 'constant limit "wide"' in refusal(table(error=["1"]), source="constants.limit = 'wide'")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('columns = { serail = "x" }', 'Did you mean "serial"'),
        ('columns = { verified_on = ["a", "b"] }', "takes one column"),
        ('date_format = "dd/mm/yyyy"', "must give day, month and year"),
        ('date_format = "%d/%M/%Y"', "must give day, month and year"),
        ('encoding = "russian"', "unknown encoding"),
        ('delimiter = "ab"', "one ASCII mark"),
        ('errors = { a = "b" }\ncolumns = { error = "c" }', "errors gives both"),
        ('limits = { a = "b" }', "which errors does not"),
    ],
)
def test_wrong_settings(text, message):
    with pytest.raises(InputError, match=message):
        parse_settings(f'[[sources]]\nfiles = "*"\n{text}')


TWO = """
[[sources]]
files = "bench-*.csv"
constants = { batch = "bench" }
[[sources]]
files = "*.zip"
constants = { batch = "zip" }
"""


def test_which_entry_applies(read, table, zipped):
    content = table(serial=["1"])
    assert read(content, "2024/BENCH-1.CSV", settings=TWO)["batch"] == ["bench"]
    assert read(gzip.compress(content.encode()), "bench-1.csv.gz", settings=TWO)["batch"] == [
        "bench"
    ]
    assert read(content, "other.csv", settings=TWO)["batch"] == [None]
    archive = zipped({"a/bench-1.csv": content, "b.csv": content})
    assert read(archive, "all.zip", settings=TWO)["batch"] == ["bench", "zip"]


def test_the_key_changes_only_for_files_that_an_entry_can_affect():
    before, after = parse_settings(TWO), parse_settings(TWO.replace('"bench" }', '"new" }'))
    names = ["bench-1.csv", "bench-1.csv.gz", "all.zip", "other.csv"]
    changed = [source_key(name, before) != source_key(name, after) for name in names]
    assert changed == [True, True, True, False]
    assert source_key("other.csv", before) == source_key("other.csv", parse_settings(""))
