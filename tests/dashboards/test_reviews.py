"""Accounts, warnings, makers, factors, lots and checks, from tables written by hand."""

from datetime import date

import pytest

from dashboards.blocks import Figures, Heading, Pair, Table, Text, html_of
from dashboards.lists import evidence
from dashboards.sections import accounts, batch, batch_plan, checks, factors, makers
from dashboards.source import FLEET, Scope
from dashboards.summary import broken_checks_summary
from transforms.home.failure import Failure

BATCHES = [
    {"model": "A", "batch": "1", "manufacturer": "Acme", "tested": 100},
    {"model": "Z", "batch": "1", "manufacturer": "Zenith Works", "tested": 100},
]
CHECK = {"table_name": "records", "expectation": "error is at most 20"}
BROKEN = CHECK | {"checked": 500, "unexpected": 2, "passed": False, "observed": None}
ROWS = [
    CHECK | {"place": f"a.csv, row {row}", "value": "<b>25</b>", "content": "{}"} for row in (7, 9)
]


def of_kind(blocks, kind):
    return [block for block in blocks if isinstance(block, kind)]


def ratio(value, low, high):
    return {"tested": 100, "failed": 5, "ratio": value, "ratio_low": low, "ratio_high": high}


def test_every_meter_is_accounted_for(by_hand):
    fates = {"tested": 70, "not_due": 10, "removed_untested": 12, "failed_on_complaint": 3}
    rows = [row | fates | {"known": 100, "missed": 5} for row in BATCHES]
    blocks = accounts.meters(by_hand(batch_accounts=rows), FLEET)
    values = [figure.value for figure in of_kind(blocks, Figures)[0].items]
    assert values == ["200", "140", "20", "24", "6", "10"]
    assert len(of_kind(blocks, Table)[0].rows) == 2


def test_a_rare_kind_of_warning_is_not_crowded_out(by_hand):
    rows = [{"model": "A", "batch": str(n), "kind": "common", "message": "x"} for n in range(99)]
    source = by_hand(warnings=[*rows, {"model": "Z", "kind": "rare", "message": "look"}])
    assert accounts.warning_kinds(source) == {"common": 99, "rare": 1}
    assert accounts.warnings(source, FLEET)[0].rows[-1][0] == "rare"
    assert len(accounts.warnings(source, FLEET, "rare")[0].rows) == 1
    assert accounts.warnings_on(source, Scope("Z", "1")) == [Text("look", "warning")]
    assert accounts.warnings_on(source, Scope("A", "3")) == [Text("x", "warning")]


def test_makers_are_ranked_within_their_category(by_hand):
    rows = [
        {"category": "water", "manufacturer": "Acme", "matched": 90} | ratio(1.6, 1.2, 2),
        {"category": "water", "manufacturer": "Zenith Works", "matched": 90} | ratio(0.5, 0.3, 0.8),
        {"category": "gas", "manufacturer": "Acme", "matched": 4} | ratio(None, None, None),
    ]
    source = by_hand(batches=BATCHES, category_comparison=rows)
    blocks = makers.ranking(source, FLEET)
    headings = [each.text for each in of_kind(blocks, Heading)]
    assert headings == ["Category: water", "Cannot be compared"]
    ranked, apart = of_kind(blocks, Table)
    standings = [(row[0], row[1].text) for row in ranked.rows]
    assert standings == [("Zenith Works", "Better"), ("Acme", "Worse")]
    assert [row[:3] for row in apart.rows] == [
        ["Acme", "gas", "only 4% of its tests have another make to go by"]
    ]
    assert "Zenith" not in str(makers.ranking(source, Scope(makers=("Acme",))))


def test_a_maker_sees_its_own_effects_and_trend_and_no_other_name(by_hand):
    rows = [
        {"model": "A", "factor": "bench", "value": "Zenith lab"} | ratio(2, 1.5, 3),
        {"model": "A", "factor": "bench", "value": "Own"} | ratio(0.9, 0.5, 1.2),
        {"model": "A", "factor": "year_made", "value": "2011"} | ratio(1.2, 0.9, 1.5),
        {"model": "A", "factor": "year_made", "value": "2010"} | ratio(0.8, 0.5, 1.1),
        {"model": "Z", "factor": "region", "value": "North"} | ratio(1, 0.5, 2),
    ]
    source, scope = by_hand(batches=BATCHES, factor_effects=rows), Scope(makers=("Acme",))
    (effects,) = of_kind(factors.effects(source, scope), Table)
    assert [(row[1], row[2].text) for row in effects.rows] == [
        ("Bench: Own", "No clear difference"),
        ("Bench: [another manufacturer] lab", "Worse"),
    ]
    (chart,) = of_kind(factors.trends(source, scope), Pair)[0].charts
    dots = chart.spec["layer"][0]["data"]["values"]
    assert [(dot["label"], dot["value"]) for dot in dots] == [("2010", 0.8), ("2011", 1.2)]
    (sheet,) = evidence.factors(source, scope).rows(source, scope)
    assert len(sheet) == 4 and "Zenith" not in str(sheet.rows())


def test_a_lots_decision_is_shown_with_what_was_allowed(by_hand):
    lot = {"model": "A", "batch": "1", "scheme": "es-water", "tested_on": date(2024, 5, 6)}
    lot |= {"lot_size": 2500, "sample": 80, "tested": 80, "failed": 4, "accept": 3}
    source = by_hand(lot_decisions=[lot | {"decision": "reject", "reason": "Too many."}])
    text = html_of(batch_plan.lot_decisions(source, Scope("A", "1")), links=False)
    assert all(part in text for part in ("Rejected", "es-water", "4 of 80", "3 of 80 allowed"))


def test_a_check_that_warns_shows_its_rows_but_not_to_a_manufacturer(by_hand):
    source = by_hand(validations=[BROKEN], check_failures=ROWS)
    text = html_of(checks.found(source, FLEET), links=False)
    assert "Broken by 2 of 500 rows" in text and "a.csv, row 9" in text and "<b>" not in text
    assert "a.csv" not in html_of(checks.found(source, Scope(makers=("Acme",))), links=False)
    assert broken_checks_summary(source).splitlines()[1:] == [
        "  a.csv, row 7: <b>25</b>",
        "  a.csv, row 9: <b>25</b>",
    ]


def test_a_blocked_build_names_the_check_and_its_rows():
    broken = [BROKEN | {"blocking": True}, BROKEN | {"blocking": False, "expectation": "mild"}]
    text = html_of(checks.blocked(Failure("2026-01-02 10:30", "", broken, ROWS)), links=False)
    assert "mild" not in text
    assert "published nothing" in text and "at most 20" in text and "a.csv, row 7" in text
    assert "disk is full" in checks.blocked(Failure("2026-01-02 10:30", "The disk is full"))[0].text


@pytest.mark.parametrize(
    ("lower", "upper", "drawn"),
    [(None, None, [-2, 2]), (-3, 2, [-3, 2]), (None, 2, [2]), (-2, None, [-2])],
)
def test_errors_are_drawn_against_the_limits_that_they_have(by_hand, lower, upper, drawn):
    cell = {"model": "A", "batch": "1", "readings": 9, "mean": -1, "sd": 0.2, "mean_age_years": 6}
    source = by_hand(batch_errors=[cell | {"limit": 2, "lower_limit": lower, "upper_limit": upper}])
    (pair,) = of_kind(batch.errors(source, BATCHES[0] | {"target": 0.95}), Pair)
    layers = pair.charts[0].spec["layer"]
    names = [layer["data"]["values"][0] for layer in layers if layer["mark"]["type"] == "text"]
    assert [name["at"] for name in names] == drawn
    least, most = layers[0]["encoding"]["y"]["scale"]["domain"]
    assert least < min(*drawn, -1.4) and most > max(drawn)
