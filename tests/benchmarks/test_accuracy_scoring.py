"""The benchmark must pass an oracle and fail a forecast that is too long or too short."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from benchmarks.accuracy.cases import AS_OF, cases_of, draw_models
from benchmarks.accuracy.figures import FIGURES, all_met, by_method, overall
from benchmarks.accuracy.report import report
from benchmarks.accuracy.scoring import Scores, score_forecasts, score_methods
from benchmarks.figures import missed
from transforms.simulation import KINDS

MODELS = draw_models(12, 0, ("friction", "weakest_link"))


@pytest.fixture(scope="module")
def cases():
    return cases_of(MODELS, seed=0)


def oracle(cases, factor):
    """The tables of a forecast that knows the truth and gives `factor` times it."""
    intervals, lives = [], []
    for case in cases:
        each, batch = case.simulated, case.batch
        first = factor * batch.true_years
        following = factor * case.true_next_years
        names = {"model": batch.model, "batch": batch.name}
        intervals.append(
            names
            | dict.fromkeys(("lower_years", "forecast_years", "upper_years"), first)
            | {"recommended_years": first, "next_years": following}
            | {"decision": "keep", "method": "oracle"}
        )
        due = pl.Series(each.visits[-1].days + round(365.25 * following)).cast(pl.Date)
        life = pl.DataFrame({**names, "serial": each.serials, "forecast_due_on": due})
        lives.append(life.filter(each.in_service).reverse())
    return {"forecast_intervals": pl.DataFrame(intervals), "remaining_life": pl.concat(lives)}


def missed_at(cases, factor):
    return missed(FIGURES, score_forecasts(cases, oracle(cases, factor)))


def test_the_truth_itself_puts_a_twentieth_out_of_limits(cases):
    values = overall(score_forecasts(cases, oracle(cases, 1)))
    assert values["lower"] == values["upper"] == values["safe"] == 1
    assert values["reach"] == values["next_reach"] == 1
    assert values["next_out"] == values["due_out"] == pytest.approx(0.05, abs=0.008)
    assert values["due_stretched"] > 0.07
    assert values["first_out"] > 0.1


def test_years_after_the_last_campaign_the_next_interval_is_for_those_still_sound():
    cases = cases_of(MODELS, seed=0, idle_years=3)
    batches = score_forecasts(cases, oracle(cases, 1))
    assert batches["passing"].sum() < 0.98 * batches["in_service"].sum()
    assert overall(batches)["next_out"] == pytest.approx(0.05, abs=0.008)
    assert overall(batches)["next_reach"] == 1


def test_every_target_can_be_met_and_can_be_missed(cases):
    assert missed_at(cases, 0.84) == set()
    too_short = {"reach", "next_reach", "next_short", "due_reach"}
    assert missed_at(cases, 0.1) == too_short
    targets = {name for name, figure in FIGURES.items() if figure.target}
    assert missed_at(cases, 1.6) == targets - too_short


def test_the_hard_kinds_are_judged_apart_and_on_the_bound_alone(cases):
    good, short, long = (score_forecasts(cases, oracle(cases, factor)) for factor in (0.9, 0.1, 2))
    hard = {"kind_set": pl.lit("hard")}
    assert all_met(pl.concat([good, short.with_columns(**hard)]))
    assert not all_met(pl.concat([good, short]))
    assert not all_met(pl.concat([*[good] * 50, long.with_columns(**hard)]))


def test_no_answer_is_not_counted_as_safe(cases):
    tables = oracle(cases, 0.9)
    tables["forecast_intervals"] = tables["forecast_intervals"].with_columns(lower_years=None)
    tables["remaining_life"] = tables["remaining_life"].with_columns(forecast_due_on=None)
    values = overall(score_forecasts(cases, tables))
    assert values["lower"] == 0
    assert values["due_out"] > 0.5


def test_a_meter_left_out_of_remaining_life_stops_the_benchmark(cases):
    tables = oracle(cases, 1)
    tables["remaining_life"] = tables["remaining_life"].slice(1)
    with pytest.raises(AssertionError, match="wrong meters"):
        score_forecasts(cases, tables)


def test_a_method_is_scored_where_it_answers_and_never_is_the_cap(cases):
    batches = score_forecasts(cases, oracle(cases, 0.9))
    results = batches.select(
        "model",
        "batch",
        method=pl.lit("some"),
        status=pl.Series(["ok"] * 6 + ["no_crossing"] * 2 + ["not_applicable"] * 4),
        interval_years=pl.when(pl.int_range(12) < 6).then(pl.col("true_years") / 2),
    )
    methods = score_methods(cases, results)
    assert methods["next_years"][6:].to_list() == [16, 16, None, None, None, None]
    safe = (6 + (batches["true_years"][6:8] >= 16).sum()) / 8
    assert by_method(batches, methods).select("batches", "safe", "ours_safe").row(0) == (8, safe, 1)
    assert f"| `some` | 8       | {safe:.1%} (100.0%) |" in report(Scores(batches, methods), seed=0)


def test_a_method_with_the_forecasts_next_interval_leaves_the_same_meters_out(cases):
    batches = score_forecasts(cases, oracle(cases, 0.7))
    assert batches["next_years"].max() < 16
    results = batches.select(
        "model", "batch", method=pl.lit("same"), status=pl.lit("ok"), interval_years="next_years"
    )
    found = by_method(batches, score_methods(cases, results)).row(0, named=True)
    assert found["next_out"] == found["ours_next_out"] > 0
    assert found["next_reach"] == pytest.approx(0.7)


def test_the_cases_span_what_the_docs_promise():
    batches = [batch for model in draw_models(720, 1) for batch in model]
    assert len({(batch.model, batch.name) for batch in batches}) == 720
    kinds, counts = np.unique([batch.design.ageing.name for batch in batches], return_counts=True)
    assert set(kinds) == set(KINDS)
    assert set(counts) == {60}
    assert sum(len(b.verified_at) == 1 and b.early_years < 1 for b in batches) == 360
    assert {len(batch.verified_at) for batch in batches} == {1, 2, 3}
    sizes, truths = [b.meters for b in batches], [b.true_years for b in batches]
    assert 50 <= min(sizes) < 60 < 7_000 < max(sizes) <= 8_000
    assert 4 <= min(truths) < 4.5 < 23.5 < max(truths) <= 24


def test_the_last_campaign_ends_just_before_the_as_of_date(cases):
    for case in cases:
        assert AS_OF - timedelta(days=120) < case.simulated.rows()["verified_on"].max() < AS_OF
