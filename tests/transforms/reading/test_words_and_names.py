import pytest


def test_verdicts(read, table):
    passes = ["pass", "PASSED", "OK", "ОК", "yes", "Годен", "пригоден.", "true", "ｐａｓｓ"]
    fails = ["fail", "Rejected", "брак", "не годен", "НЕГОДЕН", "непригоден", "not OK", "нет"]
    assert read(table(result=passes + fails))["result"] == ["pass"] * 9 + ["fail"] * 8


@pytest.mark.parametrize("cell", ["pending", "в работе", "pass?", "n/a", "0", "1", "годен условно"])
def test_any_other_verdict_is_quarantined_even_beside_an_error(read, table, cell):
    found = read(table(result=["ok"] * 4 + [cell], error=["0.1"] * 5, limit=["1"] * 5))
    assert f'result "{cell}" is not pass or fail' in found.reasons[6]


@pytest.mark.parametrize(
    ("header", "results"), [("Passed", ["pass", "fail"]), ("Failed", ["fail", "pass"])]
)
@pytest.mark.parametrize("cells", [("1", "0"), ("yes", "no")])
def test_a_header_that_asks_gives_its_answers_their_sense(read, header, results, cells):
    rows = "".join(f"M,2024-04-30,{cell}\n" for cell in cells)
    assert read(f"model,verified_on,{header}\n{rows}")["result"] == results


def test_kinds_and_stages(read, table):
    found = read(
        table(
            kind=["Первичная", "After repair", "периодическая поверка", ""],
            stage=["As Found", "as-left", "", "после регулировки"],
        )
    )
    assert found["kind"] == ["primary", "after_repair", "periodic", None]
    assert found["stage"] == ["as_found", "as_left", "as_found", "as_left"]


SERIALS = {
    " 007 ": "007",
    '="007"': "007",
    "'007": "007",
    "123.0": "123",
    "4,101,234": "4101234",
    "1.23456789012E+11": "123456789012",
    "12E5": "12E5",
    "0": "0",
    "Ав-12\x00": "Ав-12",
    "И\u0306-1": "Й-1",
    "A\u00a01": "A 1",
    "б/н": None,
    "Б/Н": None,
    "N/A": None,
    "-": None,
    "без номера": None,
}


@pytest.mark.parametrize("others", [0, 1500], ids=["one by one", "in bulk"])
def test_serials(read, table, others):
    found = read(table(serial=[*SERIALS, *map(str, range(others))]))
    assert found["serial"] == [*SERIALS.values(), *map(str, range(others))]


def test_a_serial_that_lost_digits_is_quarantined(read, table):
    found = read(table(serial=["1", "2", "3", "4", "1,2E+11"]))
    assert "lost digits" in found.reasons[6]


def test_a_point_stays_where_serials_have_such_parts(read, table, small_blocks):
    serials = ["123.0"] * 8 + ["123.1"]
    assert read(table(serial=serials))["serial"] == serials


def test_a_batch_that_is_a_year_loses_its_thousands_mark(read, table):
    found = read(table(batch=["2,012", "2.012", "2\u00a0012", "7.012"]))
    assert found["batch"] == ["2012"] * 3 + ["7.012"]


def test_a_value_too_long_is_quarantined_and_a_note_cut(read, table):
    long = ["a"] * 4 + ["a" + " " * 100_000 + "b"]
    assert "over 1,000 characters" in read(table(serial=long)).reasons[6]
    assert read(table(failure_cause=long))["failure_cause"] == ["a"] * 5


def test_names_keep_their_spelling(read, table):
    models = ["ем-301", "EM-301", "NA", "2.0", "=1+1"]
    assert read(table(model=models))["model"] == models
