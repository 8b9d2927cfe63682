import json
import shutil

import altair as alt
import pytest
import vl_convert
from markupsafe import escape

from dashboards.app.frame import PAGES
from transforms.home import Home
from transforms.home.failure import note_failure

ON_A_BUILD = [title for title, content in PAGES.items() if content]
TABS = ["List of meters", "One instrument", "Margins"]


def charts(app):
    return [json.loads(chart.proto.spec) for chart in app.get("vega_lite_chart")]


@pytest.mark.parametrize(
    "home", ["demo_home", "register_home", "counts_home", "odd_home", "earlier_home"]
)
def test_every_page_renders_and_vega_draws_its_charts(request, page, shown, home):
    home = request.getfixturevalue(home)
    views = [(title, None) for title in ON_A_BUILD]
    specs = {}
    for title, tab in views + [("Remaining life", tab) for tab in TABS]:
        app = page(title, home, {"life_tab": tab} if tab else None)
        assert f">{title}</h1>" in shown(app)
        specs |= {json.dumps(spec): spec for spec in charts(app)}
    for spec in specs.values():
        assert "role-mark" in vl_convert.vegalite_to_svg(spec | {"width": 600})


@pytest.mark.parametrize("title", ["Plan", "Batch"])
def test_an_earlier_releases_build_says_that_a_run_adds_the_plan(page, shown, earlier_home, title):
    assert "<code>metrolife run</code> will add the plan" in shown(page(title, earlier_home))


def test_a_blocked_run_shows_on_every_page_even_with_no_build(page, shown, tmp_path):
    home = Home.open(tmp_path)
    home.cache.mkdir()
    note_failure(home, "The disk is full.")
    assert "Data quality says why" in shown(page("Plan", tmp_path))
    assert "The disk is full." in shown(page("Data quality", tmp_path))


def test_charts_follow_the_schema(page, demo_home):
    specs = [s for title in ("Batch", "Manufacturers") for s in charts(page(title, demo_home))]
    assert len(specs) > 4
    for spec in specs:
        alt.LayerChart.validate(spec)


@pytest.mark.parametrize("title", ON_A_BUILD)
def test_an_empty_home_says_what_to_run_and_stays_unmade(page, shown, tmp_path, title):
    app = page(title, tmp_path / "no such")
    assert "has no build yet" in shown(app)
    assert app.code[0].value == f"metrolife run FILE --home '{tmp_path / 'no such'}'"
    assert not list(tmp_path.iterdir())


def test_a_damaged_warehouse_is_explained(page, counts_home, tmp_path):
    home = shutil.copytree(counts_home, tmp_path / "home")
    next(home.glob("builds/*/warehouse.duckdb")).write_bytes(b"not a database" * 1000)
    app = page("Intervals", home)
    assert not app.exception
    assert "builds it again" in app.get("html")[1].proto.body


def test_a_new_build_shows_with_its_changes(page, shown, metrolife, counts_home, tmp_path):
    home = shutil.copytree(counts_home, tmp_path / "home")
    app = page("Intervals", home)
    assert "This is the first build" in shown(app)
    more = tmp_path / "more.csv"
    more.write_text(
        "model,batch,age_years,tested,failed,interval_years\nCounted,2008,4,900,400,8\n"
    )
    assert metrolife("run", more, "--as-of", "2025-01-01", home=home).returncode == 0
    text = shown(app.run())
    assert "Build 2" in text and "730 of 8,800" in text and "New records" in text
    (*_, history) = charts(page("Batch", home, model="Counted", batch="2008"))
    assert "2: 2025-01-01" in vl_convert.vegalite_to_svg(history | {"width": 600})


@pytest.mark.parametrize("title", ON_A_BUILD)
def test_only_simulated_data_is_marked(page, shown, demo_home, odd_home, title):
    assert "Simulated data" in shown(page(title, demo_home))
    assert "imulated" not in shown(page(title, odd_home))


def test_the_papers_figures_are_not_marked_as_simulated(page, shown, demo_home):
    text = shown(page("Batch", demo_home, model="Serenkov 2025"))
    assert "192 of 21,100" in text and "Simulated data" not in text


def test_users_text_is_escaped_and_never_markdown(page, shown, odd_home, odd):
    for title in ON_A_BUILD:
        app = page(title, odd_home, model=odd.model, batch=odd.batch)
        assert "<img" not in shown(app) and "<script" not in shown(app)
        assert not app.markdown and not app.caption
    assert escape(f"{odd.model} · {odd.batch}") in shown(page("Intervals", odd_home))


def test_the_address_selects_the_batch_and_follows_the_boxes(page, shown, odd_home, odd):
    app = page("Batch", odd_home, model=odd.model, batch=odd.batch)
    text = shown(app)
    assert "20 of 100" in text and "New meters" in text and "Meters in service" in text
    app.selectbox(key="chosen_model").set_value("Shared").run()
    assert "5 of 200" in shown(app)
    app.selectbox(key="chosen_batch").set_value("theirs").run()
    assert "3 of 100" in shown(app)
    assert "theirs" in app.query_params["batch"]


def test_another_sample_size_is_tried_and_a_bad_one_explained(page, shown, demo_home):
    app = page("Batch", demo_home, model="EM-210", batch="2016")
    size, price = app.number_input[0], app.number_input[2]

    def tried():
        return shown(app.button[0].click().run())

    size.set_value(333)
    assert "Sample 333" in (text := tried()) and "19,980" in text  # at 60 each
    app.number_input[0].set_value(99_999)
    assert "must be 1 to" in tried()
    app.number_input(price.key).set_value(0.0)
    assert "must be above zero" in tried()


def test_a_stale_link_says_so(page, shown, odd_home):
    assert "does not have the batch" in shown(page("Batch", odd_home, model="Shared", batch="x"))
    assert "does not have the batch" not in shown(page("Batch", odd_home, model="Shared"))


def test_a_batch_with_too_few_tested_shows_its_models_curve(page, shown, counts_home):
    assert "whole model" in shown(page("Batch", counts_home, model="Counted", batch="2015"))


def test_the_list_of_meters_follows_the_selection_and_the_date(page, odd_home):
    state = {"life_tab": "List of meters"}
    app = page("Remaining life", odd_home, state, model="Shared", batch="ours")
    assert sorted(app.dataframe[0].value["Serial"]) == [f"=AB1-{n:03}" for n in range(2, 100)]
    app.date_input[0].set_value("2020-01-01")
    app.session_state["life_tab"] = "List of meters"
    assert app.run().dataframe[0].value.empty
