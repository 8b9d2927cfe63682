"""The plan, on batches whose laws are known in closed form."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.optimize import brentq

from methods.errors import InputError
from tests.transforms.forecast.fleets import HAZARD, TODAY, counts, days, forecast, meters, weibull
from transforms.settings import parse_settings

SEEN = [(0, 4), (4, 8), (8, 12), (12, 16), (16, 20)]
PRICES = {"verification": 40, "sample": 60, "replacement": 160}


def listed(count, age, batch="B", first=0, **columns):
    """An inventory of meters installed `age` years ago."""
    serials = pl.DataFrame({"serial": [f"{batch}{n:05}" for n in range(first, first + count)]})
    constants = {"model": "M", "batch": batch, "interval_years": 8.0, **columns}
    return serials.with_columns(
        commissioned_on=TODAY - days(age), **{k: pl.lit(v) for k, v in constants.items()}
    )


def verified(count, failed, age=8, **names):
    """A batch verified today, with verdicts only."""
    return meters(np.where(np.arange(count) < failed, np.nan, 0)[:, None], [age], **names).drop(
        "error"
    )


def known(shape, interval):
    """Counts so large that the batch's law is all but certain."""
    return weibull(shape, interval, SEEN, 10**6)


def steps(*rows, **settings):
    return forecast(*rows, **settings)["plan"].filter(batch="B").to_dicts()


def years_to(day):
    return (day - TODAY).days / 365.25


def test_the_dates_follow_from_each_meters_own_last_pass():
    """Half passed today at 8, and half were never tested: their shares out average to 5%."""
    tables = forecast(known(2, 10), verified(500, 0), listed(500, 8, first=500))
    (life,) = tables["batch_life"].to_dicts()

    def out(wait):
        return 1 - np.mean(np.exp(-HAZARD * ((8 + wait) ** 2 - np.array([64, 0])) / 100))

    assert years_to(life["forecast_until"]) == approx(
        brentq(lambda w: out(w) - 0.05, 0, 9), abs=0.2
    )
    assert life["shown_until"] < life["forecast_until"]
    curve = tables["batch_outlook"].with_columns(
        wait=(pl.col("day") - TODAY).dt.total_days() / 365.25
    )
    assert curve["out_of_limits"].to_list() == approx([out(w) for w in curve["wait"]], rel=0.06)
    assert np.interp(years_to(life["shown_until"]), curve["wait"], curve["high"]) == approx(
        0.05, abs=0.002
    )


@pytest.mark.parametrize(("shape", "action"), [(1, "verify"), (6, "replace")])
def test_a_known_law_needs_no_sample_and_is_verified_only_while_that_pays(shape, action):
    """At a shape of 6, a verification at 12 buys 1.5 years for a quarter of a 12-year meter."""
    first = steps(known(shape, 12), listed(3000, 5))[0]
    assert first["action"] == action
    assert 5.5 < years_to(first["due_on"]) <= 7
    assert first["meters"] == 3000


def test_in_doubt_a_sample_comes_a_lead_before_the_date_and_its_result_moves_that():
    rows = verified(4000, 60)
    tables = forecast(rows, prices=PRICES)
    first, shown = tables["plan"].row(0, named=True), tables["batch_life"]["shown_until"].item()
    assert first["action"] == "sample"
    assert (shown - first["due_on"]).days == approx(365, abs=1)
    assert first["cost"] == 60 * first["meters"]
    assert 0.5 < first["chance"] < 1

    def after(failed):
        drawn = rows.filter(result="pass").head(first["meters"])
        verdict = pl.when(pl.int_range(pl.len()) < failed).then(pl.lit("fail")).otherwise("result")
        found = drawn.with_columns(verified_on=first["due_on"], result=verdict)
        return forecast(rows, found, as_of=first["due_on"])["batch_life"]["shown_until"].item()

    assert after(first["accept"] + 4) < shown < after(first["accept"])


def test_step_one_keeps_its_date_until_it_is_overdue():
    rows = verified(4000, 60)
    first = steps(rows)[0]
    for late in (-0.5, -0.01):
        assert steps(rows, as_of=first["due_on"] + days(late))[0] == first
    for late in (0.3, 5):
        today = first["due_on"] + days(late)
        assert steps(rows, as_of=today)[0]["due_on"] == today


def test_evidence_is_no_permit():
    rows = (known(1, 14), listed(3000, 5))
    first = steps(*rows, prices=PRICES)[0]
    assert years_to(first["due_on"]) > 3
    assert (first["needs_approval"], first["past_due"], first["approval_saves"]) == (
        True,
        3000,
        120_000,
    )
    assert not any(
        step["needs_approval"] for step in steps(*rows, models={"M": {"may_extend": True}})
    )
    assert not steps(known(1, 7), listed(3000, 5))[0]["needs_approval"]


def test_the_legal_limits_bind():
    plan = steps(
        known(1, 30), listed(3000, 5), models={"M": {"max_interval_years": 6, "max_life_years": 15}}
    )
    assert [step["action"] for step in plan] == ["verify", "verify", "replace"]
    assert [years_to(step["due_on"]) for step in plan] == approx([1, 7, 10], abs=0.01)


@pytest.mark.parametrize(
    ("count", "settings"), [(150, {}), (4000, {"sampling": False}), (4000, {"renewal": "always"})]
)
def test_small_batches_and_standards_are_never_sampled(count, settings):
    plan = steps(verified(count, count // 70), models={"M": settings})
    assert "sample" not in {step["action"] for step in plan}


def test_with_no_evidence_the_assigned_interval_stands_with_a_sample_ahead():
    tables = forecast(listed(3000, 5))
    plan = tables["plan"].to_dicts()
    assert [step["action"] for step in plan] == ["sample", "verify", "verify", "verify"]
    assert [years_to(step["due_on"]) for step in plan] == approx([2, 3, 11, 19], abs=0.01)
    assert "under 30 tests" in plan[0]["reason"]
    assert not any(step["needs_approval"] for step in plan)
    assert tables["batch_life"]["shown_until"].item() is None
    assert steps(listed(3000, 9))[0]["action"] == "verify"


def test_meters_due_over_several_years_are_verified_as_they_fall_due():
    rows = [listed(50, age, first=50 * age) for age in (3, 5, 7)]
    plan = steps(*rows)[:3]
    assert [(step["meters"], round(years_to(step["due_on"]))) for step in plan] == [
        (50, 1),
        (50, 3),
        (50, 5),
    ]


def test_a_batch_that_no_practical_interval_holds_is_replaced():
    (step,) = steps(verified(12, 7, age=1, interval_years=1.0))
    assert step["action"] == "replace"
    assert "repair or replace" in step["reason"]
    assert "under 30 tests" in step["reason"]


def test_an_untested_batch_is_not_replaced_on_its_siblings_record():
    first = steps(counts((0, 8, 300, 90), batch="old"), listed(40, 7.5))[0]
    assert first["action"] == "verify"


def slow_meters(per_year):
    """They start 1% slow and lose so much more a year, far inside their limit of 30%."""
    ages = np.array([0, 4, 8])
    errors = np.random.default_rng(0).normal(-1 - per_year * ages, 0.05, (400, 3))
    return meters(errors / 30, ages.tolist(), point="Q2").with_columns(
        pl.col("error", "limit") * 30
    )


def test_a_slow_meter_is_replaced_when_that_pays_and_a_fast_one_is_no_gain():
    """The cheapest age is √(2·60 / (300·0.003)) = 11.55 years."""
    prices = {"verification": 40, "replacement": 60, "revenue": 300}
    last = steps(slow_meters(0.3), prices=prices)[-1]
    assert (last["action"], 8 + years_to(last["due_on"])) == ("replace", approx(11.55, abs=0.15))
    assert "under-registration" in last["reason"]
    fast = slow_meters(0.3).with_columns(-pl.col("error"))
    assert steps(fast, prices=prices) == steps(fast, prices=prices | {"revenue": None})


def test_bad_prices_and_weights_are_named():
    with pytest.raises(InputError, match=r"models\.M\.prices\.sample"):
        parse_settings("[models.M]\nprices = { sample = 0 }")
    model = {"prices": {"replacement": 60, "revenue": 300}, "weights": {"Q2": 0.8, "Q9": 0.2}}
    tables = forecast(slow_meters(0.3), models={"M": model})
    assert "weights.Q9" in tables["warnings"].filter(kind="unknown_weights")["message"].item()
    assert not tables["plan"]["reason"].str.contains("under-registration").any()


def test_the_workload_sets_the_plan_beside_the_assigned_intervals():
    """A steady hazard that reaches 5% in 5.4 years, in meters verified today and assigned 8."""
    tables = forecast(known(1, 5.4), verified(100, 0), prices=PRICES)
    work, first = tables["workload"], tables["plan"].row(0, named=True)
    planned = work.row(by_predicate=pl.col("year") == first["due_on"].year, named=True)
    failed = 100 * (1 - 0.95 ** (years_to(first["due_on"]) / 5.4))
    assert (planned["verified"], planned["replaced"]) == (100, approx(failed, rel=0.05))
    assert planned["cost"] == approx(4000 + 160 * failed, rel=0.01)
    assigned = work.row(by_predicate=pl.col("year") == 2034, named=True)
    assert assigned["cost_assigned"] == approx(4000 + 16_000 * (1 - 0.95 ** (8 / 5.4)), rel=0.01)
    waited = years_to(date(2034, 7, 2))
    assert assigned["out_of_limits_assigned"] == approx(
        100 * (1 - 0.95 ** (waited / 5.4)), rel=0.05
    )
    assert work["out_of_limits"].max() < 5


def test_a_replaced_batch_goes_on_costing():
    tables = forecast(known(6, 9), listed(3000, 5))
    replaced = tables["workload"].filter(pl.col("replaced") >= 3000)
    assert tables["plan"]["action"].to_list() == ["replace"]
    assert np.diff(replaced["year"]).tolist() == approx([9], abs=1)


def test_a_lot_that_passes_but_will_not_last_is_said_to():
    lot = listed(2500, 11.5, interval_years=12.0)
    verdict = pl.when(pl.int_range(pl.len()) < 3).then(pl.lit("fail")).otherwise(pl.lit("pass"))
    sample = lot.head(80).with_columns(verified_on=TODAY, kind=pl.lit("periodic"), result=verdict)
    tables = forecast(lot, sample, models={"M": {"scheme": "es-water"}})
    assert tables["lot_decisions"]["decision"].to_list() == ["accept"]
    assert "lot_passed_but_unsound" in tables["warnings"]["kind"]
    assert "will not hold the target" in tables["plan"]["reason"][0]
