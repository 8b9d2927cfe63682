"""Layouts that are not recognised: the block that `preview` offers, and ways to name a column."""

import json
import tomllib
from datetime import date

import pytest

from methods.errors import InputError
from transforms.reading.files import Reading
from transforms.settings import Settings

ODD = 'Shop report\nTag;Family;Since;"When ""done""";Judged;Dev\n' + "".join(
    f"A{n};W-15;2012-03-1{n};2020-06-1{n};{'fail' if n == 2 else 'ok'};0.{n}5\n" for n in range(4)
)


@pytest.fixture
def suggest(tmp_path):
    def suggest(text, name="odd [1].csv"):
        (tmp_path / "f").write_text(text, encoding="utf-8")
        reading = Reading(tmp_path / "f", name, Settings())
        with pytest.raises(InputError):
            list(reading)
        return reading.suggestion()

    return suggest


@pytest.mark.parametrize("lines", [0, 2], ids=["under a title", "no header"])
def test_the_guesses_read_the_file_as_pasted(read, suggest, lines):
    text = "\n".join(ODD.splitlines()[lines:])
    found = read(text, "odd [1].csv", settings=suggest(text))
    assert found.records.select(
        "model", "serial", "commissioned_on", "verified_on", "result", "error"
    ).row(2) == ("W-15", "A2", date(2012, 3, 12), date(2020, 6, 12), "fail", 0.25)


def test_what_is_still_needed_is_a_line_to_complete(read, suggest):
    text = "Serial;Test date;Code\n1;03/04/2020;yes\n2;05/04/2020;no\n"
    block = suggest(text, "f.csv")
    assert tomllib.loads(block)["sources"][0]["columns"] == {
        "serial": "Serial",
        "verified_on": "Test date",
    }
    block = block.replace('# columns.result = ""', 'columns.result = "Code"')
    block = block.replace('# columns.model = ""', 'constants.model = "M"')
    found = read(text, settings=block.replace("# date_format", "date_format"))
    assert (found["result"], found["verified_on"][0]) == (["pass", "fail"], date(2020, 4, 3))


def test_several_error_columns_are_offered_as_test_points(read, suggest):
    text = "model;serial;date;Err min;Err max\nM;1;2020-01-02;0.5;-0.5\n"
    block = suggest(text, "f.csv")
    found = read(text, settings=block.replace('# columns.limit = ""', "constants.limit = 2"))
    assert (found["test_point"], found["error"]) == (["Err min", "Err max"], [0.5, -0.5])


def test_no_block_for_other_refusals(suggest):
    assert suggest("model;date;result\nM;2020-01-02;pending\n") is None
    assert suggest("") is None


SIDE_BY_SIDE = (
    "Meter;;;Transformer;;\nType;Serial;Date;Class;Serial;Date\nE;1;2020-09-15;T;9;2023-06-13\n"
)


@pytest.mark.parametrize(
    ("columns", "serial", "year"),
    [
        ('serial = "Meter / Serial", verified_on = "Meter Date"', "1", 2020),
        ('serial = "Transformer.Serial", verified_on = "Transformer / Date"', "9", 2023),
        ("serial = [2, 5], verified_on = 6", "1-9", 2023),
    ],
)
def test_a_column_by_its_group_or_position(read, columns, serial, year):
    found = read(SIDE_BY_SIDE, source=f'columns = {{ {columns} }}\nconstants.result = "pass"')
    assert (found["serial"], found["verified_on"][0].year) == ([serial], year)


def test_a_repeated_header_is_refused_with_the_ways_to_name_it(refusal):
    message = refusal(SIDE_BY_SIDE, source='columns.serial = "Serial"')
    assert 'its group ("Meter / Serial") or its position (2 or 5)' in message
    assert "no column" in refusal(SIDE_BY_SIDE, source="columns.serial = 7")


def test_stages_may_be_groups(read):
    found = read(
        ";;;;As found;;As left;\nmodel;serial;date;limit;FL;LL;FL;LL\n"
        "M;1;2020-01-02;2;102.5;99;100.1;100\n"
    )
    assert found["stage"] == ["as_found"] * 2 + ["as_left"] * 2
    assert found["error"] == [2.5, -1, 0.1, 0]


RADAR = {
    "TipoMedidor": "Fixo",
    "Faixas": [
        {"NumeroFaixa": "1", "NumeroSerie": "Z1"},
        {"NumeroFaixa": "2", "NumeroSerie": "Z1"},
    ],
    "Historico": [
        {"DataLaudo": "14/07/2024", "Resultado": "Aprovado"},
        {"DataLaudo": "13/07/2025", "Resultado": "Reprovado"},
    ],
}


@pytest.mark.parametrize("document", [[RADAR], RADAR], ids=["list", "object"])
@pytest.mark.parametrize("rows", ["", 'rows = "Historico"'])
@pytest.mark.parametrize("name", ["Faixas.NumeroSerie", "Faixas[].NumeroSerie", "NumeroSerie"])
def test_a_field_of_a_list_beside_the_tests(read, document, rows, name):
    found = read(json.dumps(document), source=f'columns.serial = "{name}"\n{rows}')
    assert found.records.select("serial", "result").rows() == [("Z1", "pass"), ("Z1", "fail")]


def test_a_serial_in_such_a_list_is_never_taken_unasked(read):
    found = read(json.dumps([RADAR]))
    assert (found["serial"], found.kinds) == ([None, None], {"no_serial"})


def test_an_inventory_needs_no_dates(read, refusal):
    found = read(
        "device_id,make,model,serial_number,inspection_cycle,deleted\n1,A,P,5001,12 MONTH,no\n"
    )
    assert found.records.select("layout", "serial", "interval_years").rows() == [
        ("inventory", "5001", 1)
    ]
    assert read("Modelo,Serie,Caudal,Last test date,Installed\nM,1,2.5,2020-01-02,2012\n")[
        "layout"
    ] == ["inventory"]
    dated = "model,serial,When\nM,1,2020-01-02\n"
    assert "no column for verified_on" in refusal(dated)
    assert "no column for verified_on" in refusal("model,serial,Judged\nM,1,fail\n")
    assert read(dated, source='columns.verified_on = ""')["layout"] == ["inventory"]
