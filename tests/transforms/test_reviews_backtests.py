from dataclasses import replace
from datetime import date, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from transforms.history import history_of
from transforms.reviews import backtest
from transforms.reviews.backtests import cutoffs, dated_tests, split
from transforms.settings import Settings
from transforms.simulation import Batch, Design, fleet_rows
from transforms.simulation.ageing import Scatter, WeakestLink
from transforms.tables.reviews import BACKTEST

MEASURED = Batch(
    model="Measured",
    name="2000",
    design=Design(Scatter()),
    true_years=12,
    meters=3000,
    commissioned_on=date(2000, 10, 1),
    rollout_years=0.5,
    verified_at=(4, 8, 12),
    interval_years=4,
)
VERDICTS = replace(MEASURED, model="Verdicts", design=Design(WeakestLink()), primary=False)
FEW = replace(VERDICTS, model="A few", meters=15)


@pytest.fixture(scope="module")
def rows():
    return fleet_rows([FEW, MEASURED, VERDICTS])


@pytest.fixture(scope="module")
def table(rows):
    return backtest(history_of(rows), Settings())


def cutoff_of(*campaigns):
    counts = pl.DataFrame(list(campaigns), schema=["verified_on", "tested"], orient="row")
    counts = counts.with_columns(model=pl.lit("M"), age_years=8, previous_age_years=0, failed=1)
    return cutoffs(dated_tests([history_of(counts)]))["cutoff"].to_list()


def test_the_cut_falls_between_campaigns_and_not_at_a_new_year_inside_one():
    days = [date(2008, 12, 20), date(2009, 1, 10), date(2016, 12, 20), date(2017, 1, 10)]
    assert cutoff_of(*((day, 100) for day in days)) == [date(2009, 1, 10)]


def test_steady_testing_is_cut_at_the_year_end_that_holds_out_nearest_a_quarter():
    months = [(date(year, month, 15), 10) for year in range(2010, 2018) for month in range(1, 13)]
    assert cutoff_of(*months) == [date(2015, 12, 15)]
    assert cutoff_of(*months[:12]) == [date(2010, 9, 15)]


def test_one_month_or_too_few_tests_cannot_be_cut():
    assert cutoff_of(*((date(2024, 4, 1) + timedelta(day), 100) for day in range(30))) == []
    assert cutoff_of((date(2008, 1, 1), 500), (date(2016, 1, 1), 29)) == []
    assert cutoff_of((date(2008, 1, 1), 29), (date(2016, 1, 1), 500)) == []


def test_the_fitted_history_is_the_one_that_stood_on_the_cut_off(rows):
    history = history_of(rows)
    cuts = cutoffs(dated_tests([history]))
    assert cuts["model"].sort().to_list() == ["Measured", "Verdicts"]
    earlier, later = split(history, cuts)
    then = history_of(rows.join(cuts, on="model").filter(pl.col("verified_on") <= pl.col("cutoff")))
    assert_frame_equal(earlier.batches, then.batches)
    for name in ("spans", "readings"):
        ours, theirs = (getattr(each, name).drop("instrument") for each in (earlier, then))
        assert_frame_equal(ours, theirs, check_row_order=False)
    assert earlier.instruments.is_empty()
    assert later["age_years"].min() == pytest.approx(12)


def test_every_method_is_held_against_the_failures_after_the_cut(rows, table):
    assert table.schema == BACKTEST.schema
    last = rows.filter(pl.col("verified_on").dt.year() >= 2012)
    for (model,), found in table.group_by("model"):
        held_out = last.filter(model=model)
        assert set(found["tested"]) == {held_out.height}
        assert set(found["observed"]) == {(held_out["result"] == "fail").sum()}
        assert {"forecast", "attribute"} <= set(found["method"])
    ours = table.filter(method="forecast")
    assert ours["model"].to_list() == ["Measured", "Verdicts"]
    assert ours["observed"].is_between(ours["low"], ours["high"]).all()


def test_what_the_held_out_tests_found_cannot_move_a_prediction(rows, table):
    late = pl.col("verified_on").dt.year() >= 2012
    spoiled = rows.with_columns(
        result=pl.when(late).then(pl.lit("fail")).otherwise("result"),
        error=pl.when(late).then(5 * pl.col("error")).otherwise("error"),
    )
    other = backtest(history_of(spoiled), Settings())
    assert (other["observed"] == other["tested"]).all()
    assert_frame_equal(other.drop("observed"), table.drop("observed"), check_exact=True)


def test_a_model_has_the_same_backtest_in_any_shard(rows, table):
    alone = [
        backtest(history_of(part.reverse()), Settings()) for part in rows.partition_by("model")
    ]
    assert_frame_equal(alone[0], BACKTEST.empty())
    assert_frame_equal(pl.concat(alone), table, check_exact=True)
