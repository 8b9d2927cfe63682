from collections import Counter
from hashlib import sha256

import duckdb
import pytest
from scipy.stats import chisquare, hypergeom

from methods.errors import InputError
from transforms.reviews.lots import draw, find_lot, size_needed
from transforms.tables import TABLES

METERS = [
    *(("EM-1", "2010", f"{number:03}") for number in range(200)),
    *(("EM-1", "2015", f"N{number}") for number in range(20)),
    ("EM-1", "2015", None),
    ("O'Brien", "2010", "007"),
]


def warehouse_of(meters):
    connection = duckdb.connect()
    for table in ("batches", "remaining_life"):
        connection.execute(TABLES[table].ddl)
    connection.executemany(
        "INSERT INTO remaining_life (model, batch, serial) VALUES (?,?,?)", meters
    )
    connection.execute(
        "INSERT INTO batches (model, batch, target) "
        "SELECT DISTINCT model, batch, 0.9 FROM remaining_life UNION SELECT 'Counted', 'all', 0.9"
    )
    return connection


@pytest.fixture(scope="module")
def warehouse():
    return warehouse_of(METERS)


def serials(warehouse, batch, size, seed=0):
    return draw(warehouse, find_lot(warehouse, "EM-1", batch), size, seed)["serial"].to_list()


def test_the_draw_is_the_documented_ranking_whatever_the_order_of_the_rows(warehouse):
    ranked = sorted(
        (serial for _, _, serial in METERS[:200]),
        key=lambda serial: sha256(f"7|EM-1||{serial}".encode()).hexdigest(),
    )
    assert serials(warehouse, "2010", 30, seed=7) == ranked[:30]
    assert serials(warehouse_of(METERS[::-1]), "2010", 45, seed=7) == ranked[:45]


def test_every_meter_is_as_likely_as_any_other(warehouse):
    lot = find_lot(warehouse, "EM-1", "2015")
    seen = Counter(each for seed in range(100) for each in draw(warehouse, lot, 5, seed)["serial"])
    assert set(seen) == {f"N{number}" for number in range(20)}
    assert chisquare(list(seen.values())).pvalue > 0.01


def test_a_lot_is_found_under_any_spelling_and_may_be_a_whole_model(warehouse):
    lot = find_lot(warehouse, "ем – 1", None)
    assert (lot.model, lot.in_service, lot.named) == ("EM-1", 221, 220)
    assert draw(warehouse, find_lot(warehouse, "o'brien", None), 1, 0)["serial"][0] == "007"


def test_a_plan_is_sized_for_the_lot_and_its_own_target(warehouse):
    size = size_needed(find_lot(warehouse, "EM-1", "2010"), 1, 0.95)
    assert hypergeom.cdf(1, 200, 20, size) <= 0.05 < hypergeom.cdf(1, 200, 20, size - 1)
    with pytest.raises(InputError, match="Allow fewer"):
        size_needed(find_lot(warehouse, "EM-1", "2015"), 5, 0.9)


@pytest.mark.parametrize(
    ("model", "batch", "message"),
    [
        ("EM-2", None, 'no model "EM-2". Did you mean "EM-1"'),
        ("EM-1", "1999", "no batch .* Known: 2010, 2015"),
        ("Counted", None, "counts name no meters"),
        ("EM-1", "2015", "only 20 in service with a serial"),
    ],
)
def test_a_draw_that_cannot_be_made_says_why(warehouse, model, batch, message):
    with pytest.raises(InputError, match=message):
        draw(warehouse, find_lot(warehouse, model, batch), 21, 0)
