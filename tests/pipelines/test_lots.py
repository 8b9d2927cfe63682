"""Lots and work orders through the command line: plan, orders, results, next plan."""

import io
from datetime import date

import polars as pl
import pytest
from scipy.stats import hypergeom

SETTINGS = """
prices = { verification = 40, sample = 60, replacement = 160 }
[models.Water]
scheme = "es-water"
scheme_options = { larger_plans = false }
[models.Tiny]
scheme = "es-water"
[models.Free]
interval_years = 12
may_extend = true
"""
SIZES = {
    ("Water", "good"): 2500,
    ("Water", "bad"): 2500,
    ("Tiny", "all"): 20,
    ("Free", "all"): 2500,
}
FAILED = {"good": 3, "bad": 4, "all": 0}


@pytest.fixture(scope="module")
def rounds(tmp_path_factory, command):
    """The home after its second build, and the work orders of each build."""
    folder = tmp_path_factory.mktemp("lots")
    home, inventory, results = (folder / name for name in ("home", "meters.csv", "results.csv"))

    def orders(*options):
        assert (
            command("plan", "--output", folder / "orders.csv", *options, home=home, as_of=None) == 0
        )
        return pl.read_csv(folder / "orders.csv", schema_overrides={"serial": pl.String})

    meters = [(*lot, f"{lot[1]}{n:05}") for lot, size in SIZES.items() for n in range(size)]
    frame = pl.DataFrame(meters, ["model", "batch", "serial"], orient="row")
    frame.with_columns(commissioned_on=date(2015, 3, 1)).write_csv(inventory)
    (folder / "settings.toml").write_text(SETTINGS)
    assert (
        command(
            "run", inventory, "--config", folder / "settings.toml", home=home, as_of="2026-01-01"
        )
        == 0
    )
    first = orders()

    fails = pl.int_range(pl.len()).over("model", "batch") < pl.col("batch").replace_strict(FAILED)
    first.filter(action="sample", spare=False).select(
        "model",
        "batch",
        "serial",
        verified_on=date(2026, 2, 20),
        result=pl.when(fails).then(pl.lit("fail")).otherwise(pl.lit("pass")),
    ).write_csv(results)
    assert command("run", results, home=home, as_of="2026-03-01") == 0
    return home, first, orders("--until", "2045-01-01")


def test_the_first_orders_are_the_schemes_sample_a_year_ahead(rounds):
    _, first, _ = rounds
    lot = first.filter(batch="good")
    assert lot["spare"].to_list() == [False] * 80 + [True] * 16
    assert set(lot["action", "due_on", "seed"].rows()) == {("sample", "2026-03-01", 0)}


def test_three_failures_in_80_accept_a_lot_and_four_replace_it(rounds, query):
    home, _, second = rounds
    decided = "SELECT batch, lot_size, tested, failed, decision, valid_until FROM lot_decisions"
    assert query(home, f"{decided} ORDER BY 1") == [
        ("bad", 2500, 80, 4, "reject", None),
        ("good", 2500, 80, 3, "accept", date(2032, 3, 1)),
    ]
    step = "SELECT action, due_on, meters FROM plan WHERE batch = 'bad'"
    assert query(home, step) == [("replace", date(2026, 3, 1), 2496)]
    assert second.filter(batch="bad")["action"].to_list() == ["replace"] * 2496


def test_a_lot_smaller_than_its_sample_is_named_and_not_sampled(rounds, query):
    home, _, second = rounds
    assert query(home, "SELECT model FROM warnings WHERE kind = 'lot_outside_scheme'") == [
        ("Tiny",)
    ]
    assert "sample" not in second.filter(model="Tiny")["action"]


def test_the_next_sample_is_a_fresh_draw_and_the_one_that_sample_makes(rounds, command, capfd):
    home, *orders = rounds
    first, second = (each.filter(model="Free", action="sample") for each in orders)
    assert second["seed"][0] == first.filter(spare=False).height > 0
    # Two independent draws share a hypergeometric number of meters, whatever their sizes.
    least, most = hypergeom.interval(0.999, SIZES["Free", "all"], first.height, second.height)
    assert least <= len(set(first["serial"]) & set(second["serial"])) <= most < first.height / 2
    command(
        "sample",
        "--model",
        "Free",
        "--batch",
        "all",
        "--size",
        second.height,
        home=home,
        as_of=None,
    )
    assert pl.read_csv(io.StringIO(capfd.readouterr().out))["serial"].equals(second["serial"])


def test_the_report_shows_the_draw_of_the_work_orders(rounds, command, tmp_path):
    home, first, _ = rounds
    assert (
        command("report", "--lot", "bad", "--output", tmp_path / "lot.html", home=home, as_of=None)
        == 0
    )
    page = (tmp_path / "lot.html").read_text()
    places = [page.index(f">{serial}<") for serial in first.filter(batch="bad")["serial"]]
    assert places == sorted(places)
    assert "Rejected" in page and "80, all of them drawn" in page
