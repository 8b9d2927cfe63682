from datetime import date
from importlib.resources import files

import numpy as np
import polars as pl
import pytest

from methods.registry import run
from transforms.history import history_of
from transforms.published import method_tables
from transforms.settings import Settings, parse_settings

UNIT = np.linspace(-1, 1, 40) / np.linspace(-1, 1, 40).std(ddof=1)
WORKED = {0: 0.05 + 0.12 * UNIT, 4: 0.15 + 0.16 * UNIT, 8: 0.25 + 0.2 * UNIT}
WALK = ("mean_new", "sd_new", "drift_per_year", "variance_per_year", "limit")


def walk(ages=(0, 4, 8), size=4000):
    """Errors that start at SD 0.1, and gain 0.01 in mean and 0.002 in variance a year."""
    rng = np.random.default_rng(1)
    steps = [rng.normal(0, 0.1, size), *rng.normal(0.04, np.sqrt(0.008), (len(ages) - 1, size))]
    return dict(zip(ages, np.cumsum(steps, axis=0), strict=True))


def nine_instruments():
    with files("transforms.demo").joinpath("published/konopelko.csv").open("rb") as file:
        return pl.read_csv(file, try_parse_dates=True)


@pytest.mark.parametrize("batch", ["A", None])
def test_the_worked_cases_of_drift_and_regression(results, measured, batch):
    found = results(measured(WORKED), batch=batch)
    assert found["drift"]["interval_years"] == pytest.approx(14.4021, rel=1e-5)
    assert found["drift"]["details"]["lower_crossing_years"] == pytest.approx(32.3816, rel=1e-5)
    assert found["regression"]["interval_years"] == pytest.approx(16.0271, rel=1e-5)
    assert "past the last age" in found["regression"]["reason"]


def test_the_shortest_test_point_wins_in_its_own_unit(results, measured):
    wide = measured({age: 3 * e for age, e in WORKED.items()}, test_point="low", limit=3.0)
    rows = pl.concat([measured(WORKED, test_point="high", limit=2.0), wide])
    drift = results(rows)["drift"]
    assert drift["interval_years"] == pytest.approx(14.4021, rel=1e-5)
    assert (drift["details"]["test_point"], drift["details"]["limit"]) == ("low", 3)
    assert drift["details"]["sd_new"] == pytest.approx(0.36)


def test_without_primaries_the_curve_is_carried_back(results, measured):
    middle = 0.15 + np.sqrt(0.12 * 0.2) * UNIT
    drift = results(measured({4: middle, 8: WORKED[8]}))["drift"]
    assert drift["interval_years"] == pytest.approx(14.4021, rel=1e-5)
    assert "carried back" in drift["reason"]


def test_a_campaign_spread_over_ages_is_one_age(results, measured):
    rows = measured({0: WORKED[0], 8: WORKED[8]}, interval_years=8.0)
    days = pl.Series([0] * 40 + [-300, 300] * 20)
    found = results(rows.with_columns(pl.col("verified_on") + pl.duration(days=days)))
    assert found["drift"]["interval_years"] == pytest.approx(14.4021, rel=1e-5)
    assert found["regression"]["status"] == "not_applicable"


def test_a_few_stragglers_do_not_stand_for_the_latest_age(results, measured):
    drift = results(measured(WORKED | {12: [0.3, 0.31, 0.32]}))["drift"]
    assert drift["details"]["latest_count"] == 43


def test_errors_that_stay_put_never_cross(results, measured):
    found = results(measured({0: WORKED[0], 4: WORKED[0], 8: WORKED[0]}))
    for method in ("drift", "regression", "instability", "stationary"):
        assert (found[method]["status"], found[method]["interval_years"]) == ("no_crossing", None)


@pytest.mark.parametrize(
    ("errors", "reason"),
    [
        ({0: np.full(40, 0.1), 4: WORKED[4]}, "all equal"),
        ({0: 0.6 * UNIT, 4: 0.7 * UNIT}, "miss the target from the start"),
        ({4: WORKED[4]}, "two ages"),
        ({0: WORKED[0], 4: 1e300 * UNIT}, "too large"),
    ],
)
def test_an_odd_batch_gets_a_reason_and_leaves_the_others(results, measured, errors, reason):
    rows = pl.concat([measured(WORKED), measured(errors, batch="B")])
    odd = results(rows, batch="B")["drift"]
    assert (odd["status"], odd["interval_years"]) == ("not_applicable", None)
    assert reason in odd["reason"]
    assert results(rows, batch="A")["drift"]["interval_years"] == pytest.approx(14.4021, rel=1e-5)


def test_pairs_give_the_drift_and_variance_that_made_them(results, measured):
    found = results(measured(walk()), "models.M.stationary = {evident_mtbf_years = 30}")
    fitted = {name: found["instability"]["details"][name] for name in WALK}
    assert fitted["mean_new"] == pytest.approx(0, abs=0.005)
    assert list(fitted.values())[1:] == pytest.approx([0.1, 0.01, 0.002, 1], rel=0.05)
    alone = run("instability", fitted)
    assert found["instability"]["interval_years"] == pytest.approx(alone["interval_years"])
    alone = run("stationary", fitted | {"interval_years": 4, "evident_mtbf_years": 30})
    assert found["stationary"]["interval_years"] == pytest.approx(alone["longest_years"], abs=0.25)
    held = found["stationary"]["details"]["reliability"]
    assert held == pytest.approx(alone["reliability"], abs=1e-3)


def test_without_ages_or_primaries_the_bench_or_the_passes_give_the_start(results, measured):
    rows = measured(walk((4, 8, 12))).drop("commissioned_on")
    plain = results(rows)
    assert "those that passed stand for them" in plain["instability"]["reason"]
    assert plain["drift"]["status"] == "not_applicable"
    benched = results(rows, "models.M.test_error = {test_ratio = 0.15}")["instability"]["details"]
    assert (benched["mean_new"], benched["sd_new"]) == pytest.approx((0, 0.05))


def test_adjusted_instruments_start_from_their_as_left_errors(results, measured):
    left = measured({4: 0.05 * UNIT, 8: 0.05 * UNIT}, stage="as_left")
    found = measured({4: 0.2 + 0.05 * UNIT, 8: 0.2 + 0.05 * UNIT}, stage="as_found")
    answers = results(pl.concat([found, left]), 'models.M.renewal = "always"')
    room = 1 - 1.64485 * answers["instability"]["details"]["sd_new"]
    assert answers["instability"]["details"]["sd_new"] == pytest.approx(0.05, rel=0.01)
    assert answers["instability"]["interval_years"] == pytest.approx(room / 0.05, rel=1e-4)
    assert answers["stationary"]["status"] == "not_applicable"


@pytest.mark.parametrize("earlier", [False, True], ids=["spans assumed", "spans on record"])
def test_the_nine_instruments_give_the_papers_margins(earlier):
    rows = nine_instruments()
    if earlier:
        days = (pl.col("interval_years") * 365).cast(pl.Int64)
        before = rows.with_columns(pl.col("verified_on") - pl.duration(days=days), reading=0.48)
        rows = pl.concat([before, rows])
    margins = method_tables(history_of(rows), Settings())["margins"].sort("serial")
    assert margins["margin"].to_list() == pytest.approx(
        [-11.9, 2.8, -50.5, 3.8, -6.12, 2, 3.5796, 4.2724, -1.2], rel=1e-3
    )
    assert margins["relative_life"].to_list() == pytest.approx(
        [0.3125, 1.4, 0.16, 2, 0.4374, 1, 2, 1.5623, 0.4667], abs=1e-4
    )
    assert margins.filter("fit")["serial"].to_list() == ["2", "4", "6", "7", "8"]
    assert margins["within_limits"].to_list() == margins["fit"].to_list()


def test_the_nine_instruments_give_the_papers_age_analysis(results):
    found = results(nine_instruments(), model="Konopelko")["margin"]
    assert list(found["details"].values()) == pytest.approx([9, 5, 0.959, -0.543, 3], abs=1e-3)
    assert found["interval_years"] == pytest.approx(0.08)


def test_margin_settings():
    def table(toml):
        settings = parse_settings(f"[models.konopelko.margin]\n{toml}")
        return method_tables(history_of(nine_instruments(), settings), settings)["margins"]

    assert table("floor_margin = 3")["fit"].sum() == 3
    unadjusted = table("adjusted = false").filter(serial="8")
    assert unadjusted["relative_life"].item() == pytest.approx(0.562271)


def test_a_margin_with_no_span_has_no_life():
    rows = pl.DataFrame({"error": [0.1, 0.2, 0.3]}).with_columns(
        model=pl.lit("M"), serial=pl.lit("1"), limit=1, verified_on=date(2020, 1, 1)
    )
    (row,) = method_tables(history_of(rows), Settings())["margins"].iter_rows(named=True)
    assert (row["margin"], row["relative_life"], row["fit"]) == (pytest.approx(8), None, None)
