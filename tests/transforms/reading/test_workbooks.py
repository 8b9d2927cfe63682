import io
import zipfile
from datetime import date, datetime, timedelta

import pytest
import xlsxwriter
import xlwt

HEADER = ["model", "serial", "verified_on", "error", "limit"]
DAY = date(2024, 4, 30)
ROW = ["M", "1", DAY, 0.5, 1]


def _cells(rows):
    """Row, column, value and number format; a cell is a value, or a value and its format."""
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            value, style = cell if isinstance(cell, tuple) else (cell, "General")
            if value is not None:
                yield row, column, value, "dd.mm.yyyy" if isinstance(value, date) else style


def xlsx(sheets, merge=None, **options):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, options) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            if merge:
                sheet.merge_range(merge[0], merge[2], merge[1], merge[2], "")
            for row, column, value, style in _cells(rows):
                shown = book.add_format({"num_format": style})
                if str(value).startswith("#"):
                    sheet.write_formula(row, column, "=1/0", shown, value)
                else:
                    sheet.write(row, column, value, shown)
    return file.getvalue()


def xls(sheets, merge=None):
    file, book = io.BytesIO(), xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        if merge:
            sheet.merge(merge[0], merge[1], merge[2], merge[2])
        for row, column, value, style in _cells(rows):
            if str(value).startswith("#"):
                sheet.row(row).set_cell_error(column, value)
            else:
                sheet.write(row, column, value, xlwt.easyxf(num_format_str=style))
    book.save(file)
    return file.getvalue()


def _ods_cell(cell, span):
    value, style = cell if isinstance(cell, tuple) else (cell, "")
    shown, typed = value, 'o:value-type="string"'
    if value is None:
        return "<t:table-cell/>"
    if isinstance(value, date):
        typed = f'o:value-type="date" o:date-value="{value.isoformat()}"'
    elif not isinstance(value, str):
        typed = f'o:value-type="{"percentage" if "%" in style else "float"}" o:value="{value}"'
        shown = str(value).zfill(len(style))
    return f'<t:table-cell {typed} t:number-rows-spanned="{span}"><x:p>{shown}</x:p></t:table-cell>'


@pytest.fixture
def ods(zipped):
    def ods(sheets, merge=(0, 0, 0), repeat=1):
        body = ""
        for name, rows in sheets.items():
            body += f'<t:table t:name="{name}">'
            for row, cells in enumerate(rows):
                body += f'<t:table-row t:number-rows-repeated="{repeat if row else 1}">'
                for column, cell in enumerate(cells):
                    body += _ods_cell(
                        cell, merge[1] - row + 1 if merge[::2] == (row, column) else 1
                    )
                body += '<t:table-cell t:number-columns-repeated="16000"/></t:table-row>'
            body += '<t:table-row t:number-rows-repeated="1000000"><t:table-cell/></t:table-row>'
            body += "</t:table>"
        spaces = {"o": "office", "t": "table", "x": "text"}
        names = " ".join(
            f'xmlns:{short}="urn:oasis:names:tc:opendocument:xmlns:{space}:1.0"'
            for short, space in spaces.items()
        )
        return zipped({"mimetype": "ods", "content.xml": f"<o:d {names}>{body}</o:d>"})

    return ods


@pytest.fixture(params=["xlsx", "xls", "ods"])
def workbook(request, ods):
    return {"xlsx": xlsx, "xls": xls, "ods": ods}[request.param]


def test_cells_mean_what_the_user_sees(read, workbook):
    rows = [
        ["M", 123456789012, datetime(2024, 4, 30, 23, 50, 7), (0.0035, "0.00%"), (0.01, "0%")],
        ["M", (7, "00000"), 45412, 1.5e-12, 1],
        ["M", "007", "30.04.2024", "0,5", 1],
        [230, 123.0, DAY, 1.234, 2],
    ]
    indented = [[], [None, "Title"], *([None, None, *row] for row in [HEADER, *rows])]
    found = read(workbook({"Data": indented}))
    assert found.records.select(*HEADER, "part", "row").rows() == [
        ("M", "123456789012", DAY, 0.35, 1, "Data", 4),
        ("M", "00007", DAY, 1.5e-12, 1, "Data", 5),
        ("M", "007", DAY, 0.5, 1, "Data", 6),
        ("230", "123", DAY, 1.234, 2, "Data", 7),
    ]


def test_error_values_and_rounded_serials_are_quarantined(read, workbook):
    bad = [["M", "#REF!", DAY, 0.5, 1], ["M", 12345678901234500000.0, DAY, 0.5, 1]]
    found = read(workbook({"Data": [HEADER, *[ROW] * 8, *bad]}))
    assert "error value" in found.reasons[10]
    assert "lost digits" in found.reasons[11]


def test_a_merged_serial_stands_in_each_of_its_rows(read, workbook):
    rows = [HEADER, ROW, ["M", None, DAY, 0.6, 1], ["M", None, DAY, 0.7, 1]]
    assert read(workbook({"Data": rows}, merge=(1, 2, 1)))["serial"] == ["1", "1", None]


def test_every_sheet_of_records_is_read_and_the_others_named(read, workbook):
    sheets = {
        "Notes": [["Read me"]],
        "2023": [HEADER, ROW],
        "Empty": [],
        "2024": [HEADER[::-1], ROW[::-1]],
        "Undated": [["model", "serial", "result"], ["M", "1", "fail"]],
    }
    found = read(workbook(sheets))
    assert (found["part"], found["error"]) == (["2023", "2024"], [0.5, 0.5])
    assert 'Skipped "Notes"' in found.notes
    assert 'Skipped "Empty"' in found.notes
    assert 'Skipped "Undated": it has no column for verified_on' in found.warnings
    assert read(workbook(sheets), source='sheets = ["2024"]')["part"] == ["2024"]


def test_a_truncated_workbook_is_refused(refusal, workbook):
    whole = workbook({"Data": [HEADER, *[ROW] * 300]})
    assert "truncated" in refusal(whole[: len(whole) // 2])


@pytest.mark.parametrize("options", [{"date_1904": True}, {"constant_memory": True}])
def test_other_date_system_and_inline_text(read, options):
    found = read(xlsx({"Data": [HEADER, ROW]}, **options))
    assert found.records.select(HEADER).rows() == [tuple(ROW)]


def test_counts_beside_records_may_be_their_summary(read):
    counts = [["model", "age", "tested", "failed"], ["M", 8, 1, 0]]
    assert "count twice" in read(xlsx({"Data": [HEADER, ROW], "Sum": counts})).warnings


def test_a_stray_cell_in_the_far_corner_is_refused_unread(refusal):
    rows = [HEADER, ROW, *[[]] * 1_000_000, [None] * 1500 + ["x"]]
    assert "stray cells" in refusal(xlsx({"Data": rows}))


def test_a_row_repeated_beyond_reason_is_refused_unread(refusal, ods):
    assert "over the limit" in refusal(ods({"Data": [HEADER, ROW]}, repeat=10**9))


def test_protected_workbooks_are_refused(refusal, zipped):
    wrapped = (
        b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600) + "EncryptedPackage".encode("utf-16-le")
    )
    assert "password" in refusal(wrapped, "a.xlsx")
    old = xls({"Data": [HEADER, ROW]}).replace(b"\xe1\x00\x02\x00\xb0\x04", b"\x2f\x00\x02\x00\0\0")
    assert "password" in refusal(old, "a.xls")
    manifest = {"META-INF/manifest.xml": "<m:encryption-data/>", "content.xml": "?"}
    assert "password" in refusal(zipped(manifest), "a.ods")


def test_the_cabinets_export(read):
    names = "Тип СИ;Рег. номер типа СИ;Дата поверки;Заводской №/ Буквенно-цифровое обозначение"
    rows = [
        ["Сведения о результатах поверки"],
        [],
        [*names.split(";"), "Пригодность"],
        ["В7-34", "7982-80", "03.04.2024", "051583", "Да"],
        ["В7-34", "7982-80", "03.04.2024", "б/н", "Нет"],
    ]
    found = read(xlsx({"Лист1": rows}))
    assert found.records.select(
        "model", "model_name", "serial", "verified_on", "result"
    ).rows() == [
        ("7982-80", "В7-34", "051583", date(2024, 4, 3), "pass"),
        ("7982-80", "В7-34", None, date(2024, 4, 3), "fail"),
    ]


def test_formulas_that_were_never_calculated(read):
    assert "Every formula" in read(xlsx({"Data": [HEADER, ["M", "1", DAY, "=1-0.5", 1]]})).warnings


def test_a_sheet_that_goes_on_with_no_header_is_pointed_out(read):
    assert 'Skipped "More"' in read(xlsx({"Data": [HEADER, ROW], "More": [ROW] * 4})).warnings


@pytest.mark.parametrize("write", [xlsx, xls])
@pytest.mark.parametrize(
    ("style", "serial"),
    [
        ('"AB"00000', "AB00007"),
        ("\\A\\B-0", "AB-7"),
        ("000000_ ", "000007"),
        ("[$-409]000000", "000007"),
        ("000000;-000000", "000007"),
        ("00\\-0000", "00-0007"),
        ('000"/"00', "000/07"),
        ('[>100]"big"0;"S"00', "S07"),
        ('"No "General', "No 7"),
        ("#,##0.00", "7"),
        ("[Red]0", "7"),
    ],
)
def test_a_serial_is_what_its_format_shows(read, write, style, serial):
    found = read(write({"Data": [HEADER, ["M", (7, style), DAY, 0.5, (7, style)]]}))
    assert (found["serial"], found["limit"]) == ([serial], [7])


@pytest.mark.parametrize("write", [xlsx, xls])
def test_a_percent_sign_counts_only_in_the_section_that_shows_the_number(read, write):
    cells = [
        (0.35, "0.00;-0.00;0%"),
        (-0.0035, "0.00;-0.00%"),
        (0.0035, "0.00%;-0.00"),
        (0.35, '0.00"%"'),
        (0.0035, "[<0.1]0.0%;0.0"),
        (0.35, "[<0.1]0.0%;0.0"),
    ]
    found = read(write({"Data": [HEADER, *(["M", "1", DAY, cell, 1] for cell in cells)]}))
    assert found["error"] == [0.35, -0.35, 0.35, 0.35, 0.35, 0.35]


@pytest.fixture
def rewritten(zipped):
    """A workbook with a piece of its XML replaced."""

    def rewritten(content, old, new):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            parts = {name: archive.read(name).decode() for name in archive.namelist()}
        assert any(old in text for text in parts.values())
        return zipped({name: text.replace(old, new) for name, text in parts.items()})

    return rewritten


def test_a_value_with_attributes_keeps_its_format(read, rewritten):
    content = xlsx({"Data": [HEADER, ["M", "1", DAY, (0.0035, "0.00%"), (0.01, "0%")]]})
    assert read(rewritten(content, "<v>", '<v xml:space="preserve">'))["error"] == [0.35]


@pytest.mark.parametrize("style", ["General", 27, "dd.mm.yyyy"])
def test_day_numbers_that_count_from_1904(read, style):
    number = (DAY - date(1904, 1, 1)).days
    rows = [[*HEADER, "year_made"], ["M", number, (number, style), 0.5, 1, (2016, "dd.mm.yyyy")]]
    found = read(xlsx({"Data": rows}, date_1904=True))
    assert (found["verified_on"], found["serial"], found["year_made"]) == (
        [DAY],
        [str(number)],
        [2016],
    )


def test_a_year_in_a_cell_formatted_as_a_date(read, workbook):
    year = date(1899, 12, 30) + timedelta(days=2016)
    found = read(workbook({"Data": [[*HEADER, "year_made", "installed"], [*ROW, year, year]]}))
    assert (found["year_made"], found["commissioned_on"]) == ([2016], [date(2016, 7, 1)])


def test_formulas_filled_down_below_the_data_are_no_rows(read, workbook):
    filler = [[None, None, None, "#DIV/0!", 1], ["#REF!", 0, None, 0, 1], [None] * 4 + [1]]
    found = read(workbook({"Data": [HEADER, ROW, *filler * 5]}))
    assert (found.rows_read, found.kinds) == (1, set())
    assert "filler" in found.notes


def test_a_reading_under_a_blank_serial_is_no_filler(refusal):
    assert "model is missing" in refusal(xlsx({"Data": [HEADER, ROW, [None] * 3 + [1.5, 1]]}))


@pytest.mark.parametrize(
    "far",
    [[*[[]] * 1_000_000, [None] * 10 + ["x"]], [[None] * 9000 + ["x"]]],
    ids=["down", "right"],
)
def test_a_stray_cell_on_a_sheet_of_notes_does_no_harm(read, far):
    assert read(xlsx({"Data": [HEADER, ROW], "Notes": [["a", "b"], *far]})).rows_read == 1


def test_ods_is_read_as_xlsx_is(read, refusal, ods, rewritten):
    content = ods({"Data": [HEADER, ["M", 1234, DAY, 0.5, 1]], "Notes": [["x"]]})
    assert read(rewritten(content, ">1234<", ">00-1234<"))["serial"] == ["00-1234"]
    assert read(rewritten(content, ">1234<", ">1,234.00<"))["serial"] == ["1234"]
    assert read(rewritten(content, ">0.5<", ">50.0%<"))["error"] == [50]
    assert read(rewritten(content, ">0.5<", ">0.5%<"))["error"] == [0.5]

    style = (
        '<s:style xmlns:s="urn:oasis:names:tc:opendocument:xmlns:style:1.0" s:name="h">'
        '<s:table-properties t:display="false"/></s:style><t:table t:style-name="h" t:name="Data">'
    )
    assert read(rewritten(content, '<t:table t:name="Data">', style)).kinds == {"hidden_sheet"}

    far = '<t:table-row><t:table-cell t:number-columns-repeated="9000"/>' + _ods_cell("x", 1)
    notes = '<t:table t:name="Notes">'
    assert read(rewritten(content, notes, f"{notes}{far}</t:table-row>")).rows_read == 1

    unsaved = rewritten(content, _ods_cell(0.5, 1), '<t:table-cell t:formula="of:=1/2"/>')
    assert "needs calculating" in refusal(unsaved)
    zero = '<t:table-cell t:formula="of:=1/2" o:value-type="float" o:value="0"/>'
    assert read(rewritten(content, _ods_cell(0.5, 1), zero)).kinds == {"formulas_not_calculated"}


@pytest.mark.parametrize("cell", ['"E2"><f>1</f>', '"E2" t="str"><f>1</f>', '"E2"><f>1</f><v/>'])
def test_a_formula_with_no_saved_value(refusal, rewritten, cell):
    content = xlsx({"Data": [HEADER, ROW]})
    assert "needs calculating" in refusal(rewritten(content, '"E2" s="1"><v>1</v>', cell))
