"""The plan's figures and words, from tables written by hand and held in memory."""

import re
import subprocess
import sys
from datetime import date

import altair as alt
import polars as pl
import pytest

from dashboards.advice_summary import advice_summary
from dashboards.blocks import Chart, Figures, Pair, html_of
from dashboards.planning.agenda import a_year_on, coming_year, why_no_plan
from dashboards.planning.comparison import against_assigned, by_model
from dashboards.sections import batch_plan, decisions, plan
from dashboards.source import FLEET, Scope

PRICES = "prices = { verification = 40 }"


def step(model, batch, number, action, due_on, meters, cost, **rest):
    row = {"model": model, "batch": batch, "step": number, "action": action, "meters": meters}
    row |= {"due_on": date.fromisoformat(due_on), "cost": cost, "reason": "Because."}
    return row | {"needs_approval": False} | rest


SAMPLE = {"accept": 2, "chance": 0.9, "needs_approval": True, "past_due": 3, "approval_saves": 120}
STEPS = [
    step("A", "old", 1, "replace", "2025-01-01", 1000, 4000),
    step("A", "sound", 1, "sample", "2025-06-01", 80, 80, **SAMPLE),
    step("A", "sound", 2, "verify", "2030-01-01", 2000, 2000),
    step("B", "lab", 1, "verify", "2025-03-01", 10, 10),
    step("B", "lab", 2, "verify", "2026-01-01", 10, 10),
    step("B", "lab", 3, "verify", "2026-01-02", 10, 10),
]
BATCHES = [{"model": m, "batch": b} for m, b in (("A", "old"), ("A", "sound"), ("B", "lab"))]
WORKLOAD = pl.DataFrame(
    [
        ("A", 2025, 4000, 1000, 10, 90),
        ("A", 2026, 0, 1000, 30, 110),
        ("B", 2025, 500, None, 1, None),
        ("B", 2026, 500, None, 1, None),
    ],
    ["model", "year", "cost", "cost_assigned", "out_of_limits", "out_of_limits_assigned"],
    orient="row",
)


@pytest.fixture
def fleet(by_hand):
    def make(settings="", **other):
        decided = {"tested": 9, "failed": 3, "assigned_years": 1.0}
        decided |= {"decision": "shorten", "next_decision": "shorten"}
        lengths = [(0.5, 0.5), (1 / 365, 2 / 12), (0.25, 0.25)]
        tables = {
            "plan": STEPS,
            "batches": [row | {"simulated": False, "target": 0.95} for row in BATCHES],
            "batch_life": [
                row | {"in_service": 10, "shown_until": date(2027, 7, 2)} for row in BATCHES
            ],
            "forecast_intervals": [
                row | decided | {"recommended_years": first, "next_years": then}
                for row, (first, then) in zip(BATCHES, lengths, strict=True)
            ],
            "remaining_life": [
                BATCHES[1] | {"due_on": date(year, 1, 1)} for year in (2024, 2026, 2029, 2031)
            ],
            "batch_outlook": [
                BATCHES[1] | {"day": date(2025 + n, 1, 1), "out_of_limits": n / 100}
                | {"low": n / 200, "high": n / 50, "planned": n % 5 / 100}
                for n in range(10)
            ],
            "workload": WORKLOAD,
        }  # fmt: skip
        return by_hand(settings, **tables | other)

    return make


def figures(blocks):
    items = next(block for block in blocks if isinstance(block, Figures)).items
    return {figure.label: figure.value for figure in items}


def test_the_twelve_months_end_on_the_same_day_next_year(fleet):
    agenda = coming_year(fleet(), FLEET)
    assert agenda.told == (
        "By 2026-01-01: sample 80 meters of 1 batch, verify 20 meters of 1 batch and replace "
        "1,000 meters of 1 batch. That costs 4,100 verifications."
    )
    assert a_year_on(date(2024, 2, 29)) == date(2025, 2, 28)


@pytest.mark.parametrize(
    ("settings", "cost"),
    [
        (PRICES, "4,100"),
        (f"[models.a]\n{PRICES}", "4,080 and 20 verifications"),
        ("prices = { revenue = 300 }", "4,100 verifications"),
    ],
)
def test_money_and_verifications_are_never_added(fleet, settings, cost):
    assert figures(plan.headline(fleet(settings), FLEET))["Cost"] == cost


def test_approval_says_what_it_saves_and_what_falls_due_without_it(fleet):
    told = coming_year(fleet(PRICES), FLEET).approval_told
    assert "leaves 3 meters" in told and "would save 120." in told
    assert told.endswith("which adds 2 by 2026-01-01.")
    assert coming_year(fleet(), Scope("B")).approval_told == ""


def test_a_quiet_year_names_the_first_step(fleet):
    source = fleet(plan=[step("A", "old", 1, "verify", "2031-05-06", 5, 5)])
    assert coming_year(source, FLEET).told.endswith("The first step is on 2031-05-06.")


def test_like_is_compared_with_like(fleet):
    both = against_assigned(fleet(), FLEET)
    assert (both.cost.plan, both.cost.assigned, both.cost.left_out) == (2000, 1000, 1)
    assert (both.out_of_limits.plan, both.out_of_limits.assigned) == (20, 100)
    (row,) = by_model(fleet(), FLEET)
    assert (row["model"], row["cost_text"], row["out_of_limits"]) == (
        "A",
        "2,000 verifications",
        20,
    )
    alone = against_assigned(fleet(), Scope("B"))
    assert (alone.cost.plan, alone.cost.assigned) == (501, None)  # over 729 days
    assert "against" not in alone.told


def test_the_summary_opens_with_the_plan_and_advises_no_interval_of_days(fleet):
    text = advice_summary(fleet())
    assert text.startswith("THE NEXT TWELVE MONTHS\nBy 2026-01-01: sample 80 meters")
    assert re.search(r"sample +A +sound +80 +80 +2 may fail, 90% chance to pass; needs app", text)
    assert re.search(r"A +sound .* repair or replace +repair or replace", text)
    assert re.search(r"A +old .* shorten 6 months +replace\n", text)
    assert re.search(r"B +lab .* shorten 3 months", text)
    assert not re.search(r"\d days?\b|\b[12] months?", text)


def test_the_charts_follow_the_schema_and_put_steps_on_their_dates(fleet):
    source, scope = fleet(), Scope("A", "sound")
    blocks = [
        *plan.timeline(source, FLEET),
        *batch_plan.outlook(source, scope),
        *plan.against_today(source, FLEET),
    ]
    timeline, outlook = (block for block in blocks if isinstance(block, Chart))
    pair = next(block for block in blocks if isinstance(block, Pair))
    for chart in (timeline, outlook, pair.charts[0]):
        alt.LayerChart.validate(chart.spec)
    marks = outlook.spec["layer"][-1]["data"]["values"]
    assert [(mark["mark"], round(mark["at"], 1)) for mark in marks] == [
        ("Sample", 2025.4),
        ("Verify", 2030),
    ]
    bars = timeline.spec["layer"][0]["data"]["values"]
    assert {round(bar["to"], 1) for bar in bars} == {2027.5}
    assert "Shown to hold until 2027-07-02" in str(outlook.spec)


def test_a_batch_leads_with_its_next_step(fleet):
    blocks = batch_plan.next_step(fleet(PRICES), Scope("A", "sound"))
    assert [*figures(blocks).values()] == [
        "Sample 80 meters",
        "2025-06-01",
        "80",
        "Until 2027-07-02",
    ]
    assert "needs approval" in html_of(blocks, links=False)


def test_with_no_plan_it_says_what_would_give_one(fleet):
    assert why_no_plan(fleet(), FLEET) is None
    assert "interval_years" in why_no_plan(fleet(plan=[]), FLEET)
    assert "an inventory" in why_no_plan(fleet(plan=[], batch_life=[]), FLEET)


@pytest.mark.slow
def test_sections_need_no_streamlit_and_the_summary_no_charts():
    script = """
import sys, dashboards.summary
assert "altair" not in sys.modules
import dashboards.reports.page, dashboards.reports.workbook
assert not {"streamlit", "dagster"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_meters_with_no_assigned_interval_claim_no_saving(by_hand):
    source = by_hand(workload=[{"model": "M", "year": 2025, "recommended": 58}])
    blocks = decisions.workload(source, FLEET)
    assert "the saving leaves them out" in blocks[-1].text
    assert not any(isinstance(block, Figures) for block in blocks)
