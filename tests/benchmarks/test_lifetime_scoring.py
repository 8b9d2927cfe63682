"""The lifetime benchmark's oracle and accounts, against the closed forms of Weibull lives."""

from collections import Counter
from datetime import date

import numpy as np
import polars as pl
import pytest

from benchmarks.figures import missed
from benchmarks.lifetime import policies
from benchmarks.lifetime.cases import Case, draw_cases
from benchmarks.lifetime.life import Life, Step, live
from benchmarks.lifetime.oracle import oracle_ages
from benchmarks.lifetime.policies import POLICIES
from benchmarks.lifetime.scoring import FIGURES, courses, report, score
from transforms.simulation import KINDS, Batch, Design
from transforms.simulation.ageing import WeakestLink
from transforms.tables.plans import PLAN


def weibull(shape, true_years, replacement=3.0, meters=6_000, name="B1", year=1990):
    batch = Batch(
        model="M",
        name=name,
        design=Design(WeakestLink(shape)),
        true_years=true_years,
        meters=meters,
        commissioned_on=date(year, 1, 1),
        verified_at=(),
        primary=False,
    )
    return Case(batch, replacement)


def course(life):
    return [(done.action, round(done.age_years, 1)) for done in life.course]


@pytest.mark.parametrize(
    ("shape", "true_years", "replacement"), [(3, 10, 3.0), (3, 10, 8.0), (2, 8, 8.0), (1, 9, 3.0)]
)
def test_the_oracle_is_the_closed_form(shape, true_years, replacement):
    # Another 5% of the survivors are out each time that (age / true_years) ** shape gains 1.
    ages = np.minimum(true_years * np.arange(1, 40) ** (1 / shape), 32)
    serving = 0.95 ** np.arange(39)
    costs = (replacement + serving.cumsum() - serving) / (
        serving * np.diff(ages, prepend=0)
    ).cumsum()
    case = weibull(shape, true_years, replacement, meters=20_000)
    found = oracle_ages(case)
    assert found == pytest.approx(ages[: len(found)], rel=0.04)
    assert costs[len(found) - 1] == pytest.approx(costs.min(), rel=0.01)
    (life,) = live([case], POLICIES["oracle"], seed=0)
    assert life.cost() == pytest.approx(costs.min(), rel=0.03)
    assert life.shares_out().max() == pytest.approx(0.05, abs=0.007)


def test_the_fixed_interval_costs_and_errs_as_the_closed_form_says():
    case = weibull(1, true_years=4, meters=20_000)
    serving = (0.95**2) ** np.arange(4)
    (life,) = live([case], POLICIES["fixed"], seed=0)
    assert course(life) == [("verify", 8), ("verify", 16), ("verify", 24)]
    assert life.cost() == pytest.approx((3 + serving[:3].sum()) / (8 * serving.sum()), rel=0.01)
    scores = score([case], {"fixed": POLICIES["fixed"]}, seed=0).row(0, named=True)
    # Of each 8 years, 5% are out after 4 and 7.5% after 6.08; the 27 years counted start at age 5.
    assert scores["over"] == pytest.approx((3 + 3 * 4) / 27, abs=0.025)
    assert scores["far_over"] == pytest.approx(4 * (8 - 6.08) / 27, abs=0.03)


def test_spain_keeps_a_sound_lot_and_removes_a_bad_one_at_once():
    cases = [weibull(3, 200, meters=2_500), weibull(3, 5, meters=1_200, name="B2")]
    sound, bad = live(cases, POLICIES["spain"], seed=0)
    assert course(sound) == [("sample", age) for age in (12, 17, 22, 27)]
    assert sound.cost() == pytest.approx((3 * 2_500 + 4 * 80 * 1.5) / (2_500 * 32), rel=1e-3)
    assert course(bad) == [("sample", 12), ("replace", 12)]
    assert bad.cost() == pytest.approx((3 * 1_200 + 50 * 1.5) / (1_200 * 12))
    assert len(bad.shares_out()) == (12 - 5) * 12


def test_a_sample_is_a_fresh_draw_and_only_its_failures_leave():
    life = Life(weibull(3, 8, meters=1_000), seed=0)
    for age in (12, 13):
        life.carry_out(Step("sample", life.day_at(age), 100))
    *records, inventory = life.rows(date(2004, 1, 1))
    tests = pl.concat(records)
    assert tests.height == 200
    assert tests["serial"].n_unique() > 180
    failed = tests.filter(result="fail").select("serial", removed_on="verified_on").sort("serial")
    assert failed.height > 10
    assert inventory.drop_nulls("removed_on").select(failed.columns).equals(failed)
    assert life.simulated.in_service.sum() == 1_000 - failed.height


def test_the_plan_sees_only_the_past_and_its_first_step_is_done_within_its_year(monkeypatch):
    script = {  # by as-of year, for the older batch; the other is always told to wait
        1996: ("verify", date(1997, 7, 2), 0),
        1998: ("sample", date(1998, 7, 2), 40),
        2000: ("verify", date(2000, 1, 1), 1_000),
        2001: ("replace", date(2001, 12, 31), 1_000),
    }
    seen = {}

    def scripted(history, settings, as_of):
        seen[as_of.year] = (history.spans.height, history.instruments.height, settings)
        action, due_on, meters = script.get(as_of.year, ("verify", date(2100, 1, 1), 0))
        rows = [
            ("M", "B1", 1, action, due_on, meters),
            ("M", "B1", 2, "replace", as_of, 0),
            ("M", "B2", 1, "replace" if as_of.year == 2002 else "verify", date(2002, 1, 1), 0),
        ]
        columns = ["model", "batch", "step", "action", "due_on", "meters"]
        return {"plan": pl.DataFrame(rows, columns, orient="row")}

    monkeypatch.setattr(policies, "forecast_tables", scripted)
    cases = [weibull(3, 200, 8.0, 1_000), weibull(3, 200, 8.0, 500, "B2", year=1997)]
    older, younger = live(cases, POLICIES["plan"], seed=0)
    assert course(older) == [("sample", 8.5), ("verify", 10), ("replace", 12)]
    assert course(younger) == [("replace", 5)]
    assert [seen[year][0] for year in range(1995, 2003)] == [0, 0, 0, 0, 40, 40, 1_040, 1_040]
    assert [seen[year][1] for year in (1996, 1997, 2002)] == [1_000, 1_500, 500]
    settings = seen[1995][2]
    assert (settings.prices.sample, settings.model("M").prices.replacement) == (1.5, 8)
    assert settings.model("M").may_extend


def test_a_batch_that_the_plan_forgets_stops_the_benchmark(monkeypatch):
    monkeypatch.setattr(policies, "forecast_tables", lambda *_: {"plan": PLAN.empty()})
    with pytest.raises(AssertionError, match="no step"):
        live([weibull(3, 10, meters=100)], POLICIES["plan"], seed=0)


def test_the_targets_pass_the_oracle_and_fail_the_careless_and_the_wasteful():
    def wasteful(lives, as_of):
        return {life: [Step("replace", life.day_at(5))] for life in lives}

    tried = {"oracle": POLICIES["oracle"], "fixed": POLICIES["fixed"], "plan": wasteful}
    scores = score([weibull(3, 10)], tried, seed=0)
    assert missed(FIGURES, scores.filter(policy="oracle")) == set()
    assert missed(FIGURES, scores.filter(policy="fixed")) == {"over", "far_over"}
    assert missed(FIGURES, scores.filter(policy="plan")) == {"cost"}
    assert report(scores, seed=0).count("MISSED") == 1
    assert "R5.0" in courses(scores)


def test_the_cases_span_what_the_docs_promise():
    cases = draw_cases(72, seed=1)
    batches = [case.batch for case in cases]
    assert Counter(batch.design.ageing.name for batch in batches) == dict.fromkeys(KINDS, 6)
    assert Counter(case.replacement for case in cases) == {3: 36, 8: 36}
    assert sum(batch.has_readings for batch in batches) == 36
    assert Counter(Counter(batch.model for batch in batches).values()) == {1: 36, 3: 12}
    assert all(1_000 <= b.meters <= 6_000 and 8 <= b.true_years <= 28 for b in batches)
    assert len({(batch.model, batch.commissioned_on) for batch in batches}) == 72
