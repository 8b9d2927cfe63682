import io
import json
from datetime import UTC, date, datetime
from decimal import Decimal

import polars as pl
import pytest

from transforms.reading import limits

DAY = date(2024, 4, 30)
ITEMS = [
    {"model": "M", "serial": "007", "verified_on": "2024-04-30", "error": 0.5, "limit": 1},
    {"model": "M", "serial": "008", "verified_on": "2024-04-30", "error": 1.234, "limit": 2},
]
LINES = "".join(json.dumps(item) + "\n" for item in ITEMS)
NESTED = [
    {"meter": {"model": "M", "serial": item["serial"]}, "tests": [dict(list(item.items())[2:])]}
    for item in ITEMS
]
SHAPES = {
    "list": ITEMS,
    "wrapped": {"date": "2025-01-01", "Header": [{"status": "ok"}], "result": {"rows": ITEMS}},
    "rows": [list(ITEMS[0]), *(list(item.values()) for item in ITEMS)],
    "split": {"columns": list(ITEMS[0]), "data": [list(item.values()) for item in ITEMS]},
    "lists by column": {key: [item[key] for item in ITEMS] for key in ITEMS[0]},
    "objects by column": {key: dict(enumerate(item[key] for item in ITEMS)) for key in ITEMS[0]},
    "by index": dict(enumerate(ITEMS)),
    "nested": NESTED,
    "one model": {"model": "M", "tests": [dict(list(item.items())[1:]) for item in ITEMS]},
}


@pytest.mark.parametrize(
    "text",
    [LINES, *(json.dumps(shape, indent=1) for shape in SHAPES.values())],
    ids=["lines", *SHAPES],
)
def test_shapes(read, text):
    found = read(text.encode("utf-16"), "f.json")
    assert found.records.select(list(ITEMS[0])).rows() == [
        ("M", "007", DAY, 0.5, 1),
        ("M", "008", DAY, 1.234, 2),
    ]


def test_the_path_to_the_rows(read, refusal):
    text = json.dumps({"old": ITEMS, "new": {"meters": NESTED[1:]}})
    assert read(text, source='rows = "new.meters.tests"')["serial"] == ["008"]
    assert '"old", "new.meters"' in refusal(text, source='rows = "Data"')


def test_a_long_number_keeps_its_digits(read):
    text = json.dumps([ITEMS[0] | {"serial": 12345678901234567890123}])
    assert read(text)["serial"] == ["12345678901234567890123"]


def test_a_key_on_the_last_line_is_read(read, small_blocks):
    found = read(LINES * 3 + json.dumps(ITEMS[0] | {"kind": "complaint"}))
    assert found["kind"] == [None] * 6 + ["complaint"]


@pytest.mark.parametrize("serial", [123456789012345, 12345678901234567890123, 'Я"\\7'])
def test_many_lines_alike_read_as_few_do(read, serial):
    items = [ITEMS[0] | {"serial": serial, "error": e, "ok": e < 1} for e in (1e-12, 0.1 + 0.2, 21)]
    lines = "".join(json.dumps(item) + "\n" for item in items)
    found = read(lines * 100)
    assert found.records.head(3).equals(read(lines).records)
    assert (found["serial"][-1], found["row"][-1]) == (str(serial), 300)
    assert found["error"][:3] == [1e-12, 0.1 + 0.2, 21]


def test_a_bad_line_is_quarantined(read):
    found = read(LINES * 2 + '\n{"model": oops}\n')
    assert found.quarantine.rows() == [(None, 6, "not a JSON object", '{"model": oops}')]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps(ITEMS)[:-30], "truncated"),
        (json.dumps(ITEMS)[:-1], "truncated"),
        (LINES * 9 + LINES[:-9], "truncated"),
        (json.dumps(ITEMS)[:-1] + ",]", "line 1, column"),
        ('[{"error": 1, "error": 2}]', 'key "error" twice'),
        ("[" * 100_000, "64 levels"),
        ("[]", "no column"),
    ],
    ids=lambda value: value[-12:],
)
def test_refusals(refusal, text, cause):
    assert cause in refusal(text, "f.json")


def test_a_document_past_the_limit(refusal, monkeypatch):
    monkeypatch.setattr(limits, "JSON_BYTES", 100)
    assert "JSON Lines" in refusal(json.dumps(ITEMS))


def test_the_registers_api(read):
    item = {
        "mit_number": "7982-80",
        "mit_notation": "Нет данных",
        "mit_title": "Вольтметры",
        "mi_modification": "В7-34А",
        "mi_number": "051583",
        "verification_date": "30.04.2024",
        "valid_date": "29.04.2025",
        "result_docnum": "С-А/1",
        "applicability": True,
    }
    failure = {
        "verification_date": "2024-04-30T21:00:00Z",
        "valid_date": None,
        "applicability": False,
    }
    found = read(json.dumps({"result": {"count": 2, "items": [item, item | failure]}}))
    columns = ("model", "model_name", "variant", "serial", "certificate", "verified_on")
    assert found.records.select(columns).unique().rows() == [
        ("7982-80", "Вольтметры", "В7-34А", "051583", "С-А/1", DAY)
    ]
    assert (found["result"], found["interval_years"]) == (["pass", "fail"], [1, None])


def _parquet(frame):
    file = io.BytesIO()
    frame.write_parquet(file)
    return file.getvalue()


def test_parquet_types(read, small_blocks):
    frame = pl.DataFrame(
        {
            "model": pl.Series(["M"] * 3, dtype=pl.Categorical),
            "serial": [123456789012.0, float("nan"), None],
            "batch": [2010] * 3,
            "verified_on": [datetime(2024, 4, 29, 22, tzinfo=UTC)] * 3,
            "commissioned_on": [date(2010, 1, 1), date(1900, 1, 1), None],
            "error": pl.Series([0.1, float("nan"), 1.234], dtype=pl.Float32),
            "limit": [Decimal("1.500")] * 3,
            "passed": [True, False, True],
            "tags": [[1], [], None],
            "photo": [b"\xff"] * 3,
        }
    ).with_columns(pl.col("verified_on").dt.convert_time_zone("Europe/Moscow"))
    found = read(_parquet(frame))
    assert found.records.select(
        "row", "serial", "batch", "verified_on", "error", "limit"
    ).rows() == [
        (1, "123456789012", "2010", DAY, 0.1, 1.5),
        (2, None, "2010", DAY, None, 1.5),
        (3, None, "2010", DAY, 1.234, 1.5),
    ]
    assert found["result"] == ["pass", "fail", "pass"]
    assert found["commissioned_on"] == [date(2010, 1, 1), None, None]


def test_truncated_parquet(refusal):
    assert "truncated" in refusal(_parquet(pl.DataFrame(ITEMS))[:-20])
