"""The forecasts on public verification files."""

import tomllib

import polars as pl

from tests.transforms.forecast.fleets import forecast
from transforms.reading.files import Reading
from transforms.settings import Settings


def records(paths, settings):
    chosen = Settings.model_validate(settings)
    return [chunk.records for path in paths for chunk in Reading(path, path.name, chosen)]


def test_a_plants_month_in_the_register(shared_data):
    rows = records([shared_data / "arshin" / "plant-2024-04.xlsx"], {})
    models = forecast(*rows)["model_intervals"]
    for model, tested, failed in (("9364-08", 56, 8), ("1944-64", 12, 6)):
        row = models.row(by_predicate=pl.col("model") == model, named=True)
        assert (row["tested"], row["failed"]) == (tested, failed)
        assert row["decision"] == row["next_decision"] == "shorten"
    assert (models["decision"] == "insufficient_data").mean() > 0.9


def test_monthly_flow_checks_of_unknown_age(shared_data):
    settings = tomllib.loads((shared_data / "epa" / "metrolife.toml").read_text())
    rows = records(sorted((shared_data / "epa").glob("flow-*.json")), settings)
    models = forecast(*rows, **settings)["model_intervals"].filter(pl.col("tested") >= 100)
    assert set(models["counted_from"]) == {"last_verification"}
    assert models["next_years"].equals(models["recommended_years"])
    assert models["recommended_years"].is_between(0.0833, 2 * 0.0833).all()
