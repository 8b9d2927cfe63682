from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.special import ndtr

from transforms.simulation import (
    KINDS,
    Batch,
    Design,
    Point,
    fleet_rows,
    simulate,
    true_next_years,
    true_reliability,
    write_fleet,
)
from transforms.simulation.ageing import DeadMeters, Friction, RandomWalk, WeakestLink
from transforms.simulation.hard_ageing import HARD_KINDS, HELD_OUT_KINDS, Cracks, Knee
from transforms.tables.inputs import RECORDS

ALL_KINDS = KINDS | HARD_KINDS | HELD_OUT_KINDS
POINTS = (Point("high", 1.0), Point("low", 1.5, 0.8))
BATCH = Batch(
    model="M",
    name="A",
    design=Design(DeadMeters(drift=0.45), POINTS),
    true_years=6,
    meters=2_000,
    commissioned_on=date(2000, 1, 1),
    verified_at=(8, 16),
)


@pytest.mark.parametrize("kind", ALL_KINDS)
def test_a_twentieth_fails_at_the_true_interval(kind):
    design = Design(ALL_KINDS[kind].varied(np.random.default_rng(3)), POINTS)
    batch = replace(BATCH, design=design, meters=40_000, verified_at=(6,), noise=0, primary=False)
    verdicts = simulate(batch).rows().unique("serial")["result"]
    assert len(verdicts) == 40_000
    assert (verdicts == "fail").mean() == pytest.approx(0.05, abs=0.004)


def test_the_true_curve_of_weibull_lives_is_the_closed_form():
    batch = replace(BATCH, design=Design(WeakestLink(2.5)))
    ages = np.array([3, 6, 12, 20])
    assert true_reliability(batch, ages) == pytest.approx(0.95 ** ((ages / 6) ** 2.5), abs=0.008)
    assert true_next_years(batch, 8) == pytest.approx((8**2.5 + 6**2.5) ** 0.4 - 8, rel=0.06)


def test_the_true_curve_of_steady_wear_is_the_closed_form():
    batch = replace(BATCH, design=Design(Friction(0.5), spread=0.2))
    time = batch.pace * np.array([6, 9, 12])
    mean, sd = -0.4 * time, np.hypot(0.2, 0.2 * time)
    inside = ndtr((1 - mean) / sd) - ndtr((-1 - mean) / sd)
    assert inside[0] == pytest.approx(0.95, abs=0.002)
    assert true_reliability(batch, [6, 9, 12]) == pytest.approx(inside, abs=0.004)


def test_the_steps_of_a_random_walk_are_independent():
    walk = RandomWalk()
    traits = walk.draw(np.random.default_rng(0), 20_000)
    first, second = (walk.change(traits, np.full(20_000, time)) for time in (1.0, 4.0))
    assert second.var() / first.var() == pytest.approx(4, rel=0.05)
    assert abs(np.corrcoef(first, second - first)[0, 1]) < 0.03


@pytest.mark.parametrize("ageing", [Cracks(variation=0), Knee(variation=0)])
def test_the_power_of_age_climbs_from_one_to_near_three(ageing):
    traits = ageing.draw(np.random.default_rng(0), 4)
    change = np.abs(ageing.change(traits, np.array([0.01, 0.01001, 1, 1.001])))
    assert change[2] == pytest.approx(1)
    assert np.log(change[1::2] / change[::2]) / np.log(1.001) == pytest.approx([1, 2.7], abs=0.02)


def errors_read(seed=0, **faults):
    design = Design(Friction(), (Point(limit=2.0),))
    batch = replace(BATCH, design=design, noise=0, primary=False, verified_at=(4,), **faults)
    return simulate(batch, seed).rows()


def test_a_bench_offset_is_common_to_a_campaign():
    shifts = [errors_read(s, offset=0.1)["error"] - errors_read(s)["error"] for s in range(40)]
    assert max(shift.std() for shift in shifts) < 0.001
    assert np.std([shift.mean() for shift in shifts]) == pytest.approx(0.2, rel=0.3)


def test_a_coarse_bench_rounds_to_its_step_and_judges_what_it_shows():
    rows = errors_read(resolution=0.2)
    assert rows["error"].to_numpy() / 0.4 == pytest.approx((rows["error"] / 0.4).round().to_numpy())
    assert (rows["error"] - errors_read()["error"]).abs().max() <= 0.2005
    assert ((rows["error"].abs() > 2) == (rows["result"] == "fail")).all()


def test_a_mistyped_reading_is_ten_times_too_large_and_keeps_its_verdict():
    rows, true = errors_read(mistyped=0.05), errors_read()
    ratios = (rows["error"] / true["error"]).filter(rows["error"] != true["error"])
    assert len(ratios) == pytest.approx(100, abs=30)
    assert ratios.to_numpy() == pytest.approx(10)
    assert rows["result"].equals(true["result"])


def test_a_further_campaign_finds_what_a_planned_one_would():
    batch = replace(BATCH, noise=0, verified_at=(8,))
    early = simulate(batch)
    later = early.tested(
        early.in_service, early.commissioned_on[0] + 5844, np.random.default_rng(0)
    )
    assert_frame_equal(later.rows(), simulate(replace(batch, verified_at=(8, 16))).rows())


def test_failed_meters_leave_and_the_rest_come_back():
    history = simulate(BATCH)
    tests = history.rows().filter(kind="periodic").unique(["serial", "verified_on"])
    first, second = (tests.filter(pl.col("verified_on").dt.year() == year) for year in (2008, 2016))
    assert 100 < (first["result"] == "fail").sum() < 400
    assert set(second["serial"]) == set(first.filter(result="pass")["serial"])
    in_service = history.serials.filter(history.in_service)
    assert set(in_service) == set(second.filter(result="pass")["serial"])


def test_verdicts_follow_the_readings_and_a_dead_meter_has_none():
    rows = simulate(replace(BATCH, repeats=2)).rows()
    assert set(rows.columns) <= set(RECORDS.schema)
    dead = rows.filter(failure_cause="no reading")
    assert dead.height > 20
    assert dead["error"].null_count() == dead.height == dead["serial"].n_unique()
    read = rows.drop_nulls("error").group_by("serial", "verified_on")
    found = read.agg(
        pl.len(), pl.first("result"), beyond=(pl.col("error").abs() > pl.col("limit")).any()
    )
    assert set(found["len"]) == {4}
    assert found["beyond"].any()
    assert (found["beyond"] == (found["result"] == "fail")).all()


def test_the_true_state_is_what_a_later_perfect_bench_finds():
    early = simulate(replace(BATCH, noise=0, verified_at=(8,)))
    late = simulate(replace(BATCH, noise=0)).rows().filter(verified_on=date(2016, 1, 1))
    out = early.out_of_limits(early.commissioned_on + 5844) & early.in_service
    differing = set(early.serials.filter(out)) ^ set(late.filter(result="fail")["serial"])
    assert out.sum() > 300
    assert len(differing) <= 2  # readings are rounded


def test_an_adjusted_standard_starts_afresh_each_year():
    batch = replace(
        BATCH, design=Design(Friction()), true_years=1, renewal="adjust", verified_at=(1, 2, 3, 4)
    )
    rows = simulate(batch).rows().filter(kind="periodic")
    shares = rows.filter(stage="as_found").group_by("verified_on").agg(pl.col("result") == "fail")
    assert shares["result"].list.mean().to_list() == pytest.approx([0.05] * 4, abs=0.02)
    assert rows.filter(stage="as_left")["error"].mean() == pytest.approx(0, abs=0.02)


def test_a_repaired_meter_returns():
    rows = simulate(replace(BATCH, renewal="repair", measured=False)).rows()
    assert rows["error"].null_count() == rows.height
    failed = rows.filter(kind="periodic", result="fail")
    assert failed["serial"].to_list() == rows.filter(kind="after_repair")["serial"].to_list()
    assert rows.filter(kind="periodic").height == 4_000


def test_nothing_is_verified_after_the_last_day_and_the_untested_are_only_listed():
    history = simulate(replace(BATCH, rollout_years=2, until=date(2017, 1, 1), untested=0.25))
    assert date(2016, 12, 1) < history.rows()["verified_on"].max() <= date(2017, 1, 1)
    assert history.rows()["serial"].n_unique() == pytest.approx(1_500, abs=70)
    assert history.inventory()["serial"].n_unique() == 2_000


def test_a_batch_depends_on_the_seed_and_not_on_its_neighbours(tmp_path):
    other = replace(BATCH, name="B")
    both = fleet_rows([BATCH, other], seed=5)
    assert_frame_equal(both.filter(batch="B"), simulate(other, 5).rows())
    assert not both.equals(fleet_rows([BATCH, other], seed=6))
    assert write_fleet([BATCH, other], tmp_path / "fleet.csv", seed=5) == both.height
    assert_frame_equal(pl.read_csv(tmp_path / "fleet.csv", schema=both.schema), both)
