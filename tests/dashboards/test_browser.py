import csv
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from dashboards.app.frame import PAGES
from dashboards.reports.page import report_page
from dashboards.source import Scope

expect.set_options(timeout=90_000)

# The texts that leave their chart, and the legend's labels that run into another's symbol.
MISPLACED_TEXTS = """() => [...document.querySelectorAll("svg")].flatMap(svg => {
    const box = element => element.getBoundingClientRect(), frame = box(svg);
    const symbols = [...svg.querySelectorAll(".role-legend-symbol path")].map(box);
    const meet = (a, b) =>
        a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    return [...svg.querySelectorAll("text")].filter(text => text.textContent && (
        box(text).left < frame.left - 1 || box(text).right > frame.right + 1
        || text.closest(".role-legend-label") && symbols.some(symbol => meet(symbol, box(text)))
    )).map(text => text.textContent);
})"""


def files_of(home):
    return {path: path.stat().st_mtime_ns for path in home.rglob("*")}


@contextmanager
def served(home, folder, stop=signal.SIGTERM):
    """The real command, which must stop cleanly, having said one line and written nothing."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    before, address = files_of(home), f"http://127.0.0.1:{port}"
    command = [sys.executable, "-m", "pipelines", "dashboard", "--port", str(port), "--home", home]
    server = subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True)
    try:
        assert address in server.stderr.readline()
        yield address
        server.send_signal(stop)
        assert (server.communicate(timeout=60)[1], server.returncode) == ("", 0)
    finally:
        server.kill()
    assert files_of(home) == before


@pytest.fixture
def tab(chromium):
    """A browser tab that must meet no error and no dialog, and ask for nothing from outside."""
    faults = []

    def only_local(route):
        if urlsplit(route.request.url).hostname == "127.0.0.1":
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        tab = browser.new_page(viewport={"width": 1400, "height": 1000})
        tab.set_default_timeout(90_000)
        tab.route("**/*", only_local)
        tab.on("pageerror", lambda error: faults.append(str(error)))
        tab.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        yield tab
        browser.close()
    assert not faults


def settled(tab, title):
    expect(tab.locator("h1")).to_have_text(title)
    expect(tab.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")
    expect(tab.locator('[data-stale="true"]')).to_have_count(0)
    expect(tab.get_by_test_id("stException")).to_have_count(0)
    expect(tab.get_by_text("could not be read")).to_have_count(0)
    expect(tab.locator('[data-testid="stVegaLiteChart"]:not(:has(.role-mark))')).to_have_count(0)


def go(tab, title):
    tab.get_by_test_id("stSidebar").get_by_role("link", name=title).click()
    settled(tab, title)


def pick(tab, box, option):
    tab.get_by_role("combobox", name=box).click()
    tab.keyboard.type(option)
    tab.get_by_role("option", name=option, exact=True).click()


def download(tab, label):
    with tab.expect_download() as coming:
        tab.get_by_role("button", name=label).click()
    return coming.value.path()


def test_a_walk_through_the_demo(tab, demo_home, tmp_path):
    with served(demo_home, tmp_path) as address:
        tab.goto(address)
        settled(tab, "Plan")
        expect(tab.get_by_role("heading", name="The next twelve months, to")).to_be_visible()
        expect(tab.get_by_test_id("stVegaLiteChart").first).to_contain_text("WM-20 · 2014")
        with download(tab, "Work orders").open(encoding="utf-8-sig") as file:
            assert {row["action"] for row in csv.DictReader(file)} == {
                "sample",
                "verify",
                "replace",
            }

        tab.get_by_role("link", name="WM-20 · 2014").first.click()
        settled(tab, "Batch")
        expect(tab.get_by_role("cell", name="Rejected under es-water")).to_be_visible()
        expect(tab.get_by_test_id("stVegaLiteChart").first).to_contain_text("If nothing is done")
        assert "es-water" in download(tab, "for the regulator").read_text()
        tab.get_by_role("spinbutton", name="Price of a replacement").fill("1000000")
        tab.get_by_role("button", name="Try it").click()
        expect(tab.get_by_text("Nothing was stored")).to_be_visible()
        expect(tab.get_by_text(re.compile(r"^1,4\d\d,000,000$")).first).to_be_visible()

        go(tab, "Intervals")
        expect(tab.get_by_test_id("stVegaLiteChart").first).to_contain_text("New meters")
        go(tab, "Batch")
        pick(tab, "Model", "EM-301")
        tab.wait_for_url("**model=EM-301")
        settled(tab, "Batch")
        pick(tab, "Batch", "2015")
        expect(tab.get_by_text("clearly worse than the rest of its model")).to_be_visible()
        for title in reversed(PAGES):
            go(tab, title)
            assert parse_qs(urlsplit(tab.url).query) == {"model": ["EM-301"], "batch": ["2015"]}

        go(tab, "Remaining life")
        tab.get_by_role("tab", name="List of meters").click()
        with download(tab, "rows as CSV").open(encoding="utf-8-sig") as file:
            meters = list(csv.DictReader(file))
        assert len(meters) > 500
        assert {(row["Model"], row["Batch"]) for row in meters} == {("EM-301", "2015")}

        go(tab, "Calculator")
        pick(tab, "Method", "Checks between verifications")
        for label, text in (("Rate", "0.01"), ("Ageing", "0"), ("How many checks", "0")):
            tab.get_by_role("textbox", name=label).first.fill(text)
        tab.get_by_role("button", name="Calculate").click()
        expect(tab.get_by_text("10.54 years").first).to_be_visible()  # −ln(0.9)/0.01
        settled(tab, "Calculator")


def test_a_reports_chart_texts_fit_in_a_wide_font(tab, source_of, demo_home):
    with source_of(demo_home) as source:
        html = report_page(source, Scope("WM-25U"))
    tab.set_content(html.replace("</style>", 'text { font-family: "DejaVu Sans" }</style>'))
    assert tab.locator(".role-legend-label text").count() > 10
    assert tab.evaluate(MISPLACED_TEXTS) == []


def test_odd_text_stays_text_in_links_pages_and_downloads(tab, odd_home, odd, tmp_path):
    with served(odd_home, tmp_path, signal.SIGINT) as address:
        tab.goto(f"{address}/intervals")
        settled(tab, "Intervals")
        with download(tab, "rows as CSV").open(encoding="utf-8-sig") as file:
            worst = next(csv.DictReader(file))
        assert (worst["Model"], worst["Batch"]) == (odd.model, f"'{odd.batch}")
        assert "Assumptions" in download(tab, "the fleet (HTML)").read_text()
        tab.get_by_role("link", name=f"{odd.model} · {odd.batch}").click()
        settled(tab, "Batch")
        assert parse_qs(urlsplit(tab.url).query) == {"model": [odd.model], "batch": [odd.batch]}
        expect(tab.get_by_text("20 of 100", exact=True)).to_be_visible()
        go(tab, "Manufacturers")
        expect(tab.get_by_role("cell", name=odd.maker)).to_be_visible()
        expect(tab.get_by_test_id("stMain").locator("img, script")).to_have_count(0)


def test_an_open_page_fills_when_the_first_build_lands(tab, counts_home, tmp_path):
    home = tmp_path / "home"
    with served(home, tmp_path) as address:
        tab.goto(f"{address}/decisions")
        expect(tab.get_by_text("has no build yet")).to_be_visible()
        expect(tab.get_by_role("dialog")).to_have_count(0)
        home.symlink_to(counts_home)
        expect(tab.get_by_text("192 of 21,100")).to_be_visible()
        home.unlink()


def test_a_taken_port_is_named(metrolife, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = metrolife("dashboard", "--port", port, home=tmp_path)
    assert done.returncode == 1
    assert f"Port {port} is in use" in done.stderr
