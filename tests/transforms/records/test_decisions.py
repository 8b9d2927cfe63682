"""What the forecast and the plan make of records that flatter."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from transforms.forecast import forecast_tables

AS_OF = date(2019, 1, 1)


@pytest.fixture(scope="module")
def tables(meters, seen):
    """One model for each way of flattering. All but `sound` truly last 5.5 years."""
    lot, sound = meters(3000), meters(3000, true_years=30)
    lost = (lot.life < 8) & lot.some(0.95)
    gone = lot.inventory(lot.life < 8, 8)
    earlier = {"commissioned_on": sound.at(-8.2), "verified_on": sound.at(-0.2)}
    models = {
        "scrapped": [lot.tests(8, ~lost), gone],
        "unrelated": [lot.tests(8, ~lost), gone],
        "complaints": [lot.tests(8, ~lost), lot.tests(lot.life, lost, kind="complaint")],
        "register": [lot.tests(0, kind="primary"), lot.tests(8, ~lost)],
        "reused": [sound.tests(8, **earlier), lot.tests(8, ~lost)],
        "factory": [lot.tests(0, interval_years=16.0).drop("commissioned_on").head(80)],
        "sound": [sound.tests(8), sound.inventory()],
    }
    rows = [each.with_columns(model=pl.lit(name)) for name in models for each in models[name]]
    found = seen(*rows, settings='models.unrelated.removals = "unrelated"', as_of=AS_OF)
    return forecast_tables(found.history, found.settings, AS_OF)


def test_no_interval_is_extended_on_records_that_flatter(tables):
    extends = pl.any_horizontal(pl.col("decision", "next_decision") == "extend")
    assert set(tables["forecast_intervals"].filter(extends)["model"]) == {"sound", "unrelated"}


@pytest.mark.parametrize("model", ["scrapped", "complaints", "register"])
def test_missing_meters_bring_the_first_step_forward(tables, model):
    first = dict(tables["plan"].filter(step=1).select("model", "due_on").iter_rows())
    assert first[model] < min(first["unrelated"], date(2021, 1, 1))


def test_a_sampled_lots_meters_out_of_limits_are_near_the_truth(meters, seen):
    lot = meters(6000, true_years=10)
    drawn_at = np.where(lot.some(0.3), lot.rng.integers(6, 17, 6000), 0)
    rows = (
        lot.tests(drawn_at, drawn_at > 0, interval_years=1.0),
        lot.inventory(drawn_at > 0, drawn_at),
    )
    found = seen(*rows, as_of=date(2026, 7, 2))
    life = forecast_tables(found.history, found.settings, found.as_of)["batch_life"]
    truth = ((lot.life + lot.start < 16.5) & (drawn_at == 0)).sum()
    assert life["expected_out_of_limits"].item() == pytest.approx(truth, rel=0.25)
