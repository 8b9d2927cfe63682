from dataclasses import replace
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.stats import chi2

from transforms.history import history_of
from transforms.reviews import compare_manufacturers, exposure
from transforms.simulation import Batch, Design, fleet_rows
from transforms.simulation.ageing import WeakestLink
from transforms.tables.reviews import EXPOSURE, MANUFACTURER_COMPARISON

COLUMNS = ["model", "manufacturer", "age_years", "previous_age_years", "tested", "failed"]


def exposure_of(*counts):
    return exposure(history_of(pl.DataFrame(list(counts), schema=COLUMNS, orient="row")))


def compared(table, confidence=0.95):
    result = compare_manufacturers(table, confidence)
    assert result.schema == MANUFACTURER_COMPARISON.schema
    return result.rows_by_key("manufacturer", named=True, unique=True)


def test_the_ratio_and_its_bounds_are_those_of_indirect_standardisation():
    makers = compared(
        exposure_of(
            ("A1", "Able", 4, 0, 1000, 10),
            ("A1", "Able", 8, 0, 1000, 40),
            ("B1", "Baker", 4, 0, 3000, 70),
            ("B2", "Baker", 8, 0, 1000, 80),
        ),
        confidence=0.9,
    )
    expected = 1000 * 80 / 4000 + 1000 * 120 / 2000
    assert makers["Able"] == pytest.approx(
        {
            "tested": 2000,
            "failed": 50,
            "expected_failed": expected,
            "ratio": 50 / expected,
            "ratio_low": chi2.ppf(0.1, 100) / 2 / expected,
            "ratio_high": chi2.ppf(0.9, 102) / 2 / expected,
            "matched": 2000,
            "comparison": "better",
        }
    )
    assert makers["Baker"]["expected_failed"] == pytest.approx(200 - expected)
    assert makers["Baker"]["matched"] == 2000


def test_an_older_fleet_is_not_blamed_for_its_age():
    makers = compared(
        exposure_of(
            ("A", "Old", 8, 0, 1000, 20),
            ("A", "Old", 16, 8, 9000, 900),
            ("B", "Young", 8, 0, 9000, 180),
            ("B", "Young", 16, 8, 1000, 100),
        )
    )
    assert [maker["ratio"] for maker in makers.values()] == pytest.approx([1, 1])


@pytest.mark.parametrize("shape", [1, 2, 4])
def test_nor_for_being_older_within_one_band(shape):
    def counts(name, age):
        return (name, name, age, 0.0, 10**6, round(10**6 * (1 - 0.95 ** ((age / 8) ** shape))))

    table = exposure_of(counts("Old", 8.8), counts("Young", 7.2))
    assert table["age_years"].to_list() == [8, 8]
    for maker in compared(table).values():
        assert maker["ratio_low"] < 1 < maker["ratio_high"]


def test_a_longer_span_is_not_held_against_a_maker():
    makers = compared(exposure_of(("A", "Rare", 16, 0, 500, 90), ("B", "Often", 16, 12, 500, 20)))
    for maker in makers.values():
        assert (maker["ratio"], maker["matched"]) == (None, 0)
        assert maker["comparison"] == "cannot be compared"


def test_a_worse_make_stands_out_in_a_simulated_fleet_even_when_it_is_younger():
    old = Batch(
        model="A",
        name="1",
        manufacturer="Sound",
        design=Design(WeakestLink(3)),
        true_years=10,
        meters=6000,
        commissioned_on=date(2000, 1, 1),
        verified_at=(8, 16),
        early_years=1,
    )
    young = replace(old, model="B", manufacturer="Poor", true_years=7.5, verified_at=(8,))
    rows = fleet_rows([old, young])
    table = exposure(history_of(rows))
    makers = compared(table)
    shares = {name: maker["failed"] / maker["tested"] for name, maker in makers.items()}
    assert shares["Sound"] > shares["Poor"]
    assert makers["Sound"]["ratio_high"] < 1 < makers["Poor"]["ratio_low"]

    alone = [exposure(history_of(part.reverse())) for part in rows.partition_by("model")]
    assert_frame_equal(pl.concat(alone), table, check_exact=True)
    assert compared(table.reverse()) == makers


def test_spellings_of_one_manufacturer_meet_across_models():
    parts = [exposure_of(("A", "ACME ", 8, 0, 10, 1)), exposure_of(("B", "Acme", 8, 0, 90, 4))]
    assert {name: maker["tested"] for name, maker in compared(pl.concat(parts)).items()} == {
        "Acme": 100
    }


def test_no_failures_give_no_ratio_and_all_failures_a_ratio_of_one():
    none = compared(exposure_of(("A", "A", 8, 0, 50, 0), ("B", "B", 8, 0, 50, 0)))["A"]
    assert none["expected_failed"] == 0
    assert none["ratio"] is none["ratio_low"] is none["ratio_high"] is None
    every = compared(exposure_of(("A", "A", 7.5, 0, 50, 50), ("B", "B", 8.5, 0, 35, 35)))
    assert [maker["ratio"] for maker in every.values()] == pytest.approx([1, 1])
    clean = compared(exposure_of(("A", "A", 8, 0, 50, 0), ("B", "B", 8, 0, 50, 20)))["A"]
    assert (clean["ratio"], clean["ratio_low"]) == (0, 0)
    assert clean["ratio_high"] == pytest.approx(2.9957 / 10, rel=1e-4)


def test_unknown_spans_are_counted_and_not_compared():
    rows = pl.DataFrame(
        {
            "model": ["A", "A", "B", "B"],
            "manufacturer": ["A", "A", "B", "B"],
            "verified_on": date(2020, 1, 1),
            "result": ["fail", "fail", "pass", "fail"],
        }
    )
    makers = compared(exposure(history_of(rows)))
    assert [(m["tested"], m["ratio"], m["matched"]) for m in makers.values()] == [(2, None, 0)] * 2


def test_a_fleet_of_unknown_makes_has_no_comparison():
    table = exposure_of(("A", None, 8, 0, 50, 1))
    assert_frame_equal(table, EXPOSURE.empty())
    assert compared(table) == {}
