from datetime import date

import pytest

DAY = date(2024, 4, 30)


@pytest.mark.parametrize(
    "cell",
    [
        "2024-04-30T23:30:00-05:00",
        "2024-04-30T00:00:00.000Z",
        "2024-04-30 00:10:00+0300",
        "2024/4/30",
        "20240430",
        "30.04.2024",
        "30.04.2024 г.",
        "30.04.24 14:05",
        "30/04/2024",
        "30-04-2024",
        "4/30/24",
        "4/30/2024 11:59:00 PM",
        "30 Apr 2024",
        "30-APR-24",
        "Tuesday, April 30th, 2024",
        "30 апреля 2024 года",
        "30 апр. 2024",
        "45412",
        "45412,75",
        "1714435200",
        "1714435200000",
    ],
)
def test_spellings(read, table, cell):
    assert read(table(verified_on=[cell]))["verified_on"] == [DAY]


@pytest.mark.parametrize(
    "cell", ["31.04.2024", "2024-13-01", "0224-04-30", "2024", "Apr 2024", "7"]
)
def test_what_is_no_whole_date_is_quarantined(read, table, cell):
    found = read(table(verified_on=["30.04.2024"] * 4 + [cell]))
    assert found.reasons[6].startswith(f'verified_on "{cell}" is not')


def test_either_order_is_refused_with_the_setting_that_settles_it(read, refusal):
    content = "model,Test date,result\nM,01/01/2021,ok\nM,03/04/2021,ok\n"
    message = refusal(content)
    assert '"Test date" could be day/month or month/day (03/04/2021, row 3)' in message
    assert "date_format" in message
    assert read(content, source='date_format = "%d/%m/%Y"')["verified_on"][1] == date(2021, 4, 3)
    assert read(content, source='date_format = "%m/%d/%Y"')["verified_on"][1] == date(2021, 3, 4)


def test_a_short_year_at_either_end_is_refused(refusal, table):
    assert "year/month/day" in refusal(table(verified_on=["24-04-21"]))


@pytest.mark.parametrize(
    ("last", "first"), [("30/04/2021", date(2021, 4, 3)), ("04/30/2021", date(2021, 3, 4))]
)
def test_the_last_row_decides_the_first(read, table, small_blocks, last, first):
    assert read(table(verified_on=["03/04/2021"] * 12 + [last]))["verified_on"][0] == first


def test_points_mean_day_first(read, table):
    assert read(table(verified_on=["03.11.2025"]))["verified_on"] == [date(2025, 11, 3)]


def test_both_orders_in_one_column_are_refused(refusal, table):
    message = refusal(table(verified_on=["30/04/2021", "03/04/2021", "04/30/2021"]))
    assert "mixes day/month (30/04/2021, row 2) and month/day (04/30/2021, row 4)" in message


def test_a_hint_in_the_header_gives_the_order(read):
    found = read("model,Date (mm/dd/yyyy),result\nM,03/04/2021,pass\n")
    assert found["verified_on"] == [date(2021, 3, 4)]


def test_another_column_gives_the_order_with_a_warning(read, table):
    found = read(table(verified_on=["30/04/2021"], commissioned_on=["01/06/2010"]))
    assert found["commissioned_on"] == [date(2010, 6, 1)]
    assert "like the table's other dates" in found.warnings


def test_dates_half_converted_by_a_spreadsheet_are_refused(refusal, table):
    swapped = [f"2021-{day:02d}-04 00:00:00" for day in range(1, 7)]
    left = [f"{day}/04/2021" for day in range(13, 19)]
    assert "swapped day and month" in refusal(table(verified_on=swapped + left))


def test_two_digit_years_turn_at_1950(read, table):
    content = table(commissioned_on=["30.04.65"], valid_until=["29.04.40"])
    for source in (None, 'date_format = "%d.%m.%y"'):
        found = read(content, source=source)
        assert (found["commissioned_on"][0].year, found["valid_until"][0].year) == (1965, 2040)


def test_stand_ins_are_no_dates(read, table):
    cells = ["0000-00-00", "1900-01-01", "30.12.1899", "9999-12-31", "01.01.0001 0:00:00", "NULL"]
    assert read(table(valid_until=cells))["valid_until"] == [None] * 6


def test_a_year_of_installation_stands_for_its_middle(read, table):
    found = read(table(Installed=["2010", "03.2012", "2024"]))
    assert found["commissioned_on"] == [date(2010, 7, 1), date(2012, 3, 15), DAY]


def test_points_with_the_month_first_are_suspect(read, table):
    assert "month.day" in read(table(verified_on=["03.11.2025", "03.13.2025"])).warnings


def test_a_date_of_manufacture_gives_its_year(read, table):
    found = read(table(**{"Дата выпуска": ["04.03.11", "40606", "4 марта 2011 г."]}))
    assert found["year_made"] == [2011] * 3
