import statistics

import pytest

from dashboards import words
from dashboards.blocks import Figures, Heading, Pair, Table, Tallies
from dashboards.sections import batch, decisions, life, makers, quality
from dashboards.sections.groups import group, groups
from dashboards.source import FLEET, Scope, scope_named
from methods.errors import InputError


def first(blocks, kind):
    return next(block for block in blocks if isinstance(block, kind))


def figures(blocks):
    return {figure.label: figure.value for figure in first(blocks, Figures).items}


@pytest.fixture
def source(source_of, odd_home):
    with source_of(odd_home) as opened:
        yield opened


def test_the_batch_that_fails_most_comes_first_and_is_counted(source, odd):
    rows, total = groups(source, FLEET, 2)
    assert (rows[0]["model"], rows[0]["decision"], len(rows), total) == (odd.model, "shorten", 2, 4)
    new, in_service = first(decisions.headline(source, FLEET), Tallies).items.values()
    shortened = source.rows("FROM forecast_intervals WHERE decision = 'shorten'")
    assert next(int(cell.text) for cell in new if cell.note == "Shorten") == len(shortened)
    for cells in (new, in_service):
        assert sum(int(cell.text) for cell in cells if cell.decision != "replace") == 4


def test_meters_come_due_six_years_after_their_pass(source):
    blocks = life.coming_due(source, FLEET)
    assert figures(blocks)["In service"] == "375"
    bars = blocks[1].spec["data"]["values"]
    assigned = {b["year"]: b["value"] for b in bars if "assigned" in b["series"] and b["value"]}
    assert assigned == {"2026": 375}


@pytest.mark.parametrize("typed", ["=AB1-007", " =ab 1–007 ", "=АВ1-007"])
def test_a_serial_is_found_in_any_spelling(source, typed):
    blocks = life.instrument(source, typed)
    assert first(blocks, Heading).text == "Shared · ours, serial =AB1-007"
    assert first(blocks, Table).rows[0][0] == "2020-03-01"


@pytest.mark.parametrize("typed", ["=AB1-7", ".*", "[", "\\", "' OR 1=1 --", "^]", "😀", "\u200b"])
def test_a_serial_is_no_pattern(source, typed):
    (block,) = life.instrument(source, typed)
    assert block.text.startswith("No instrument")


def test_rows_are_accounted_for_in_each_scope(source):
    assert [*figures(quality.accounts(source, FLEET)).values()] == ["401", "400", "0", "1"]
    assert [*figures(quality.accounts(source, Scope("Shared"))).values()][:2] == ["201", "200"]


def test_a_scope_is_named_in_any_spelling_or_refused_with_a_hint(source, odd):
    assert scope_named(source, "SHARED", "zenith  works") == Scope("Shared", makers=(odd.rival,))
    with pytest.raises(InputError, match='Did you mean "Zenith Works"'):
        scope_named(source, None, "Zenith")
    with pytest.raises(InputError, match="made no batch of"):
        scope_named(source, "Rivalmeter", odd.maker)
    with pytest.raises(InputError, match="no model"):
        scope_named(source, "", None)


def test_a_model_that_others_also_make_is_left_out_of_a_makers_workload(source, odd):
    blocks = decisions.workload(source, Scope(makers=(odd.rival,)))
    bars = blocks[2].spec["data"]["values"]
    assert (
        next(b["value"] for b in bars if b["year"] == "2026" and "assigned" in b["series"]) == 100
    )
    assert "leaves out 1 model" in blocks[-1].text


def test_a_maker_with_no_counterpart_gets_no_ratio(source_of, counts_home):
    with source_of(counts_home) as source:
        blocks = makers.ranking(source, FLEET)
    assert first(blocks, Heading).text == "Cannot be compared"
    (row,) = first(blocks, Table).rows
    assert row[0] == "Simulated Works" and row[1].startswith("no other make")


def test_a_models_errors_pool_to_those_of_its_readings(source_of, demo_home):
    with source_of(demo_home) as source:
        pairs = batch.errors(source, group(source, Scope("WM-15")))
        readings = source.frame(
            "SELECT error FROM records WHERE model = 'WM-15' AND test_point = 'Q2' "
            "AND kind = 'primary' AND stage = 'as_found'"
        )["error"].to_list()
    drawn = [chart for pair in pairs if isinstance(pair, Pair) for chart in pair.charts]
    spec = next(chart.spec for chart in drawn if "Q2" in chart.about)
    new = spec["layer"][3]["data"]["values"][0]
    assert new["mean"] == pytest.approx(statistics.fmean(readings), abs=1e-6)
    assert new["high"] - new["mean"] == pytest.approx(1.95996 * statistics.stdev(readings), 1e-4)


@pytest.mark.parametrize(
    ("value", "down", "text"),
    [
        (1, False, "1 year"),
        (2.25, False, "2.25 years"),
        (4.58, False, "4.6 years"),
        (4.58, True, "4.5 years"),
        (0.25, True, "3 months"),
        (10 / 365.25, True, "10 days"),
        (1e-5, False, "under a day"),
        (None, False, "–"),
    ],
)
def test_times_read_in_their_best_unit(value, down, text):
    assert words.years(value, down=down) == text


@pytest.mark.parametrize(
    ("figures", "text"),
    [
        ((5.24, 4.58, 5.8), "5.2 years (4.5 to 5.8)"),
        ((2, 0.5, 3), "2 years (6 months to 3 years)"),
        ((1 / 365, 1e-5, 5 / 365), "1 day (under a day to 5 days)"),
        ((20, 9, None), "20 years (at least 9 years)"),
        ((None, 30, None), "at least 30 years"),
    ],
)
def test_a_forecast_reads_with_its_bounds(figures, text):
    assert words.forecast(*figures) == text


def test_a_share_is_never_rounded_to_certainty():
    told = [words.percent(share) for share in (0, 1e-5, 0.95, 0.99999, 1)]
    assert told == ["0%", "under 0.1%", "95%", "over 99.9%", "100%"]
