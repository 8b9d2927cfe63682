from datetime import date

import polars as pl
import pytest

from transforms.history import as_records, assemble
from transforms.settings import parse_settings


def built(*rows, settings="", as_of=date(2030, 1, 1)):
    full = [{"model": "M", "serial": "1", "result": "pass", **row} for row in rows]
    frame = pl.DataFrame(full, infer_schema_length=None)
    return assemble(as_records(frame), parse_settings(settings), as_of)


def on(year, month=1, day=1, **more):
    return {"verified_on": date(year, month, day), **more}


def near(*years):
    return pytest.approx(list(years), abs=0.004)


NEW = {"commissioned_on": date(2000, 1, 1)}


def test_a_span_runs_from_the_verification_before():
    result = built(on(1999, 6, kind="primary", **NEW), on(2008), on(2014))
    assert result.verifications["age_years"].to_list() == near(0, 8, 14)
    spans = result.history.spans
    assert spans["span_years"].to_list() == near(8, 6)
    assert spans["wear_years"].to_list() == near(8, 14)
    assert spans["from_new"].to_list() == [True, False]
    assert not spans["assumed"].any()


@pytest.mark.parametrize(
    ("year", "interval", "span", "from_new"),
    [(2011, 8.0, 11, True), (2013, 8.0, 8, False), (2020, None, 20, True)],
)
def test_a_span_with_no_verification_before_is_assumed(year, interval, span, from_new):
    spans = built(on(year, interval_years=interval, **NEW)).history.spans
    assert spans["span_years"].to_list() == near(span)
    assert spans.select("from_new", "assumed").row(0) == (from_new, True)


def test_todays_interval_wins_but_leaves_past_spans():
    result = built(on(2020, interval_years=8.0, **NEW), settings="models.M.interval_years = 16")
    assert result.history.spans["span_years"].to_list() == [8]
    assert result.history.batches["assigned_years"].to_list() == [16]
    assert result.history.instruments["due_on"].to_list() == [date(2036, 1, 1)]


def test_old_instruments_with_only_todays_interval_are_pointed_to_the_past_one():
    today = "models.M.interval_years = 8\n"
    result = built(on(2020, **NEW), settings=today)
    assert result.history.spans["span_years"].to_list() == near(20)
    assert "past_interval_years" in result.warnings["message"].item()
    result = built(on(2020, **NEW), settings=today + "models.M.past_interval_years = 6")
    assert result.history.spans["span_years"].to_list() == [6]
    assert result.warnings.is_empty()


def test_a_failure_takes_the_interval_of_its_own_time():
    result = built(
        on(2015, serial="a", interval_years=4.0, **NEW),
        on(2015, serial="b", result="fail", **NEW),
        on(2025, serial="c", interval_years=8.0, **NEW),
        on(2025, serial="d", result="fail", batch="other", **NEW),
    )
    assert result.verifications["span_years"].to_list() == [4, 4, 8, 8]
    assert result.history.batches["assigned_years"].to_list() == [8, 8]


def test_the_assigned_interval_is_the_commonest_still_running():
    old = [on(2010, serial=f"o{n}", interval_years=6.0) for n in range(5)]
    usual = [on(2020, serial=f"u{n}", interval_years=8.0) for n in range(2)]
    result = built(*old, *usual, on(2022, interval_years=4.0))
    assert result.history.batches["assigned_years"].to_list() == [8]


@pytest.mark.parametrize(
    ("rows", "wear"),
    [
        ([on(2008)], 12),
        ([on(2008, result="fail"), on(2008)], 4),
        ([on(2008, kind="after_repair")], 4),
        ([on(2008, kind="primary")], 4),
        ([on(2008, error=0.7), on(2008, error=0.1, stage="as_left")], 4),
        ([on(2008, error=0.7), on(2008, error=0.7, stage="as_left")], 12),
    ],
)
def test_what_restarts_the_wear(rows, wear):
    spans = built(*rows, on(2012, **NEW)).history.spans
    assert spans.select("span_years", "wear_years").row(-1) == near(4, wear)


def test_renewal_always_restarts_the_wear_at_a_plain_pass():
    result = built(on(2008, **NEW), on(2012), settings='models.M.renewal = "always"')
    assert result.history.spans["wear_years"].to_list() == near(8, 4)


def test_age_counts_from_commissioning_then_the_year_made_then_the_primary():
    result = built(
        on(2010, serial="a", year_made=1990, **NEW),
        on(2010, serial="b", year_made=2001),
        on(2004, serial="c", kind="primary"),
        on(2010, serial="c"),
        on(2010, serial="d"),
    )
    tested = result.verifications.filter(pl.col("kind") == "periodic")
    assert tested["age_years"].to_list() == near(10, 8.5, 6, None)
    assert tested["batch"].to_list() == ["2000", "2001", "unknown", "unknown"]


def test_unknown_wear_does_not_leak_from_the_instrument_before():
    result = built(on(2008, serial="a", **NEW), on(2008, serial="b"), on(2012, serial="b"))
    assert result.history.spans["wear_years"].to_list() == near(8, None, None)
    assert result.history.spans["span_years"].to_list() == near(8, None, 4)


def test_a_verification_before_commissioning_is_quarantined():
    result = built(on(1999, kind="periodic"), on(2008, **NEW))
    assert result.quarantine["row"].to_list() == [2]
    assert "commissioned on 2000-01-01" in result.quarantine["reason"].item()
    assert result.records.height == result.verifications.height == 1


def test_later_records_are_kept_and_left_out():
    result = built(on(2008, **NEW), on(2016, result="fail"), as_of=date(2010, 1, 1))
    assert (result.records.height, result.verifications.height) == (2, 1)
    assert result.history.instruments["last_verified_on"].to_list() == [date(2008, 1, 1)]


def test_counts_follow_the_same_rules():
    row = {"serial": None, "result": None, "tested": 100, "failed": 3, "interval_years": 8.0}
    result = built(
        {**row, "age_years": 9.5},
        {**row, "age_years": 16.0},
        {**row, "age_years": 20.0, "previous_age_years": 0.0},
    )
    spans = result.history.spans.sort("age_years")
    assert spans.select("span_years", "from_new", "assumed").rows() == [
        (9.5, True, True),
        (8, False, True),
        (20, True, False),
    ]
    totals = result.history.batches.select("batch", "tested", "failed", "spans_assumed")
    assert totals.rows() == [("unknown", 300, 9, 200)]


def test_an_inventory_adds_removes_and_fills_in():
    listed = {"result": None, **NEW}
    result = built(
        on(2008, serial="tested", variant="A"),
        {**listed, "serial": "tested", "batch": "B", "manufacturer": "Maker"},
        {**listed, "serial": "untested", "batch": "B"},
        on(2008, serial="gone", batch="B"),
        {"serial": "gone", "result": None, "removed_on": date(2009, 1, 1)},
        {"serial": "future", "result": None, "commissioned_on": date(2031, 1, 1)},
    )
    assert result.history.instruments["serial"].to_list() == ["tested", "untested"]
    assert result.history.batches.select("batch", "manufacturer").rows() == [("B", "Maker")]
    assert result.verifications["age_years"].to_list() == near(None, 8)


def test_an_inventory_gives_the_interval_where_no_verification_does():
    listed = {"result": None, "interval_years": 10.0, **NEW}
    result = built(
        on(2008, serial="a", batch="A", interval_years=8.0),
        {**listed, "serial": "a"},
        {**listed, "serial": "b", "batch": "B"},
    )
    assert result.history.batches["assigned_years"].to_list() == [8, 10]
    assert result.history.instruments["due_on"].to_list() == [date(2016, 1, 1), date(2010, 1, 1)]


def test_a_gap_of_two_intervals_is_used_and_warned_of():
    result = built(on(2000, kind="primary", interval_years=8.0), on(2024, interval_years=8.0))
    assert result.history.spans["span_years"].to_list() == near(24)
    assert "whole gap" in result.warnings["message"].item()


def test_no_rows_in_time_give_an_empty_history():
    result = built(on(2040))
    assert result.history.batches.is_empty()
    assert result.records.height == 1
