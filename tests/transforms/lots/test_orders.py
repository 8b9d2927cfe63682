import shutil
from datetime import date, timedelta
from hashlib import sha256
from pathlib import Path

import polars as pl
import pytest

from dashboards.planning.orders import orders_summary
from dashboards.source import Source
from transforms.lots.orders import work_orders
from transforms.tables import TABLES

TODAY, YEAR_ON, FAR = date(2026, 1, 1), date(2027, 1, 1), date(2040, 1, 1)
SERIALS = [f"{n:03}" for n in range(100)]


def filled(name, rows):
    frame = pl.DataFrame(rows).with_columns(model=pl.lit("M"), batch=pl.lit("B"))
    return TABLES[name].conform(pl.concat([TABLES[name].empty(), frame], how="diagonal_relaxed"))


def step(action, due_on, meters, **more):
    usual = {"cost": 1.0 * meters, "needs_approval": False, "reason": "Because."}
    return usual | {"action": action, "due_on": due_on, "meters": meters} | more


def orders(*steps, due=FAR, settings="", until=YEAR_ON, tested=7, serials=SERIALS):
    """The orders of one batch whose meters fall due a day apart, and the text for them."""
    meters = [{"serial": s, "due_on": due + timedelta(n)} for n, s in enumerate(serials)]
    rows = {
        "plan": [each | {"step": number} for number, each in enumerate(steps, 1)],
        "remaining_life": meters[::-1],
        "batch_life": [{"in_service": len(meters)}],
        "batches": [{"tested": tested, "simulated": False}],
        "builds": [{"build": 1, "as_of": TODAY, "settings": f"[models.M]\n{settings}"}],
    }
    source = Source.of({name: filled(name, each) for name, each in rows.items()})
    made = work_orders(source.warehouse, source.settings, until)
    text = " ".join(orders_summary(source, made, made.totals()).split())
    return pl.concat(list(made.rows())), text


def ranked(seed):
    return sorted(SERIALS, key=lambda serial: sha256(f"{seed}|M||{serial}".encode()).hexdigest())


@pytest.mark.parametrize("tested", [0, 7])
def test_a_sample_is_the_documented_draw_with_its_spares_last(tested):
    rows, _ = orders(step("sample", date(2026, 5, 1), 10, spares=2), tested=tested)
    assert " ".join(rows.columns) == "model batch variant serial action due_on spare seed"
    assert rows["serial"].to_list() == ranked(tested)[:12]
    assert rows["spare"].to_list() == [False] * 10 + [True] * 2
    assert set(rows["action", "due_on", "seed"].rows()) == {("sample", date(2026, 5, 1), tested)}


@pytest.mark.parametrize("action", ["verify", "replace"])
def test_the_other_actions_list_every_meter(action):
    rows, text = orders(step(action, YEAR_ON, 100))
    assert rows["serial"].to_list() == SERIALS
    assert set(rows["action", "spare", "seed"].rows()) == {(action, False, None)}
    assert f"{action.title()} 100 meters. That costs 100 verifications." in text


def test_a_step_after_the_period_gives_no_orders():
    rows, text = orders(step("replace", date(2027, 1, 2), 100))
    assert rows.is_empty() and "No step falls due. The first is on 2027-01-02." in text


def test_a_step_that_depends_on_a_sample_is_only_likely():
    rows, text = orders(step("sample", TODAY, 10), step("replace", YEAR_ON, 100))
    assert rows["action"].to_list() == ["sample"] * 10
    assert "replace 100 meters" in text.partition("LIKELY TO FOLLOW")[2]


def test_verifications_go_on_through_the_meters_not_yet_reached():
    days = date(2026, 2, 1), date(2026, 8, 1), date(2026, 12, 1)
    rows, _ = orders(*map(step, ["verify"] * 3, days, (30, 70, 30)))
    assert rows["serial"].to_list() == SERIALS
    assert rows["due_on"].to_list() == [days[0]] * 30 + [days[1]] * 70


def test_without_approval_each_meter_is_visited_once_and_by_its_own_date():
    due, visit = date(2026, 11, 13), date(2026, 12, 1)  # The first 50 fall due within the year.
    sample = step("sample", visit, 10, spares=6, needs_approval=True, approval_saves=90.0)
    rows, text = orders(sample, due=due)
    drawn, spares = ranked(7)[:10], ranked(7)[10:16]
    assert rows["serial"].is_unique().all()
    for serial, action, day, spare in rows["serial", "action", "due_on", "spare"].rows():
        own = due + timedelta(int(serial))
        if serial in drawn:
            assert (action, day, spare) == ("sample", min(own, visit), False)
        elif own <= YEAR_ON:
            assert (action, day, spare) == ("verify", own, False)
        else:
            assert serial in spares and (action, day, spare) == ("sample", visit, True)
    assert set(rows["serial"]) == {*SERIALS[:50], *drawn, *spares}
    assert "Approval would save 90 verifications" in text and "may_extend = true" in text


def test_own_dates_count_though_the_planned_visit_is_after_the_period():
    rows, _ = orders(step("sample", FAR, 10, needs_approval=True), due=date(2025, 1, 1))
    assert rows["action"].to_list() == ["verify"] * 100 and rows["due_on"][0] == date(2025, 1, 1)


@pytest.mark.parametrize("permit", ["may_extend = true", 'scheme = "es-water"'])
def test_with_a_permit_only_the_plan_counts(permit):
    rows, text = orders(step("sample", YEAR_ON, 10), due=TODAY, settings=permit)
    assert rows.height == 10 and "APPROVAL" not in text


def test_a_replacement_is_brought_forward_by_a_year_at_most():
    late = step("replace", date(2027, 2, 1), 100, needs_approval=True)
    rows, _ = orders(late, due=TODAY, until=FAR)
    assert rows.sort("serial")["action"].to_list() == ["verify"] * 31 + ["replace"] * 69
    assert rows.sort("serial")["due_on"].to_list() == [TODAY + timedelta(n) for n in range(100)]


def test_meters_long_overdue_are_not_verified_in_place_of_a_replacement_that_is_due():
    rows, _ = orders(step("replace", TODAY, 100), due=date(2020, 1, 1))
    assert rows["action", "due_on"].rows() == [("replace", TODAY)] * 100


def test_a_sample_that_cannot_be_filled_says_so():
    rows, text = orders(step("sample", TODAY, 10), serials=["1", "2", *[None] * 20])
    assert sorted(rows["serial"]) == ["1", "2"] and "Only 2 can be drawn" in text


@pytest.mark.slow
def test_a_home_of_the_earlier_release_is_told_that_a_run_adds_the_plan(metrolife, tmp_path):
    stored = Path(__file__).parents[2] / "pipelines" / "homes" / "format-1.tar.gz"
    shutil.unpack_archive(stored, tmp_path, filter="data")
    done = metrolife("plan", "--output", tmp_path / "orders.csv", home=tmp_path / "home")
    assert done.returncode == 1 and "`metrolife run` will add the plan" in done.stderr
    assert not (tmp_path / "orders.csv").exists()
