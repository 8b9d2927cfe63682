import codecs

import pytest

from transforms.reading import limits

HEADER = "model,serial,verified_on,error,limit\n"
ROWS = "".join(f"Счётчик,00{n},2024-04-30,0.{n},1\n" for n in range(1, 6))
CLEAN = HEADER + ROWS
SERIALS = ["001", "002", "003", "004", "005"]

SAVED = {
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "windows-1251": CLEAN.encode("cp1251"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=~\n" + CLEAN.replace(",", "~"),
    "spaces after commas": CLEAN.replace(",", ", "),
    "all quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "delimiter after each row": CLEAN.replace("\n", ",\n"),
    "delimiter after data rows": HEADER + ROWS.replace("\n", ",\n"),
    "delimiter after the header": HEADER.replace("\n", ",\n") + ROWS,
    "titles": 'Report; for April\n"Model:",any\nDate,2024-05-01\n\n' + CLEAN,
    "empty rows": HEADER + "\n" + ROWS.replace("\n", "\n  \n,,,,\n"),
    "total": CLEAN + "Total,,,1.5,5\n",
    "footer": CLEAN + "\nGenerated on 2024-05-01\nПоверитель,,,______,\n",
    "short total": CLEAN + "Итого:,5",
    "row count": HEADER + "-----,---,---,---,---\n" + ROWS + "\n(5 rows affected)\n",
    "units row": HEADER + ",-,,%,%\n" + ROWS,
    "column numbers": HEADER + "1,2,3,4,5\n" + ROWS,
    "group names": "Meter,,Test,,\n" + CLEAN,
    "two-row header": "model,serial,verified_on,Test,\n,,,error,limit\n" + ROWS,
    "line break in the header": CLEAN.replace("verified_on", '"Verification\ndate"'),
    "joined files": CLEAN.replace("Счётчик,003", HEADER + "Счётчик,003"),
    "code fence": "```csv\n" + CLEAN + "```\n",
}


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("blocks", ["one block", "small_blocks"])
def test_every_way_of_saving_gives_the_same_records(read, way, blocks, request):
    if blocks == "small_blocks":
        request.getfixturevalue(blocks)
    found = read(SAVED[way])
    assert found["model"] == ["Счётчик"] * 5
    assert found["serial"] == SERIALS
    assert found["error"] == [0.1, 0.2, 0.3, 0.4, 0.5]
    assert (found.rows_read, found.warnings) == (5, "")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Zähler Müller", "cp1252"),
        ("Électricité", "cp1252"),
        ("MÜLLER", "cp1252"),
        ("Меркурий 230", "cp1251"),
        ("ЦЭ6803В", "cp1251"),
        ("В7-34", "cp1251"),
        ("CЕ102", "cp1251"),
        ("ЭнергоМера «Нева»", "cp1251"),
    ],
)
def test_code_page_is_told_from_one_name(read, table, name, encoding):
    assert read(table(model=[name]).encode(encoding))["model"] == [name]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Счетчик воды", "cp866"),
        ("Счетчик Нева", "koi8-r"),
    ],
)
def test_other_code_pages_are_refused_until_named(read, refusal, table, name, encoding):
    content = table(model=[name]).encode(encoding)
    assert "set encoding" in refusal(content)
    assert read(content, source=f'encoding = "{encoding}"')["model"] == [name]


def test_encoding_is_not_decided_by_the_first_block(read, table, small_blocks):
    models = ["A"] * 20 + ["Меркурий"]
    assert read(table(model=models).encode("cp1251"))["model"] == models


def test_a_stray_byte_is_refused_with_its_line(refusal):
    assert "0xEB on line 7" in refusal(CLEAN.encode() + b"No\xebl,6,2024-04-30,0,1\n")


def test_rows_are_numbered_by_line(read, small_blocks):
    text = "Title\n\n" + HEADER + 'M,"1\n\n2",2024-04-30,0,1\n\n' + ROWS + "M,9,soon,0,1\n"
    found = read(text)
    assert found["row"] == [4, 8, 9, 10, 11, 12]
    assert found["serial"][0] == "1 2"
    assert found.quarantine.rows() == [
        (None, 13, 'verified_on "soon" is not a date', "M,9,soon,0,1")
    ]


def test_an_unquoted_decimal_comma_shifts_nothing(read):
    found = read(CLEAN + "M,6,2024-04-30,0,35,1\n")
    assert found["serial"] == SERIALS
    assert "6 cells where the header has 5" in found.reasons[7]


def test_a_long_row_is_not_hidden_by_a_short_one(read):
    found = read(CLEAN + ROWS + "M,6,2024-04-30,0,35,\nM,7,2024-04-30,0\n")
    assert list(found.reasons) == [12, 13]


def test_a_shifted_row_has_no_say_in_its_columns(read):
    assert list(read(CLEAN + "M,6,03/04/2021,0,35,1\n").reasons) == [7]


def test_a_note_of_several_lines_may_hold_commas(read, table):
    found = read(table(",", failure_cause=['"worn:\nseal, gear, dial, case"', "x"]))
    assert found["failure_cause"] == ["worn: seal, gear, dial, case", "x"]


def test_inch_marks_are_text(read, table):
    models = ['DN 1/2"', "A", 'DN 3/4"', 'АО "Завод"']
    assert read(table(model=models))["model"] == models


@pytest.mark.parametrize("closing", ["", 'M,8",2024-04-30,0,1\n'])
def test_a_stray_quote_swallows_no_rows(read, closing):
    found = read(HEADER + 'M,"7,2024-04-30,0,1\n' + ROWS + closing)
    assert found["serial"][:5] == SERIALS
    assert found.reasons == {2: "a quote is not closed"}


def test_short_rows_are_read_with_a_warning(read):
    found = read("model,verified_on,result,failure_cause\nM,2024-04-30,pass\nM,2024-04-30,fail,x\n")
    assert found["failure_cause"] == [None, "x"]
    assert "Fewer cells than the header has (row 2)" in found.warnings


@pytest.mark.parametrize("end", ["M,6,2024-0", 'M,"6'])
def test_a_file_cut_within_a_row_is_refused(refusal, end):
    assert "truncated" in refusal(CLEAN + end)


def test_a_second_table_with_its_columns_moved_is_refused(refusal):
    moved = "model,serial,verified_on,limit,error\nM,6,2024-04-30,1,0.2\n"
    assert "another table starts on row 7" in refusal(CLEAN + moved)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\n\n", "empty"),
        (HEADER, "no rows"),
        (bytes(range(256)) * 9, "not text"),
        (b"%PDF-1.7", "PDF"),
        (b"<html><table>", "HTML"),
        ("a,b\n1,2\n", "no column for model or verified_on"),
        (HEADER + "x" * (limits.LINE_BYTES + 1), "line of over 4 MB"),
        (HEADER.strip() + ",x" * 2000 + "\n" + ROWS, "2,005 columns"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_what_is_no_table_is_refused(refusal, content, cause):
    assert cause in refusal(content)
