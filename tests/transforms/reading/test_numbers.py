import pytest

COUNTS = "model;age_years;tested;failed\n"


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("0,35", 0.35),
        ("-.5", -0.5),
        ("+0.5 %", 0.5),
        ("−0,35%", -0.35),
        ("– 0.35", -0.35),
        ("(0.35)", -0.35),
        ("0.35-", -0.35),
        ("3.5E-01", 0.35),
        ("3,5e-1", 0.35),
        ("０.３５", 0.35),
        ("1\u00a0234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("1,234,567", 1234567),
        ("1.234", 1.234),
        ("-1,234", -1.234),
        ("NaN", None),
        ("n/a", None),
        ("—", None),
    ],
)
def test_spellings(read, table, cell, value):
    assert read(table(error=[cell]))["error"] == [value]


@pytest.mark.parametrize(
    "cell", ["inf", "1e999", "about 1", "<0.1", "1,2,3", "1 2", "#DIV/0!", "1-2"]
)
def test_what_is_no_number_is_quarantined(read, table, cell):
    found = read(table(error=["0.1"] * 4 + [cell]))
    assert found.reasons == {6: f'error "{cell}" is not a number'}


def test_a_limit_may_have_both_signs(read, table):
    found = read(table(error=["0"] * 3, limit=["±1.0", "+/-1,5 %", "± 2"]))
    assert (found["limit"], found.warnings) == ([1, 1.5, 2], "")


def test_an_error_with_both_signs_is_suspect(read, table):
    assert "written with ±" in read(table(error=["±1.0"])).warnings


@pytest.mark.parametrize(("last", "first"), [("999,5", 1.002), ("999.5", 1002)])
def test_the_last_row_decides_the_first(read, table, small_blocks, last, first):
    readings = ["1,002"] * 12 + [last]
    assert read(table(reading=readings, reference=["1"] * 13))["reading"][0] == first


def test_an_error_against_its_columns_mark_is_not_taken_for_thousands(read, table):
    found = read(table(error=["0.1"] * 4 + ["1,234"]))
    assert "could be a decimal or thousands" in found.reasons[6]


def test_decimals_or_thousands_is_refused_until_set(read, refusal, table):
    content = table("\t", reading=["1,002"], reference=["1,000"])
    assert "(1,002, row 2). Set decimal" in refusal(content)
    assert read(content, source='decimal = ","')["reading"] == [1.002]
    assert read(content, source='decimal = "."')["reading"] == [1002]


@pytest.mark.parametrize(
    "row", ["9.5;21,100;192", "9,5;21.100;192", "9,5;21 100;192", "9.5;21100.0;192.000"]
)
def test_counts(read, row):
    found = read(f"{COUNTS}M;{row}\n")
    assert found.records.select("age_years", "tested", "failed").rows() == [(9.5, 21100, 192)]


def test_round_thousands_with_nothing_to_go_by_are_refused(refusal):
    assert "decimals or thousands" in refusal(f"{COUNTS}M;9;21.000;1\n")


def test_counts_that_look_like_day_numbers_are_counts(read):
    found = read(f"{COUNTS}M;6;45000;406\n")
    assert (found["layout"], found["tested"], found["verified_on"]) == (["counts"], [45000], [None])


@pytest.mark.parametrize(
    ("header", "cell", "years"),
    [
        ("interval", "8", 8),
        ("Interval (months)", "48", 4),
        ("interval_months", "6", 0.5),
        ("МПИ, мес.", "18", 1.5),
        ("МПИ", "4 года", 4),
        ("МПИ, лет", "24 мес", 2),
    ],
)
def test_intervals_come_out_in_years(read, table, header, cell, years):
    assert read(table(**{header: [cell]}))["interval_years"] == [years]


def test_a_unit_in_a_row_of_its_own_counts(read):
    assert read(f"{COUNTS.replace('_years', '')};months;pcs;pcs\nM;114;10;1\n")["age_years"] == [
        9.5
    ]


def test_errors_and_limits_in_different_units_are_refused(refusal, table):
    assert "(%, ppm)" in refusal(table(**{"Error, ppm": ["30"], "limit": ["0.1%"]}))
    derived = table(**{"reading": ["10.1"], "reference": ["10"], "Limit (V)": ["0.5"]})
    assert "different units" in refusal(derived)


def test_year_made(read, table):
    cells = ["2011", "2011.0", "2011 г.", "03.2011", "2011-03-04", "0"]
    assert read(table(year_made=cells))["year_made"] == [2011] * 5 + [None]
