"""The expected figures are those that come with the files."""

from pathlib import Path

import polars as pl
import pytest

SAMPLES = Path(__file__).parents[3] / "data"


@pytest.mark.parametrize(
    ("name", "rows", "failed"),
    [
        ("plant-2024-04.xlsx", 1450, 105),
        ("plant-2024-04-voltmeters.xlsx", 37, 0),
        ("transmitters-2025-11.xlsx", 16, 0),
    ],
)
def test_the_registers_cards(read, shared_data, name, rows, failed):
    found = read((shared_data / "arshin" / name).read_bytes(), name)
    assert (found.records.height, found["result"].count("fail")) == (rows, failed)
    assert (found.reasons, found.warnings) == ({}, "")
    assert None not in found["certificate"]
    assert "Нет данных" not in found["model_name"]


def test_the_epas_flow_rates(read, shared_data):
    folder = shared_data / "epa"
    settings = (folder / "metrolife.toml").read_text()
    files = sorted(folder.glob("flow-*.json"))
    records = pl.concat(read(f.read_bytes(), f.name, settings=settings).records for f in files)
    assert records.height == 1344
    assert records.select("model", "serial", "verified_on").n_unique() == 1059
    assert records.filter(pl.col("error").abs() > pl.col("limit")).height == 5


@pytest.mark.parametrize(("layout", "rows"), [("records", 80), ("counts", 6), ("inventory", 12)])
def test_the_samples(read, layout, rows):
    found = read((SAMPLES / f"{layout}.csv").read_bytes())
    assert (found["layout"], found.warnings) == ([layout] * rows, "")
