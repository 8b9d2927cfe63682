"""The hold-out's cases and scores, on small made-up sets whose answers are known."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from scipy import stats

from benchmarks.holdout.case import AS_OF
from benchmarks.holdout.counts import fleet_cases, survey_cases
from benchmarks.holdout.observed import product_limit
from benchmarks.holdout.paths import path_cases
from benchmarks.holdout.scoring import history_of_cases, score_forecasts
from benchmarks.holdout.sources import Fleet, Paths, Survey

# Forty units that drift in straight lines, and reach their limit at 105, 110, … 300 hours.
LIVES = 100 + 5 * np.arange(1, 41)


@pytest.fixture(scope="module")
def lines(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ageing")
    rows = [(unit, t, t / life) for unit, life in enumerate(LIVES) for t in range(20, 401, 20)]
    pl.DataFrame(rows, ["unit", "hours", "value"], orient="row").write_csv(folder / "lines.csv")
    return list(path_cases(Paths("lines", "lines", "hours", pl.col("value"), (1,), (80,)), folder))


def tables(case, next_years, wait_of):
    intervals = dict.fromkeys(("lower_years", "forecast_years", "upper_years"), 1.0) | {
        "model": "M",
        "counted_from": "new",
        "recommended_years": 1.0,
        "next_years": next_years,
    }
    life = [
        ("M", serial, AS_OF, AS_OF + timedelta(days=round(365.25 * wait_of(left))))
        for serial, (left, _) in case.fates.items()
    ]
    columns = ["model", "serial", "last_verified_on", "forecast_due_on"]
    return {
        "forecast_intervals": pl.DataFrame([intervals]),
        "remaining_life": pl.DataFrame(life, columns, orient="row"),
    }


def test_the_product_limit_estimate_is_scipys():
    rng = np.random.default_rng(0)
    ends, failed = rng.integers(1, 30, 200), rng.random(200) < 0.6
    theirs = stats.ecdf(stats.CensoredData.right_censored(ends, ~failed)).sf
    ours = product_limit(ends, failed, fewest=1)
    assert [ours.sound_at(t) for t in range(30)] == pytest.approx(theirs.evaluate(np.arange(30)))


def test_late_entries_are_at_risk_only_once_in_view_and_a_thin_tail_is_dropped():
    observed = product_limit(
        ends=[2, 6, 7, 9], failed=[1, 1, 0, 1], counts=[1, 3, 25, 2], entries=[0, 4, 0, 4], fewest=5
    )
    assert observed.sound == pytest.approx([1, 25 / 26, 25 / 26 * 27 / 30])
    assert observed.followed == 7
    assert observed.of_survivors(2).falls_under(0.95) == 4


def test_paths_show_nothing_past_the_cut_off_and_know_what_came_after(lines):
    assert [case.rows.height for case in lines] == [80, 40, 80, 160, 120, 160]
    assert "error" not in lines[2].rows.columns
    for case in lines:
        assert case.rows["verified_on"].max() == AS_OF
        # The third of forty takes them under 95%, at 115 hours; ten hours are a year.
        assert case.true_years == pytest.approx(11.5)
        assert case.later.falls_under(0.95) == pytest.approx(3.5)
    assert lines[0].rows["error"].max() == pytest.approx(80 / 105)
    history, _ = history_of_cases({"M": lines[0]})
    assert history.spans["span_years"].to_list() == [8] * 40


def test_the_shares_out_are_those_of_the_units_themselves(lines):
    def scored(next_years, wait_of):
        case = lines[0]
        return score_forecasts({"M": case}, tables(case, next_years, wait_of)).row(0, named=True)

    alike = scored(4.2, lambda left: 7.2)
    assert (alike["out_next"], alike["out_due"]) == pytest.approx((4 / 40, 10 / 40))
    assert scored(2.0, lambda left: 0.99 * left)["out_due"] == 0
    assert scored(2.0, lambda left: 1.01 * left)["out_due"] == pytest.approx(1)
    assert scored(None, lambda left: left)["out_next"] == pytest.approx(1)


def test_a_fleet_becomes_its_counts_and_is_scored_only_as_far_as_it_was_followed(tmp_path):
    (tmp_path / "f.csv").write_text(
        "entry,time,failed,count\n0,5,1,10\n0,25,1,20\n0,40,1,97\n0,60,0,873\n"
    )
    once, thrice = fleet_cases(Fleet("f", (0.9,), (30,)), tmp_path)
    assert once.rows["tested", "failed"].rows() == [(1_000, 30)]
    assert thrice.rows["tested", "failed"].rows() == [(1_000, 10), (990, 0), (990, 20)]
    assert once.true_years == pytest.approx(40 * 8 / 30)

    def out_after(years):
        found = tables(once, years, None)
        found["remaining_life"] = found["remaining_life"].cast(
            {"last_verified_on": pl.Date, "forecast_due_on": pl.Date}
        )
        return score_forecasts({"M": once}, found)["out_next"].item()

    # A tenth fail, which is just what this target allows, and so counts as 5%.
    assert [out_after(years) for years in (2.0, 7.0, 9.0)] == [0, pytest.approx(0.05), None]


def test_a_surveys_truth_is_its_rising_fit(tmp_path):
    (tmp_path / "s.csv").write_text("age,tested,failed\n4,100,6\n8,100,2\n16,100,16\n")
    (case,) = survey_cases(Survey("s", (0.9,), (8,)), tmp_path)
    assert case.rows["failed"].to_list() == [6, 2]
    assert case.true_years == pytest.approx(12)  # halfway from the pooled 4% to 16%
