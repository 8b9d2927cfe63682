"""The entry points on whole fleets."""

import json
import math
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from methods.errors import InputError
from transforms.demo import AS_OF
from transforms.demo.fleet import demo_fleet
from transforms.history import history_of
from transforms.published import (
    channel_intervals,
    method_frames,
    method_tables,
    predicted_failures,
    predicted_in_parts,
    unrecorded_results,
)
from transforms.settings import Settings, load_settings, parse_settings
from transforms.settings.prices import Prices
from transforms.simulation import fleet_rows
from transforms.tables.published_methods import MARGINS, METHOD_RESULTS

ROOT = Path(__file__).parents[3]
PAPERS_METHODS = {
    *("drift", "regression", "attribute", "primary", "reject-rate", "test-error", "margin"),
    *("hidden-failures", "instability", "stationary", "cost", "checks", "checks-budget"),
}


@pytest.fixture(scope="module")
def demo():
    wanted = ("EM-301", "GM-4", "RS-02")
    batches = [b for kind in demo_fleet(AS_OF).values() for b in kind if b.model in wanted]
    settings = load_settings(ROOT / "transforms/demo/metrolife.toml")
    settings = settings.model_copy(update={"prices": Prices(revenue=300, replacement=60)})
    rows = fleet_rows(batches, seed=1)
    return rows, settings, method_tables(history_of(rows, settings), settings)


def of_models(results):
    return results.filter(pl.col("batch").is_null())


def test_in_the_demo_every_method_has_an_interval_and_there_is_a_channel(demo):
    _, settings, tables = demo
    results = tables["method_results"]
    assert set(results.filter(status="ok")["method"]) >= PAPERS_METHODS
    assert channel_intervals(settings, of_models(results))["interval_hours"].item() > 0


def test_every_row_has_an_interval_or_a_reason(demo):
    results, ok = demo[2]["method_results"], pl.col("status") == "ok"
    assert set(results.group_by("model", "batch").len()["len"]) == {results["method"].n_unique()}
    assert results.filter(ok)["interval_years"].is_between(1e-9, 100).all(ignore_nulls=False)
    assert results.filter(~ok)["reason"].null_count() == 0
    assert results.filter(~ok)["interval_years"].is_null().all()
    for details in results["details"].drop_nulls():
        json.loads(details, parse_constant=pytest.fail)


@pytest.mark.parametrize("model", ["EM-301", "GM-4", "RS-02"])
def test_a_model_alone_and_shuffled_gives_the_same_bits(demo, model):
    rows, settings, tables = demo
    alone = rows.filter(model=model).sample(fraction=1, shuffle=True, seed=2)
    for name, table in method_tables(history_of(alone, settings), settings).items():
        assert_frame_equal(table, tables[name].filter(model=model), check_exact=True)


def test_a_history_in_parts_gives_the_same_bits(demo):
    rows, settings, tables = demo
    history = history_of(rows, settings)
    # The last part is empty, and one has a single instrument.
    place = pl.when(pl.col("instrument") == 5).then(3).otherwise(pl.col("instrument") % 3)
    parts = [
        replace(
            history,
            spans=history.spans.filter(place.fill_null(0) == number),
            readings=history.readings.filter(place == number),
        )
        for number in range(5)
    ]
    *margins, results = method_frames(parts, settings)
    assert_frame_equal(results["method_results"], tables["method_results"], check_exact=True)
    answered = results["method_results"].filter(pl.col("status") != "not_applicable")["method"]
    assert {"interval-test", "variables", "replacement-age"} <= set(answered)
    margins = pl.concat(each["margins"] for each in margins)
    assert_frame_equal(margins, tables["margins"], check_exact=True, check_row_order=False)
    assert_frame_equal(
        predicted_in_parts(parts, settings, (part.spans for part in parts)),
        predicted_failures(history, settings, history.spans),
        check_exact=True,
    )


def test_no_records_and_an_inventory_alone():
    listed = pl.DataFrame({"model": ["M"], "serial": ["1"], "commissioned_on": [date(2020, 1, 1)]})
    history = history_of(listed)
    results = method_tables(history, Settings())["method_results"]
    assert results["status"].to_list() == ["not_applicable"] * 2 * results["method"].n_unique()
    assert predicted_failures(history, Settings(), history.spans).is_empty()
    nothing = method_tables(history_of(listed.clear()), Settings())
    assert_frame_equal(nothing["method_results"], METHOD_RESULTS.empty())
    assert_frame_equal(nothing["margins"], MARGINS.empty())
    assert_frame_equal(unrecorded_results(Settings(), []), METHOD_RESULTS.empty())
    assert channel_intervals(Settings(), results).is_empty()


@pytest.mark.parametrize("seed", range(4))
def test_nonsense_gets_reasons_and_no_impossible_number(seed):
    rng, size = np.random.default_rng(seed), 4000

    def any_of(*values):
        return [values[place] for place in rng.integers(len(values), size=size)]

    rows = pl.DataFrame(
        {
            "model": any_of("EM-301", "EM-301", "other"),
            "batch": any_of(*map(str, range(10 * 4**seed // 4 + 1))),
            "serial": any_of(None, *map(str, range(400))),
            "commissioned_on": any_of(None, None, date(1900, 1, 1), date(2000, 1, 1)),
            "verified_on": any_of(*(date(y, 1, d) for y in (2000, 2008, 2020) for d in (1, 2))),
            "kind": any_of("primary", "periodic", "periodic", "check", "after_repair"),
            "stage": any_of("as_found", "as_found", "as_found", "as_left"),
            "result": any_of("pass", "pass", "fail"),
            "test_point": any_of(None, "a"),
            "error": any_of(None, 0.0, 0.1, -0.3, 1e-300, [0.2, 1e200, 5.0, 1e308][seed]),
            "limit": any_of(None, 1.0, 1.0, [2.0, 1e-300, 1e300, 1.0][seed]),
            "interval_years": any_of(None, 0.003, 8.0, 100.0),
        }
    )
    settings = load_settings(ROOT / "data/metrolife.example.toml")
    history = history_of(rows, settings)
    tables = method_tables(history, settings)
    results, ok = tables["method_results"], pl.col("status") == "ok"
    assert results.select((ok == (pl.col("interval_years") > 0).fill_null(False)).all()).item()
    assert results.filter(~ok)["reason"].null_count() == 0
    for table in (*tables.values(), predicted_failures(history, settings, history.spans)):
        assert table.height
        assert all(table.select(pl.col(pl.Float64).is_finite().all()).row(0))


def test_the_example_settings_serve_with_no_records():
    settings = load_settings(ROOT / "data/metrolife.example.toml")
    results = unrecorded_results(settings, [])
    assert results["model"].to_list() == ["EM-301", "EM-700"]
    assert channel_intervals(settings, results)["interval_hours"].null_count() == 0
    (row,) = unrecorded_results(settings, ["ем-301"]).iter_rows(named=True)
    months = -1e6 * math.log(0.95) / (720 * 1.01 * 0.5)
    assert (row["batch"], row["method"]) == (None, "primary")
    assert row["interval_years"] == pytest.approx(months / 12)


def test_a_channel_takes_a_rate_from_the_records_or_says_why_not():
    settings = parse_settings("""
        models.M.primary.mtbf_hours = 1000
        channels.a = { works_when = "x", elements = { x = { model = "m" } } }
        channels.b = { works_when = "x", elements = { x = { model = "other" } } }
        channels.c = { works_when = "not x", elements = { x = { rate_per_hour = 1e-6 } } }
    """)
    rows = pl.DataFrame({"model": ["M"], "age_years": [8.0], "tested": [1000], "failed": [50]})
    results = of_models(method_tables(history_of(rows), settings)["method_results"])
    table = channel_intervals(settings, results)
    assert table["interval_years"].to_list() == [pytest.approx(8), None, None]
    assert 'the model "other"' in table["reason"][1]
    assert "not positive" in table["reason"][2]


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("models.M.primary.usage = 0.5", "exactly one of mtbf_hours and reliability"),
        ("models.M.primary.mtbf_hour = 5", 'Did you mean "mtbf_hours"'),
        ("models.M.test_error.guard = 0.8", "exactly one of test_ratio and reference_limit"),
        ('models.M.hidden_failures = { weights = { a = 1 }, hidden = ["b"] }', "has no weight"),
        ("models.M.cost.loss_per_hour = 1", 'verification_hours" is missing'),
        ("models.M.checks.downtime_years = 1", "set checks, availability or both"),
        ('channels.c = { works_when = "y", elements.x.rate_per_hour = 1 }', "not an element"),
        (
            'channels.c = { works_when = "x", elements.x.probability = 1 }',
            "rate_per_hour and model",
        ),
    ],
)
def test_incomplete_settings_are_refused(toml, message):
    with pytest.raises(InputError, match=message):
        parse_settings(toml)


def predictions(earlier, later):
    table = predicted_failures(history_of(earlier), Settings(), history_of(later).spans)
    return dict(table.select("method", "predicted").iter_rows())


def test_methods_fitted_to_counts_predict_those_counts():
    rows = pl.DataFrame({"model": ["M"], "age_years": [8.0], "tested": [1000], "failed": [90]})
    later = rows.with_columns(tested=3000)
    expected = dict.fromkeys(("attribute", "checks", "reject-rate"), 270)
    assert predictions(rows, later) == pytest.approx(expected, rel=1e-4)
    twice_as_long = predictions(rows, later.with_columns(age_years=16.0))
    assert twice_as_long["checks"] == pytest.approx(3000 * (1 - 0.91**2))


@pytest.mark.parametrize("method", ["drift", "regression", "instability"])
def test_a_measured_method_predicts_survivors_of_a_fleet_that_follows_it(measured, method):
    start = np.random.default_rng(1).normal(0, 0.1, 20_000)
    earlier = measured({age: start + 0.05 * age for age in (0, 4, 8)})
    sound = (start + 0.05 * 18 <= 1).sum()
    later = pl.DataFrame({"model": ["M"], "age_years": [20.0], "previous_age_years": [18.0]})
    found = predictions(earlier, later.with_columns(tested=sound, failed=0))
    assert found[method] == pytest.approx(sound - (start + 0.05 * 20 <= 1).sum(), rel=0.03)
