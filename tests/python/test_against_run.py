"""The Python interface gives what the command line publishes."""

import runpy
import shutil
import tarfile
from datetime import date
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import metrolife
from metrolife import InputError, MetrolifeWarning
from transforms.tables import TABLES

ROOT = Path(__file__).parents[2]
FILES = [ROOT / "data" / f"{name}.csv" for name in ("records", "counts", "inventory")]
PRICES = "prices = { verification = 40, sample = 60, replacement = 160 }"
# Only `run` has Great Expectations check the tables.
COMPARED = [name for name in TABLES if name != "validations"]


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    path = tmp_path_factory.mktemp("settings") / "metrolife.toml"
    path.write_text(PRICES)
    return path


@pytest.fixture(scope="module")
def home(built_once, config):
    return built_once("samples", "run", *FILES, "--config", config, "--as-of", "2026-01-01")


@pytest.fixture(scope="module")
def example():
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(ROOT)
        return runpy.run_path("examples/forecast.py")


def assert_same(computed, published, but, in_order=True):
    for name in COMPARED:
        ours, theirs = (tables[name].drop(but, strict=False) for tables in (computed, published))
        assert_frame_equal(ours, theirs, check_exact=True, check_row_order=in_order)


def test_files_give_the_tables_of_run(home, config):
    published = metrolife.open(home)
    assert published["remaining_life"].height and published["forecast_intervals"].height == 5
    assert_same(metrolife.forecast(FILES, config, "2026-01-01"), published, but=["built_at"])


def test_the_example_gives_them_but_for_where_its_rows_came_from(home, example):
    origin = ["file", "files", "sha256", "row", "settings", "built_at"]
    tables, published = example["tables"], metrolife.open(home)
    assert_same(tables, published, but=[*origin, "message"], in_order=False)  # on the CSV's format
    assert_frame_equal(tables["warnings"], published["warnings"])


def test_the_charts_are_valid_and_show_the_tables(example):
    tables = example["tables"]
    curve = tables["reliability_curves"].filter(model="SIM-W2", batch="2008")
    assert str(curve["years"][5])[:4] in example["curve"].to_json()
    of_batch, of_fleet = tables.charts("sim-e1", 2012), tables.charts()
    assert {"reliability", "errors", "methods"} <= of_batch.keys()
    assert {"intervals", "reliability", "workload"} <= of_fleet.keys()
    assert len(of_batch["errors"].to_dict()["vconcat"]) == 2  # one for each test point
    with pytest.raises(InputError, match=r'no batch "1999"\. It has: 2012'):
        tables.charts("SIM-E1", "1999")


def test_a_home_that_an_earlier_release_built_opens(tmp_path):
    with tarfile.open(ROOT / "tests/pipelines/homes/format-1.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    [stamp] = tmp_path.rglob("home.json")
    tables = metrolife.open(stamp.parent)
    assert isinstance(tables.as_of, date)
    assert tables["forecast_intervals"].height
    assert tables["batch_life"]["shown_until"].dtype == pl.Date
    with pytest.warns(MetrolifeWarning, match='"plan" is empty because an earlier version') as told:
        assert tables["plan"].is_empty()
    assert told[0].filename == __file__
    assert "Intervals" in tables._repr_html_()

    shutil.rmtree(stamp.parent / "builds")
    with pytest.raises(InputError, match=r"Call metrolife\.open again"):
        tables["batches"]


def test_a_folder_with_no_build_is_refused_and_not_made_a_home(tmp_path):
    with pytest.raises(InputError, match="no metrolife home"):
        metrolife.open(tmp_path / "fleet")
    assert not list(tmp_path.iterdir())


def test_definitions_have_prefixed_keys(tmp_path):
    keys = metrolife.definitions(str(tmp_path)).resolve_all_asset_keys()
    assert ["metrolife", "plan"] in [key.path for key in keys]
