"""A home of each released format, as that release left it. Never make these again.

format-1 took in the samples in data/, all simulated: records.csv and counts.csv as of 2024-01-01,
then inventory.csv and a file that was withdrawn, as of 2025-01-01.
"""

import shutil
from pathlib import Path

import polars as pl
import pytest

from transforms.home import FORMAT_VERSION

HOMES = sorted((Path(__file__).parent / "homes").glob("*.tar.gz"))


@pytest.fixture(params=HOMES, ids=lambda path: path.name.removesuffix(".tar.gz"))
def stored(request, tmp_path):
    shutil.unpack_archive(request.param, tmp_path, filter="data")
    return tmp_path / "home"


def test_there_is_a_stored_home_of_the_present_format():
    assert f"format-{FORMAT_VERSION}.tar.gz" in [path.name for path in HOMES]


def test_it_is_read_as_it_stands(stored, metrolife):
    assert "withdrawn" in metrolife("status", home=stored).stdout
    assert len(metrolife("export", "forecast_intervals", home=stored).stdout.splitlines()) == 1 + 5
    report = metrolife("report", "--output", stored.parent / "report.html", home=stored)
    assert report.returncode == 0, report.stderr


def test_a_new_build_keeps_its_files_settings_and_past_forecasts(stored, command, query):
    past = "FROM forecast_history WHERE build <= 3 ORDER BY ALL"
    before = query(stored, past)
    assert command("run", home=stored, as_of="2026-01-01") == 0
    assert query(stored, past) == [(*row, None, None) for row in before]  # They made no plan.
    first, *_, last = sorted(stored.glob("builds/*/forecasts.parquet"))
    assert pl.read_parquet_schema(last) == pl.read_parquet_schema(first)
    assert query(stored, "SELECT build FROM builds ORDER BY 1") == [(1,), (2,), (3,), (4,)]
    assert query(stored, "SELECT file, accepted FROM ingest_log ORDER BY number") == [
        ("records.csv", 80),
        ("counts.csv", 6),
        ("inventory.csv", 12),
    ]
    assert query(stored, "SELECT DISTINCT target FROM batches WHERE model = 'SIM-W2'") == [(0.9,)]
