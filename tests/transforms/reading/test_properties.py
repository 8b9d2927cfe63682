import contextlib
import csv
import gzip
import io
import json
from datetime import date
from unittest.mock import patch

import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from methods.errors import InputError
from transforms.reading import limits
from transforms.tables.inputs import RECORDS

HEADERS = {
    "model": ["model", "Meter Type", "Модель"],
    "serial": ["SERIAL", "Serial No.", "Заводской номер"],
    "verified_on": ["verified_on", "Verification Date", "Дата поверки"],
    "result": ["Result", "Verdict", "Результат поверки"],
    "error": ["error", "Error, %", "Погрешность (%)"],
    "limit": ["limit", "MPE", "Допуск, %"],
}
VERDICTS = [("pass", "fail"), ("OK", "Rejected"), ("годен", "не годен"), ("Yes", "No")]
DATES = ["%Y-%m-%d", "%Y-%m-%dT23:59:00Z", "%d.%m.%Y", "%d/%m/%y", "%m/%d/%Y %H:%M", "%d %b %Y"]

records = st.fixed_dictionaries(
    {
        "model": st.sampled_from(["EM-301", "Меркурий 230", 'DN 1/2"', "A;B,C", '"Нева" 103']),
        "serial": st.text("0123456789", min_size=1, max_size=22),
        "verified_on": st.dates(date(1990, 1, 1), date(2040, 1, 1)),
        "result": st.sampled_from(["pass", "fail"]),
        "error": st.integers(-9999, 9999).map(lambda number: number / 1000),
        "limit": st.sampled_from([0.5, 1.5, 2.25]),
    }
)
dialects = st.fixed_dictionaries(
    {
        "order": st.permutations(list(HEADERS)),
        "language": st.integers(0, 2),
        "verdicts": st.sampled_from(VERDICTS),
        "date": st.sampled_from(DATES),
        "decimal": st.sampled_from(".,"),
        "minus": st.sampled_from("-−"),
        "percent": st.sampled_from(["", "%", " %"]),
        "delimiter": st.sampled_from(",;\t"),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1251"]),
        "format": st.sampled_from(["csv", "csv", "titled csv", "json", "json lines"]),
        "gzip": st.booleans(),
        "block_bytes": st.sampled_from([150, limits.BLOCK_BYTES]),
    }
)


def _spelt(record, dialect):
    minus = "-" if dialect["encoding"] == "cp1251" else dialect["minus"]
    cells = dict(record)
    cells["verified_on"] = record["verified_on"].strftime(dialect["date"])
    cells["result"] = dialect["verdicts"][record["result"] == "fail"]
    for name in ("error", "limit"):
        number = str(record[name]).replace(".", dialect["decimal"]).replace("-", minus)
        cells[name] = number + dialect["percent"]
    return {HEADERS[name][dialect["language"]]: cells[name] for name in dialect["order"]}


def _written(rows, dialect):
    items = [_spelt(row, dialect) for row in rows]
    if dialect["format"] == "json":
        text = json.dumps(items, ensure_ascii=False)
    elif dialect["format"] == "json lines":
        text = dialect["line_end"].join(json.dumps(item, ensure_ascii=False) for item in items)
    else:
        table = [list(items[0]), *(item.values() for item in items)]
        if dialect["format"] == "titled csv":
            table = [["Report, April"], [], *table, [], ["Total", len(items)]]
        file = io.StringIO()
        options = {name: dialect[name] for name in ("delimiter", "quoting")}
        csv.writer(file, lineterminator=dialect["line_end"], **options).writerows(table)
        text = file.getvalue()
    content = text.encode(dialect["encoding"])
    return gzip.compress(content) if dialect["gzip"] else content


@settings(max_examples=150)
@given(st.lists(records, min_size=1, max_size=8), dialects)
def test_random_tables_in_random_dialects_are_read_back(read, rows, dialect):
    rows[-1]["verified_on"] = rows[-1]["verified_on"].replace(day=25)  # which settles the order
    with patch.object(limits, "BLOCK_BYTES", dialect["block_bytes"]):
        found = read(_written(rows, dialect))
    assert found.records.select(list(HEADERS)).to_dicts() == rows


HEADER = "model,serial,verified_on,result,error,limit,valid_until,year_made"
GOOD = "M,1,2024-04-30,pass,0.5,1,2025-04-29,2010"
junk = st.one_of(
    st.sampled_from(["", "-1", "0", "1e308", "nan", "fail", "2030-01-01", '"', '"a', "a,b", "٣"]),
    st.text(st.characters(codec="utf-8", exclude_characters='\r\n"'), max_size=6),
)


def _obeys_the_declaration(frame):
    for column in RECORDS.columns:
        if column.name in ("file", "file_number"):
            continue
        values = frame[column.name]
        assert values.dtype == column.dtype
        assert not (column.required and values.has_nulls())
        assert not column.values or set(values.drop_nulls()) <= set(column.values)
        assert column.low is None or (values >= column.low).all()
        assert column.dtype != pl.Float64 or values.is_finite().all()


@settings(max_examples=120)
@given(
    st.lists(st.dictionaries(st.integers(1, 7), junk, max_size=3), min_size=1, max_size=4),
    st.sampled_from([400, limits.BLOCK_BYTES]),
)
def test_every_row_is_accounted_for(read, changes, block_bytes):
    lines = [HEADER]
    for change in changes:
        cells = [change.get(index, cell) for index, cell in enumerate(GOOD.split(","))]
        lines += [",".join(cells), *[GOOD] * 4]
    with patch.object(limits, "BLOCK_BYTES", block_bytes):
        found = read("\n".join(lines) + "\n")
    assert sorted([*found["row"], *found.quarantine["row"]]) == list(range(2, len(lines) + 1))
    assert all(lines[row - 1] != GOOD for row in found.reasons)
    _obeys_the_declaration(found.records)


@settings(max_examples=100)
@given(st.lists(records, min_size=3, max_size=3), dialects, st.data())
def test_damaged_bytes_are_read_or_refused(read, rows, dialect, data):
    content = _written(rows, dialect)
    start = data.draw(st.integers(0, len(content)))
    damaged = content[:start] + data.draw(st.binary(max_size=4)) + content[start + 2 :]
    with contextlib.suppress(InputError):
        _obeys_the_declaration(read(damaged).records)
