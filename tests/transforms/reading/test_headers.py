import pytest

from transforms.reading.headers import recognise
from transforms.reading.synonyms import SYNONYMS
from transforms.settings.sources import INPUT_COLUMNS
from transforms.tables.inputs import RECORDS


@pytest.mark.parametrize(
    ("header", "column"),
    [
        ("Serial No.", "serial"),
        ("SerialNumber", "serial"),
        ("Serial #", "serial"),
        ("S/N", "serial"),
        ("Заводской номер", "serial"),
        ("Зав. №", "serial"),
        ("Installed", "commissioned_on"),
        (" VERIFICATION  DATE ", "verified_on"),
        ("Дaтa поверки", "verified_on"),
        ("Error, %", "error"),
        ("Error [%]", "error"),
        ("error_pct", "error"),
        ("% Error", "error"),
        ("Погрешность", "error"),
        ("Погрешность в %", "error"),
        ("Limit (±%)", "limit"),
        ("Result (pass/fail)", "result"),
        ("Age (years)", "age_years"),
        ("Поверено, шт.", "tested"),
        ("meter.serial", "serial"),
    ],
)
def test_synonyms(header, column):
    assert recognise(header)[0].column == column


@pytest.mark.parametrize(
    "header",
    [
        "№",
        "Failed, %",
        "Поверено, тыс. шт.",
        "Error (Qmin)",
        "Error A",
        "Result (as left)",
        "Verification date (next)",
        "Interval (hours)",
        "СИ пригодно",
    ],
)
def test_near_misses_are_not_taken(header):
    assert recognise(header) == ()


def test_every_input_column_is_declared_and_known_by_its_own_name():
    ours = {"layout", "file", "part", "row", "file_number"}
    assert set(INPUT_COLUMNS) == set(RECORDS.schema) - ours | {"registration", "annulled_on"}
    assert set(SYNONYMS) == {*INPUT_COLUMNS, "notice", "passed"}
    for column in INPUT_COLUMNS:
        assert (column, 0) in {(found.column, found.rank) for found in recognise(column)}


def test_the_more_telling_name_wins(read):
    found = read(
        "Date,Type,Model,Verification date,Status,Result\n"
        "2025-01-01,complaint,M,2024-04-30,OK,fail\n"
    )
    row = found.records.row(0, named=True)
    assert (row["model"], row["verified_on"].year) == ("M", 2024)
    assert (row["kind"], row["result"]) == ("complaint", "fail")


def test_a_doubtful_name_needs_fitting_values(read):
    found = read("Type,Tested,Status,error,limit\nM,2024-04-30,archived,0.1,1\n")
    assert (found["model"], found["result"], found["tested"]) == (["M"], [None], [None])


def test_two_columns_with_one_meaning_are_refused(refusal):
    message = refusal("model,verified_on,error,limit,Error\nM,2024-04-30,0.1,1,3\n")
    assert 'both "error" (column 3) and "Error" (column 5) could be error' in message


def test_records_with_an_unknown_date_column_are_no_inventory(refusal):
    message = refusal("model,serial,installed,when,result\nM,1,2010-01-01,2024-04-30,fail\n")
    assert "no column for verified_on" in message
    assert '"when"' in message


def test_inventory(read):
    found = read("Модель;Заводской номер;Дата установки;Дата снятия\nM;01;30.04.2010;\n")
    assert (found["layout"], found["kind"], found["serial"]) == (["inventory"], [None], ["01"])


def test_errors_that_were_not_read_are_named(read, table):
    found = read(table(**{"Error Qmin": ["1"], "Error Qmax": ["2"]}))
    assert '"Error Qmin", "Error Qmax" may hold errors' in found.warnings


def test_a_serial_that_was_not_recognised_is_pointed_out(read, table):
    assert 'If "Meter" does' in read(table(Meter=["007"])).warnings


def test_a_vague_date_beside_another_is_pointed_out(read):
    found = read("model,Date,Bench date,result\nM,2025-01-01,2024-04-30,ok\n")
    assert 'If that is rather "Bench date"' in found.warnings


def test_ticks_in_two_columns(read, table):
    found = read(table(Pass=["1", "", "1", "0", "1"], Fail=["", "1", "0", "1", "1"], result=None))
    assert found["result"] == ["pass", "fail", "pass", "fail"]
    assert "both passed and failed" in found.reasons[6]


def test_an_age_in_records_is_not_dropped_in_silence(read, table):
    assert '"age" was not read' in read(table(age=["8"])).warnings
