import subprocess
import sys
from datetime import date

import polars as pl
import pytest

from transforms.demo import AS_OF, write_demo
from transforms.settings import load_settings
from transforms.warehouse import open_warehouse


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "files"
    write_demo(folder)
    return folder


@pytest.fixture(scope="module")
def simulated(folder):
    frames = [pl.read_csv(path, infer_schema=False) for path in folder.glob("simulated-*.csv")]
    return pl.concat(frames, how="diagonal").drop_nulls("model")


def test_another_process_writes_the_same_bytes(folder, tmp_path):
    script = "import sys, pathlib, transforms.demo as d; d.write_demo(pathlib.Path(sys.argv[1]))"
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {
        path.name: path.read_bytes() for path in folder.iterdir()
    }


def test_the_fleet_has_the_promised_size(simulated):
    assert simulated.n_unique(["model", "serial"]) == pytest.approx(100_000, rel=0.1)
    assert simulated.height < 420_000
    assert simulated["model"].n_unique() == 12
    assert simulated["manufacturer"].n_unique() == 4
    days = simulated.filter(kind="periodic")["verified_on"].str.to_date(strict=False)
    assert set(days.dt.year()) >= set(range(2007, 2027))
    assert date(2026, 11, 1) < days.max() < AS_OF


def test_all_that_is_simulated_says_so_and_nothing_else_does(folder, simulated):
    settings = load_settings(folder / "metrolife.toml")
    marked = {name for name, model in settings.models.items() if model.simulated}
    assert marked == set(simulated["model"])
    assert simulated["manufacturer"].str.ends_with("(simulated)").all()
    others = {path.name for path in folder.glob("*.csv") if "simulated" not in path.name}
    assert others == {"serenkov-2025.csv", "konopelko.csv"}


def test_the_inventory_has_untested_and_removed_meters(folder, simulated):
    inventory = pl.read_csv(folder / "simulated-inventory.csv", infer_schema=False)
    last = simulated.group_by("model", "serial").agg(pl.max("verified_on"))
    known = inventory.join(last, on=["model", "serial"])
    assert known["verified_on"].null_count() > 3_000
    removed = known.drop_nulls("removed_on")
    assert removed.height > 300
    assert (removed["removed_on"] > removed["verified_on"]).all()


def test_the_nine_instruments_have_the_mean_errors_of_the_paper(folder):
    rows = pl.read_csv(folder / "konopelko.csv", try_parse_dates=True)
    instruments = rows.group_by("serial").agg(
        error=(pl.col("reading") / pl.col("reference") - 1).mean().round(4),
        age=((pl.col("verified_on") - pl.col("commissioned_on")).dt.total_days() / 365.25)
        .first()
        .round(2),
        months=12 * pl.first("interval_years"),
    )
    # Table 1 of the paper.
    assert instruments.sort("error", descending=True).select("age", "error", "months").rows() == [
        (2.5, -0.0139, 12),
        (2.5, -0.0208, 6),
        (2.5, -0.0417, 6),
        (2.5, -0.0486, 12),
        (2.5, -0.0833, 12),
        (3, -0.125, 12),
        (3.5, -0.1736, 6),
        (5, -0.2431, 6),
        (6, -0.5208, 6),
    ]


def test_the_published_demo_tells_its_story(demo_home):
    with open_warehouse(demo_home) as warehouse:
        batches, makers, effects, lots, steps = (
            warehouse.table(name).pl()
            for name in (
                *("forecast_intervals", "category_comparison", "factor_effects"),
                *("lot_decisions", "plan"),
            )
        )
        assert warehouse.sql("SELECT count(*) FROM quarantine").fetchall() == [(7,)]
    decisions = {model: set(rows["decision"]) for (model,), rows in batches.group_by("model")}
    assert decisions["EM-101"] == decisions["GM-4"] == {"extend"}
    assert decisions["EM-120"] == decisions["HM-60"] == {"keep"}
    assert decisions["IM-40"] == decisions["WM-15"] == {"shorten"}
    assert decisions["EM-500"] == {"insufficient_data"}
    assert decisions["EM-301"] == {"extend", "shorten"}
    assert ("EM-301", "2015") in batches.filter("outlier").select("model", "batch").rows()
    assert set(batches["next_decision"]) >= {"extend", "keep", "shorten"}
    assert set(makers["comparison"]) == {"better", "worse", "cannot be compared"}
    assert effects.filter(factor="region", comparison="worse")["model", "value"].rows() == [
        ("WM-15", "Hills")
    ]
    assert dict(lots["batch", "decision"].rows()) == {"2012": "accept", "2014": "reject"}
    soon = steps.filter(pl.col("due_on") <= date(2027, 12, 1), step=1)
    assert set(soon["action"]) == {"sample", "verify", "replace"}
    assert set(soon["needs_approval"]) == {True, False}
