import math
from datetime import date

import pytest

from methods.registry import METHODS, run

CAUSES = """
[models.M.hidden_failures]
weights = { glass = 0.14, pointer = 0.59, error = 0.4 }
hidden = ["error"]
"""


def counts(tested, failed, age=1.0, **columns):
    row = {"model": "M", "batch": "A", "tested": tested, "failed": failed, "age_years": age}
    return row | {"interval_years": age, "previous_age_years": 0.0} | columns


def campaigns(tested, failures):
    return [
        counts(tested, n, 1.0 + k, previous_age_years=k * 1.0, interval_years=1.0)
        | {"verified_on": date(2010 + k, 6, 1)}
        for k, n in enumerate(failures)
    ]


def section(name, inputs):
    return f"[models.M.{name}]\n" + "".join(f"{key} = {value}\n" for key, value in inputs.items())


@pytest.mark.parametrize("batch", ["A", None])
def test_the_papers_counts(results, batch):
    found = results([counts(21100, 192, 9.5)], batch=batch)
    assert found["attribute"]["interval_years"] == pytest.approx(20.1631, rel=1e-5)
    assert found["attribute"]["details"]["fan_years"] == pytest.approx(39.507, rel=1e-5)
    assert found["reject-rate"]["interval_years"] == 19
    assert "measured errors" in found["drift"]["reason"]
    assert "[models.NAME.cost]" in found["cost"]["reason"]


def test_fan_growth_and_target_come_from_the_settings(results):
    found = results([counts(21100, 192, 9.5)], 'models.m.attribute.fan_growth = "sd"')
    assert found["attribute"]["details"]["fan_years"] == pytest.approx(33.5674, rel=1e-5)
    found = results([counts(100, 19)], "models.M.target = 0.9")
    assert found["reject-rate"]["interval_years"] == pytest.approx(0.653704)


def test_a_model_adds_up_its_batches(results):
    rows = [counts(100, 4, 7.0), counts(300, 40, 25 / 3, batch="B")]
    assert results(rows)["attribute"]["interval_years"] == pytest.approx(4.257, rel=1e-4)


def test_clean_groups(results):
    assert results([counts(944, 0, 8.0)])["attribute"]["status"] == "no_crossing"
    few = results([counts(4, 0, 8.0)])
    assert "so few were tested" in few["attribute"]["reason"]
    assert few["reject-rate"]["interval_years"] == 8


def test_verdicts_without_ages_or_intervals(results):
    found = results([{"model": "M", "verified_on": date(2024, 4, 1), "result": "fail"}])
    assert {row["status"] for row in found.values()} == {"not_applicable"}
    assert "ages or an assigned interval" in found["attribute"]["reason"]


def test_reject_rate_judges_the_latest_campaign(results):
    found = results(campaigns(100, [0, 0, 19]), "target = 0.9")["reject-rate"]
    assert found["interval_years"] == pytest.approx(0.653704)
    assert (found["details"]["tested"], found["details"]["campaigns"]) == (100, 1)


@pytest.mark.parametrize(("failures", "pooled"), [([0, 0, 0, 0], 3), ([0, 9, 0, 0], 2)])
def test_reject_rate_pools_small_campaigns(results, failures, pooled):
    found = results(campaigns(12, failures), "target = 0.7")["reject-rate"]
    assert (found["details"]["campaigns"], found["interval_years"] > 1) == (pooled, pooled == 3)


def test_reject_rate_corrects_the_interval_that_was_served(results):
    found = results([counts(1000, 50, 8.0)], "models.M.interval_years = 16")["reject-rate"]
    assert found["interval_years"] == 8
    assert "mean time served" in found["reason"]


def test_causes_and_then_the_bench_correct_the_share(results):
    bench = section("test_error", {"test_ratio": 0.5, "law": '"normal"'})
    found = results([counts(113_000, 31_922)], CAUSES + bench)
    assert found["hidden-failures"]["details"]["true_share"] == pytest.approx(0.1, rel=1e-4)
    assert found["reject-rate"]["details"]["true_share"] == pytest.approx(0.0871957, rel=1e-4)
    assert found["test-error"]["interval_years"] == 0.5
    assert found["reject-rate"]["interval_years"] > found["hidden-failures"]["interval_years"]


def test_a_bench_that_explains_every_failure_is_reported(results):
    found = results([counts(10_000, 5)], section("test_error", {"test_ratio": 1}))
    assert "check test_ratio" in found["reject-rate"]["reason"]


def test_cost_takes_the_hidden_mtbf_from_the_records(results):
    inputs = dict(METHODS["cost"].example)
    del inputs["interval_hours"], inputs["hidden_mtbf_hours"]
    rows = [counts(10**7, round(10**7 * -math.expm1(-8760 / 40000)))]
    found = results(rows, section("cost", inputs))["cost"]
    assert found["details"]["hidden_mtbf_hours"] == pytest.approx(40000)
    assert found["details"]["cost_per_hour"] == pytest.approx(0.832687, rel=1e-5)
    assert found["interval_years"] == pytest.approx(4656.35 / 8760, rel=1e-5)
    floored = results(rows, section("cost", inputs | {"min_trust": 0.96}))["cost"]
    assert floored["interval_years"] == pytest.approx(2914.78 / 8760, rel=1e-5)
    impossible = results(rows, section("cost", inputs | {"min_availability": 0.999}))["cost"]
    assert "No interval holds" in impossible["reason"]


def test_checks_take_rate_and_ageing_from_the_records(results):
    def failures(start):
        return round(10**7 * -math.expm1(-0.05 * 2 - 0.002 * ((start + 2) ** 2 - start**2)))

    rows = [counts(10**7, failures(t), t + 2, previous_age_years=t) for t in (0.0, 2.0, 4.0)]
    plan = {"downtime_years": 0.02, "availability": 0.998}
    found = results(rows, "target = 0.9\n" + section("checks", plan | {"checks": 3}))
    assert found["checks"]["interval_years"] == pytest.approx(6.25888, rel=1e-5)
    assert found["checks"]["details"]["checks"] == 3
    found = results(rows, "target = 0.9\n" + section("checks", plan | {"shrink": 0.1}))
    assert found["checks"]["details"]["checks"] == 7
    assert found["checks"]["details"]["checks_geometric"] == pytest.approx(5.28128, rel=1e-5)
    assert found["checks-budget"]["status"] == "not_applicable"
    found = results(rows, section("checks", plan | {"checks": 4, "shrink": 0.05}))
    assert found["checks-budget"]["details"]["reliability"] == pytest.approx(0.886277, rel=1e-5)
    assert "do not hold the target" in found["checks-budget"]["reason"]


def test_one_age_shows_no_ageing(results):
    rows = [counts(5000, 240, 7.9), counts(5000, 260, 8.1)]
    found = results(rows, section("checks", {"downtime_years": 0.02, "checks": 0}))["checks"]
    assert (found["details"]["ageing"], found["interval_years"]) == (0, pytest.approx(8, rel=1e-4))


def test_primary_for_a_model_with_records(results):
    inputs = METHODS["primary"].example
    found = results([counts(10, 1)], section("primary", inputs), batch="A")["primary"]
    assert found["interval_years"] == run("primary", inputs)["interval_years"]
