import numpy as np
import polars as pl
import pytest
from scipy.stats import chi2

from transforms.reviews import fleet_reviews


def counts(model, tested, failed, **more):
    return {"model": model, "age_years": 8.0, "tested": tested, "failed": failed, **more}


def makers(found, table="manufacturer_comparison"):
    return fleet_reviews(found.reviews["exposure"], found.settings)[table]


def test_a_maker_is_not_blamed_for_its_region(seen):
    found = seen(
        counts("G", 8500, 850, manufacturer="Good", region="hard"),
        counts("G", 1500, 15, manufacturer="Good", region="soft"),
        counts("P", 1500, 300, manufacturer="Poor", region="HARD"),
        counts("P", 8500, 170, manufacturer="Poor", region="Soft"),
    )
    compared = makers(found)
    assert compared["comparison"].to_list() == ["better", "worse"]
    assert compared["expected_failed"][0] == pytest.approx(0.85 * 1150 + 0.15 * 185)


def test_makers_are_compared_within_a_category(seen):
    found = seen(
        counts("W1", 1000, 100, manufacturer="A"),
        counts("W2", 1000, 200, manufacturer="B"),
        counts("E1", 1000, 10, manufacturer="B"),
        counts("G1", 1000, 1, manufacturer="C"),
        settings="""[models]
        W1.category = "water"
        W2.category = "Water"
        E1.category = "power"
        G1.category = "gas"
        """,
    )
    within = makers(found, "category_comparison")
    assert within.select("category", "manufacturer", "comparison").rows() == [
        ("Water", "A", "better"),
        ("Water", "B", "worse"),
        ("gas", "C", "cannot be compared"),
        ("power", "B", "cannot be compared"),
    ]
    assert makers(found)["ratio"].to_list() == pytest.approx([100 / 150, 210 / 160, None])


def test_thin_overlap_gives_no_rank(seen):
    found = seen(
        counts("A", 5000, 500, manufacturer="A", region="hard"),
        counts("B", 40, 20, manufacturer="B", region="hard"),
        counts("B", 5000, 50, manufacturer="B", region="soft"),
    )
    assert makers(found).select("ratio", "comparison").rows() == [(None, "cannot be compared")] * 2


def test_effects_allow_for_age_and_for_their_number(seen):
    found = seen(
        counts("M", 9000, 180, bench="1", region="N"),
        counts("M", 1000, 20, bench="2", region="N"),
        counts("M", 1000, 100, bench="1", region="N", age_years=16.0),
        counts("M", 9000, 900, bench="2", region="N", age_years=16.0),
    )
    effects = found.reviews["factor_effects"]
    assert effects.select("factor", "value").rows() == [("bench", "1"), ("bench", "2")]
    assert effects["ratio"].to_list() == pytest.approx([1, 1])
    assert effects["ratio_low"][0] == pytest.approx(chi2.ppf(0.05 / 4, 2 * 280) / 2 / 280)


def test_throughput_comes_in_bands_and_years_make_a_trend(meters, seen):
    lot = meters(4000)
    index, year = lot.rng.uniform(0, 2000, 4000), lot.rng.integers(2008, 2010, 4000)
    failed = lot.rng.random(4000) < index / 20_000 * np.where(year == 2009, 3, 1)
    rows = lot.tests(8, throughput=index, year_made=year, result=np.where(failed, "fail", "pass"))
    effects = seen(rows).reviews["factor_effects"]
    bands = ["under 500", "500 to 1000", "1000 to 1500", "1500 and over"]
    assert effects["value"].to_list() == [*bands, "2008", "2009"]
    assert effects["tested"][0] == (index < 500).sum()
    assert effects["ratio"][:4].is_sorted()
    assert effects["comparison"].gather([0, 3, 4, 5]).to_list() == ["better", "worse"] * 2


def test_a_weak_part_brings_a_warning_and_can_be_split_off(meters, seen):
    hard, soft = meters(300, 5.5, prefix="H"), meters(2700, 25, seed=1)
    rows = hard.tests(8, region="hard"), soft.tests(8, region="soft")
    assert 'region "hard"' in seen(*rows).warnings["weak_part"]
    other = soft.tests(8, region="soft").with_columns(model=pl.lit("N"))
    split = seen(*rows, other, settings='models.M.split_by = ["region", "bench"]')
    assert split.history.batches.select("batch", "tested").rows() == [
        ("B / hard", 300),
        ("B / soft", 2700),
        ("B", 2700),
    ]
    assert not split.warnings


def test_a_worse_part_with_room_to_spare_brings_none(seen):
    found = seen(counts("M", 5000, 50, region="a"), counts("M", 20_000, 10, region="b"))
    assert found.reviews["factor_effects"]["comparison"][0] == "worse"
    assert not found.warnings
