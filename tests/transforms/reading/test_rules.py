import pytest

from methods.errors import InputError
from transforms.reading.files import Reading
from transforms.settings import Settings

GOOD = {
    "model": "M",
    "verified_on": "2024-04-30",
    "result": "pass",
    "kind": "",
    "commissioned_on": "2010-01-01",
    "year_made": "",
    "valid_until": "",
    "interval_years": "",
    "error": "",
    "limit": "",
    "reading": "",
    "reference": "",
}
COUNTS = "model,batch,age_years,previous_age_years,tested,failed\n" + "M,A,8,0,100,1\n" * 4


@pytest.fixture
def with_row(read, table):
    """Four good rows, then row 6 with some changes."""
    return lambda **changes: read(
        table(**{name: [value] * 4 + [changes.get(name, value)] for name, value in GOOD.items()})
    )


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"model": " "}, "model is missing"),
        ({"verified_on": ""}, "verified_on is missing"),
        ({"result": ""}, "neither a result nor a measured error"),
        ({"result": "", "error": "0.1"}, "no limit"),
        ({"error": "0.1", "limit": "0"}, "limit must be above 0"),
        ({"result": "", "reading": "1", "reference": "0", "limit": "1"}, "reference is 0"),
        ({"commissioned_on": "2024-05-01", "kind": "periodic"}, "before commissioned_on"),
        ({"commissioned_on": "1905-07-08"}, "over 100 years old"),
        ({"year_made": "1905"}, "over 100 years old"),
        ({"year_made": "2025"}, "before year_made"),
        ({"valid_until": "2024-04-29"}, "valid_until is before verified_on"),
        ({"interval_years": "0"}, "interval must be above 0"),
        ({"kind": "extraordinary"}, 'kind "extraordinary" is not'),
    ],
)
def test_impossible_records_are_quarantined(with_row, changes, reason):
    assert reason in with_row(**changes).reasons[6]


@pytest.mark.parametrize(
    "changes",
    [
        {"kind": "primary", "commissioned_on": "2024-05-01"},
        {"error": "0.1"},
        {"result": "fail", "interval_years": "0"},
        {"result": "fail", "valid_until": "2024-04-30"},
    ],
)
def test_odd_but_usable_records_are_kept(with_row, changes):
    found = with_row(**changes)
    assert (found.reasons, found["interval_years"][-1]) == ({}, None)


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("8,0,10,11", "failed is more than tested"),
        ("8,0,10,-1", "negative"),
        ("8,0,10.5,1", "not a whole number"),
        ("8,0,10,", "failed is missing"),
        ("0,,10,1", "age_years must be above 0"),
        ("8,8,10,1", "previous_age_years must be"),
    ],
)
def test_impossible_counts_are_quarantined(read, row, reason):
    assert reason in read(f"{COUNTS}M,A,{row}\n").reasons[6]


@pytest.mark.parametrize("label", ["Total,", "M,Итого", "M Total,", "ВСЕГО:,"])
def test_a_total_is_no_batch(read, label):
    found = read(f"{COUNTS}{label},32,0,400,4\n")
    assert (sum(found["tested"]), found.rows_read) == (400, 4)
    assert "Skipped as a total: row 6" in found.notes


def test_a_model_may_be_called_total(read, table):
    assert read(table(model=["Total"]))["model"] == ["Total"]


def test_error_from_reading_and_reference(read, table):
    found = read(
        table(reading=["101", "9.95", "5"], reference=["100", "10", "4"], error=["", "", "1"])
    )
    assert found["error"] == [1.0, -0.5, 1.0]


@pytest.mark.parametrize(
    ("until", "years"),
    [
        ("2025-04-29", 1),
        ("2025-05-02", 1),
        ("2024-10-29", 0.5),
        ("2040-04-29", 16),
        ("2025-05-03", 369 / 365.25),
        ("2024-05-09", 10 / 365.25),
    ],
)
def test_interval_from_valid_until(read, table, until, years):
    assert read(table(valid_until=[until]))["interval_years"] == [pytest.approx(years, rel=1e-12)]


def test_limits_from_the_settings(read, table):
    content = table(
        model=["ем-301", "EM-301", "EM-301", "Other", "Unmeasured"],
        test_point=["0,05 ib", "Ib", "Ib", "Ib", ""],
        error=["0.1", "0.1", "0.1", "0.1", ""],
        limit=["", "", "2", "", ""],
    )
    found = read(content, settings='[models."EM-301"]\nlimit = 1\nlimits = { "0.05 Ib" = 1.5 }')
    assert found["limit"] == [1.5, 1, 2, None, None]
    assert found.models_without_limit == {"EM-301", "OTHER"}


def test_over_a_fifth_quarantined_is_refused(tmp_path, table):
    path = tmp_path / "f"
    path.write_text(table(result=["ok"] * 7 + ["later", "soon"]))
    reading = Reading(path, "f.csv", Settings())
    with pytest.raises(
        InputError, match=r'f.csv: 2 of its 9 rows .* Row 9: result "later".*2 rows'
    ):
        list(reading)
    assert reading.rows_read == 9


def test_a_dead_meter_stays_a_failure(with_row):
    found = with_row(result="fail", error="не вращается")
    assert (found["result"][-1], found["error"][-1]) == ("fail", None)
    assert "not a number (row 6)" in found.warnings


def test_quarantined_failures_are_pointed_out(with_row):
    assert "too hopeful" in with_row(result="fail", verified_on="").warnings


def test_verdicts_that_contradict_their_errors(read, table, small_blocks):
    found = read(table(result=["pass"] * 4, error=["1", "-1.2", "0", "3"], limit=["1"] * 4))
    assert "beyond its limit (2 rows, first row 3)" in found.warnings
    assert "within its limit" in read(table(result=["fail"], error=["0.5"], limit=["1"])).warnings


def test_a_fail_at_one_point_or_for_a_cause_contradicts_nothing(read, table):
    content = table(
        serial=["1", "1", "2"],
        result=["fail"] * 3,
        error=["0.5", "2", "0.1"],
        limit=["1"] * 3,
        failure_cause=["", "", "seal"],
    )
    assert read(content).warnings == ""


@pytest.mark.parametrize(
    ("errors", "limit", "warning"),
    [
        (["0.0035", "-0.012", "0.001"], "1.0", "look like fractions"),
        (["0.35", "-1.2", "0.1"], "0.01", "Most errors are beyond"),
    ],
)
def test_fractions_beside_percent(read, table, errors, limit, warning):
    assert warning in read(table(error=errors, limit=[limit] * 3, result=None)).warnings


def test_a_manufacturer_may_be_called_total(read):
    assert read(COUNTS.replace("batch", "maker").replace(",A,", ",Total,")).rows_read == 4
