import io
from datetime import date, datetime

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
