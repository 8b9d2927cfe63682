"""The state register's cards and bulk dump."""

import json
from datetime import date

import polars as pl
import pytest

from transforms.history import as_records, assemble
from transforms.settings import Settings


def card(serial, kind, verdict, subject="singleMI"):
    instrument = {"mitypeNumber": "1-08", "manufactureNum": serial, "manufactureYear": 2012}
    return {
        "result": {
            "miInfo": {subject: instrument},
            "vriInfo": {"vrfDate": "22.11.2024", "vriType": kind, **verdict},
            "means": {"mis": [{"mitypeNumber": "7-08", "number": "77"}]},
        }
    }


PASSES = card("61", "1", {"applicable": {"certNum": "С-1"}}, "etaMI")
FAILS = card("62", 2, {"inapplicable": {"noticeNum": "И-2"}})


@pytest.mark.parametrize(
    "text",
    [
        json.dumps([PASSES, FAILS]),
        json.dumps([PASSES["result"], FAILS["result"]]),
        json.dumps({"1-1": PASSES, "1-2": FAILS}),
        f"{json.dumps(PASSES)}\n{json.dumps(FAILS)}\n",
    ],
    ids=["list", "bare", "by number", "lines"],
)
def test_cards(read, text):
    found = read(text).records.select(
        "model", "serial", "year_made", "kind", "result", "certificate"
    )
    assert found.rows() == [
        ("1-08", "61", 2012, "primary", "pass", "С-1"),
        ("1-08", "62", 2012, "periodic", "fail", "И-2"),
    ]


def test_one_card(read, refusal):
    assert read(json.dumps(FAILS))["result"] == ["fail"]
    assert read(json.dumps(card("1", "2", {"applicable": {}})))["result"] == ["pass"]
    assert "neither a result" in refusal(json.dumps(card("1", "2", {})))


def test_cards_under_the_long_headers(read):
    found = read(
        "Регистрационный номер типа СИ;Заводской номер СИ;Дата поверки СИ;СИ пригодно;"
        "Номер свидетельства\n1-08;1;16.03.2026;Да;С-1\n1-08;2;16.03.2021;Нет;С-2\n"
    )
    assert found["result"] == ["pass", "pass"]


def record(number, serial, fit=1, annulled="", day="2025-04-17", document=None):
    return (
        f'{number};"ООО ""А""";1-24;Счетчики, однофазные;Э;Э1;{serial};{day};;'
        f"{document or f'Д/{number}'};{fit};2025-04-18 09:00:00.1;{annulled};;;\n"
    )


ANNULLED = "2025-05-02 09:00:00.5"


@pytest.fixture
def standing(read):
    """The serial, record and verdict of the rows that stand after some files."""

    def standing(*files):
        frames = [read(text).records.with_columns(file_number=n) for n, text in enumerate(files, 1)]
        built = assemble(as_records(pl.concat(frames)), Settings(), date(2026, 1, 1))
        fates = built.row_accounts.select(pl.sum_horizontal("accepted", "duplicate").sum()).item()
        assert fates == sum(map(len, frames))
        return sorted(built.records.select("serial", "record_id", "result").rows())

    return standing


def test_a_dump_has_no_header_and_leaves_out_the_annulled(read, standing):
    dump = (
        record(1, "01")
        + record(2, "02", 0)
        + record(3, "03", 1, ANNULLED, "0225-03-17")
        + record(4, "03")
    )
    assert read(dump)["row"] == [1, 2, 3, 4]
    assert standing(dump) == [("01", 1, "pass"), ("02", 2, "fail"), ("03", 4, "pass")]


@pytest.mark.parametrize(
    ("above", "end"), [("Dump of May\n\n", "\n"), ("sep=;\n", "\n"), ("", ";\n")], ids=repr
)
def test_a_dump_that_was_saved_again(read, above, end):
    found = read(above + (record(1, "01") + record(2, "02", 0)).replace("\n", end))
    assert (found["serial"], found["result"]) == (["01", "02"], ["pass", "fail"])


@pytest.mark.parametrize("order", [1, -1])
def test_another_dump_annuls_a_record(standing, order):
    first = record(1, "01", 0, document="same") + record(2, "02")
    later = record(1, "01", 0, ANNULLED, document="same") + record(3, "01", document="same")
    assert standing(*[first, later][::order]) == [("01", 3, "pass"), ("02", 2, "pass")]


def test_a_dump_annuls_a_record_of_another_export(standing):
    listed = "mit_number;variant;mi_number;verification_date;result_docnum;applicability\n"
    listed += "1-24;Э1;01;17.04.2025;Д/1;false\n1-24;Э1;01;18.04.2025;Д/9;true\n"
    assert standing(listed, record(1, "01", 0, ANNULLED)) == [("01", None, "pass")]


def test_a_model_may_have_only_annulled_records(standing):
    assert standing(record(1, "01"), record(1, "01", 1, ANNULLED)) == []
