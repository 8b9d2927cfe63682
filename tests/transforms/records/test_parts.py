from collections import defaultdict
from datetime import date

import numpy as np
import polars as pl
from polars.testing import assert_frame_equal

from transforms.history import History, account_tables
from transforms.history.aggregates import history_tables, part_tables
from transforms.history.parts import assemble_parts
from transforms.identity import fold_column
from transforms.reviews import review_tables


def untidy_model(meters):
    """Batches with missing meters, samples, moved meters, rival spellings and counts."""
    full, lot = meters(900), meters(600, seed=1, prefix="L")
    pick = full.rng.choice
    lost, moved = full.life < 7, full.some(0.2)
    error = full.rng.normal(0, 1, 900)
    return [
        full.tests(
            8,
            ~lost,
            model=pick(["M", "m"], 900),
            region=pick(["North", "NORTH", "South"], 900),
            manufacturer=pick(["A", "B"], 900),
            interval_years=pick([8, 6, np.nan], 900),
            error=error,
            limit=9.0,
            result=np.where(error > 1.5, "fail", "pass"),
        ).fill_nan(None),
        full.tests(16, moved & ~lost, commissioned_on=full.at(9), variant="X"),
        full.inventory(lost & full.some(0.5), 7),
        *(lot.tests(age, lot.some(0.05), batch="lot", interval_years=1.0) for age in (9, 11)),
        lot.rows(batch="Lot"),
        {"model": "M", "batch": "C", "age_years": 8.0, "tested": 50, "failed": 2},
        {
            "model": "M",
            "serial": "only",
            "batch": "D",
            "verified_on": date(2020, 1, 1),
            "result": "fail",
        },
    ]


def test_a_model_in_parts_gives_the_tables_of_the_whole(meters, seen, tmp_path):
    one = seen(*untidy_model(meters))
    assert {"missing_meters", "reinstalled", "variants_joined"} <= set(one.warnings)
    assert one.history.batches["sampled"].any()
    place = (fold_column(one.rows["serial"]).hash(1) % 3).zip_with(
        one.rows["serial"].is_not_null(), pl.Series([0], dtype=pl.UInt64)
    )
    written, kept = defaultdict(list), {}

    def write(number, tables):
        for name, rows in tables.items():
            written[name].append(rows)

    # The fourth part is empty.
    rows = [one.rows.filter(place == number).lazy() for number in range(4)]
    whole = assemble_parts(
        rows, one.settings, one.as_of, scratch=tmp_path, write=write, keep=kept.__setitem__
    )
    assert not list(tmp_path.iterdir())
    parts = [History(whole.batches, **kept[number]) for number in range(4)]

    for name, frames in written.items():
        assert_frame_equal(pl.concat(frames), getattr(one.built, name), check_row_order=False)
    for name in ("warnings", "row_accounts"):
        assert_frame_equal(getattr(whole, name), getattr(one.built, name))
    for name in ("batches", "missing", "accounts"):
        assert_frame_equal(getattr(parts[0], name), getattr(one.history, name), check_exact=True)
    for found, expected in (
        (part_tables(parts), history_tables(one.history)),
        (review_tables(parts, one.settings), one.reviews),
        (account_tables(parts, one.as_of), one.accounts),
    ):
        for name, table in expected.items():
            exact = name != "batch_errors"
            assert_frame_equal(found[name], table, check_exact=exact, rel_tol=1e-12, abs_tol=1e-14)
