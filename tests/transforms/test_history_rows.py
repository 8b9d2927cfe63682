import random
import statistics
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from transforms.history import as_records, assemble
from transforms.history.aggregates import history_tables
from transforms.settings import Settings

DAY = {"model": "M", "serial": "1", "verified_on": date(2020, 1, 1)}
PASS, FAIL = {"result": "pass"}, {"result": "fail"}
LATER = {"file": "later.csv", "file_number": 2}


def built(*rows, manufacturers=None):
    frame = pl.DataFrame([{**DAY, **row} for row in rows], infer_schema_length=None)
    return assemble(as_records(frame), Settings(), date(2030, 1, 1), manufacturers)


def read(error, point="A", **more):
    return {"error": error, "limit": 1.0, "test_point": point, **more}


@pytest.mark.parametrize(
    ("rows", "result", "in_service"),
    [
        ([read(0.2), read(-0.9, "B"), read(1.0)], "pass", True),
        ([read(0.2), read(-1.1, "B")], "fail", False),
        ([read(1.4), read(0.1, stage="as_left")], "fail", True),
        ([read(1.4), read(1.2, stage="as_left")], "fail", False),
        ([read(1.4, **PASS)], "pass", True),
        ([read(0.2, **PASS), read(1.4, "B", **FAIL)], "fail", False),
        ([read(0.2, **PASS), read(1.4, **FAIL)], "fail", True),
        ([PASS, FAIL], "fail", True),
        ([FAIL, {**PASS, "kind": "primary"}], "fail", True),
        ([{**FAIL, "kind": "after_repair"}, FAIL], "fail", False),
        ([read(0.1, stage="as_left")], None, True),
    ],
)
def test_a_day_is_one_verification(rows, result, in_service):
    assembled = built(*rows)
    assert assembled.verifications.select("result", "in_service").rows() == [(result, in_service)]
    assert assembled.history.instruments.height == in_service
    assert assembled.history.spans.height == (result is not None)


def test_a_reading_that_touches_its_limit_passes():
    assert built({"reading": 0.528, "reference": 0.48, "limit": 10.0}).verifications[
        "result"
    ].to_list() == ["pass"]


def test_only_periodic_and_check_verifications_are_tested():
    kinds = ("primary", "periodic", "check", "complaint", "after_repair")
    assembled = built(*({"serial": kind, "kind": kind, **FAIL} for kind in kinds))
    assert assembled.verifications.height == 5
    assert assembled.history.batches.select("tested", "failed").rows() == [(2, 2)]


@pytest.mark.parametrize(
    ("rows", "accepted", "verifications"),
    [
        ([PASS, PASS], 1, 1),
        ([{**PASS, "certificate": "a"}, {**PASS, "certificate": "b"}], 1, 1),
        ([read(0.2), read(0.2)], 2, 1),
        ([{**PASS, "serial": None}] * 2, 2, 2),
        ([{**PASS, "serial": None, "certificate": "a"}] * 2, 1, 1),
        ([{**PASS, "serial": "007"}, {**PASS, "serial": "7"}], 2, 2),
        ([{**PASS, "variant": "a"}, {**PASS, "variant": "b"}], 2, 2),
        ([read(0.2), read(0.3), read(0.4, **LATER)], 1, 1),
        ([read(0.2), read(0.4, "B", **LATER)], 2, 1),
    ],
)
def test_what_counts_as_a_duplicate(rows, accepted, verifications):
    assembled = built(*rows)
    assert (assembled.records.height, assembled.verifications.height) == (accepted, verifications)


def test_a_later_file_that_clears_a_failure_wins_with_a_warning():
    assembled = built(FAIL, {**PASS, **LATER})
    assert assembled.verifications["result"].to_list() == ["pass"]
    assert assembled.warnings["file"].to_list() == ["later.csv"]
    assert built(PASS, {**FAIL, **LATER}).warnings.is_empty()


def test_counts_add_up_in_a_file_and_are_replaced_across_files():
    row = {"serial": None, "age_years": 8.0, "tested": 100, "failed": 2}
    assert built(row, row).history.batches["tested"].to_list() == [200]
    corrected = built(row, row, {**row, "failed": 5, **LATER})
    assert corrected.history.batches.select("tested", "failed").rows() == [(100, 5)]
    assert corrected.warnings.height == 1


def test_spellings_meet_under_the_commonest():
    cyrillic = {"model": "СЕ 301", "serial": "а7", "manufacturer": "ACME", **PASS}
    latin = {"model": "CE301", "serial": "A7", "manufacturer": "ACME", **PASS}
    days = [{"verified_on": date(year, 1, 1)} for year in (2010, 2014, 2018)]
    rows = [{**cyrillic, **days[0]}, {**latin, **days[1]}, {**cyrillic, **days[2]}]
    history = built(*rows, manufacturers={"ACME": "Acme"}).history
    assert history.batches.select("model", "manufacturer").rows() == [("СЕ 301", "Acme")]
    assert history.instruments["serial"].to_list() == ["а7"]


def test_a_test_points_decimal_mark_does_not_split_it():
    later = {"verified_on": date(2024, 1, 1)}
    readings = built(read(0.1, "0,05 Ib"), read(0.3, "0.05 Ib", **later)).history.readings
    assert readings["start_error"].to_list() == [None, 0.1]


def test_an_instrument_that_changes_batch_is_in_its_latest_with_a_warning():
    assembled = built(
        {**PASS, "batch": "old", "verified_on": date(2010, 1, 1)}, {**PASS, "batch": "new"}
    )
    assert assembled.verifications["batch"].to_list() == ["new", "new"]
    assert "more than one batch" in assembled.warnings["message"].item()


def test_an_error_is_paired_with_the_one_left_at_the_same_point():
    later = {"verified_on": date(2024, 1, 1)}
    readings = built(
        read(0.6),
        read(0.1, stage="as_left"),
        read(0.5, "B"),
        read(0.3, **later),
        read(0.7, "B", **later),
        read(0.2, serial="2", **later),
    ).history.readings
    assert readings["start_error"].to_list() == [None, None, 0.1, None, None]
    assert readings["left_error"].to_list() == [0.1, None, 0.3, 0.7, 0.2]


def test_batch_errors_pool_every_reading():
    errors = {"a": [0.1, 0.4, 0.2], "b": [-0.3], "c": [0.5, 0.5]}
    born = {"commissioned_on": date(2019, 1, 1)}
    history = built(*(read(e, serial=s, **born) for s in errors for e in errors[s])).history
    row = history_tables(history)["batch_errors"].row(0, named=True)
    pooled = [error for serial in errors for error in errors[serial]]
    assert (row["age_years"], row["readings"]) == (1, 6)
    assert row["mean"] == pytest.approx(statistics.mean(pooled))
    assert row["sd"] == pytest.approx(statistics.stdev(pooled))


def test_the_order_of_the_rows_changes_nothing():
    rng = random.Random(3)
    rows = [
        read(
            rng.gauss(0, 0.6),
            rng.choice("AB"),
            model=rng.choice("MN"),
            serial=str(rng.randrange(30)),
            batch=rng.choice("xy"),
            verified_on=date(rng.choice([2010, 2015, 2020]), 1, 1),
            stage=rng.choice(["as_found", "as_found", "as_left"]),
            result=rng.choice(["pass", "fail", None]),
            interval_years=rng.choice([4.0, 6.0, None]),
        )
        for _ in range(600)
    ]
    first, second = built(*rows), built(*rng.sample(rows, len(rows)))
    assert_frame_equal(first.verifications, second.verifications)
    for name in ("batches", "spans", "readings", "instruments"):
        assert_frame_equal(getattr(first.history, name), getattr(second.history, name))
