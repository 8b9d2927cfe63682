import io
import re
import zipfile
from datetime import datetime
from html.parser import HTMLParser

import openpyxl
import pytest

from dashboards.reports.page import report_page
from dashboards.reports.workbook import write_report_workbook
from dashboards.source import FLEET, Scope, manufacturers


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


def workbook_bytes(source, scope):
    write_report_workbook(source, scope, file := io.BytesIO())
    return file


@pytest.mark.parametrize("home", ["demo_home", "register_home", "counts_home", "odd_home"])
def test_the_page_stands_alone_and_states_its_basis(request, source_of, home):
    with source_of(request.getfixturevalue(home)) as source:
        html = report_page(source, FLEET)
    page = Page(html)
    assert "svg" in page.tags
    assert not {"script", "img", "link", "iframe", "a"} & set(page.tags)
    assert not re.search(r"https?://|@import", html)
    names = [value for name, value in page.attributes if name == "id"]
    assert len(names) == len(set(names))
    assert set(re.findall(r"url\(#([^)]+)\)", html)) <= set(names)
    for part in ("Data used and set aside", "Method", "Assumptions", "Intervals", "Number 1, made"):
        assert part in page.text
    assert "95% of meters" in page.text and "95% for each bound" in page.text
    assert ("Simulated data" in page.text) == (home == "demo_home")


def test_the_workbook_opens_with_the_twelve_months(source_of, demo_home):
    with source_of(demo_home) as source:
        book = openpyxl.load_workbook(workbook_bytes(source, Scope("WM-20")), read_only=True)
        due = source.frame("FROM plan WHERE model = 'WM-20' AND due_on <= '2027-12-01'")
    assert book.sheetnames[:3] == ["About", "Next twelve months", "Plan"]
    assert (
        f"costs {due['cost'].sum():,.0f} " in dict(book["About"].values)["The next twelve months"]
    )
    assert len(list(book["Next twelve months"].values)) - 1 == len(due) > 0


def test_the_registers_summary_advises_no_interval_of_days_or_two_months(register_home):
    printed = register_home.with_suffix(".txt").read_text().partition("Warning:")[0]
    assert "THE NEXT TWELVE MONTHS" in printed and "verifications" in printed
    assert not re.search(
        r"(shorten|assign) (under a day|[\d.]+ days?|[12](\.\d)? months?)", printed
    )


def test_an_earlier_releases_build_gives_every_report(source_of, earlier_home):
    with source_of(earlier_home) as source:
        maker = next(iter(manufacturers(source).values()))
        for scope in (FLEET, Scope(makers=maker)):
            assert "will add the plan" in Page(report_page(source, scope)).text
            book = openpyxl.load_workbook(workbook_bytes(source, scope), read_only=True)
            assert "will add the plan" in dict(book["About"].values)["The next twelve months"]


def test_users_text_reads_as_it_was_written(source_of, odd_home, odd):
    with source_of(odd_home) as source:
        page = Page(report_page(source, Scope(odd.model)))
    assert f"Verification plan and intervals: model {odd.model}" in page.text
    assert odd.batch in page.text and odd.cause in page.text
    assert "script" not in page.tags and "Rivalmeter" not in page.text


def test_a_manufacturers_reports_name_no_other(source_of, odd_home, odd):
    def texts(source, scope):
        with zipfile.ZipFile(workbook_bytes(source, scope)) as book:
            sheets = "".join(book.read(name).decode() for name in book.namelist())
        return [report_page(source, scope).lower(), sheets.lower()]

    with source_of(odd_home) as source:
        fleet, own = texts(source, FLEET), texts(source, Scope(makers=(odd.maker,)))
    for word in ("zenith", "rivalmeter", "theirs"):
        assert all(word in text for text in fleet)
        assert not any(word in text for text in own)
    assert all("acme" in text and ">shared" in text for text in own)


def test_the_workbook_has_real_numbers_and_dates_and_no_formula(source_of, odd_home, odd):
    with source_of(odd_home) as source:
        book = openpyxl.load_workbook(workbook_bytes(source, FLEET))
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    worst = dict(zip(*list(book["Batches"].values)[:2], strict=True))
    assert (worst["Model"], worst["Batch"]) == (odd.model, odd.batch)
    assert (worst["Tested"], worst["Failed"], worst["Assigned interval, years"]) == (100, 20, 6)
    assert worst["New meters: decision"] == "Shorten"
    too_short = worst["In service: interval, years"] < 0.25
    assert worst["In service: decision"] == ("Repair or replace" if too_short else "Shorten")
    header, *meters = book["Meters in service"].values
    assert len(meters) == 375
    assert meters[0][header.index("Last verified")] == datetime(2020, 3, 1)
    assert dict(book["About"].values)["Target"].startswith("95%")


@pytest.mark.parametrize("home", ["register_home", "counts_home"])
def test_the_workbook_lists_every_batch(request, source_of, home):
    with source_of(request.getfixturevalue(home)) as source:
        book = openpyxl.load_workbook(workbook_bytes(source, FLEET), read_only=True)
        assert len(list(book["Batches"].values)) - 1 == len(source.frame("FROM batches"))


@pytest.mark.parametrize(("name", "start"), [("r.HTML", b"<!doctype html>"), ("r.xlsx", b"PK")])
def test_the_command_writes_by_the_ending(metrolife, counts_home, tmp_path, name, start):
    done = metrolife("report", "--output", tmp_path / name, "--model", "counted", home=counts_home)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
    assert (tmp_path / name).read_bytes().startswith(start)


def test_a_refused_report_leaves_the_old_file(metrolife, counts_home, tmp_path):
    (old := tmp_path / "r.html").write_text("old")
    done = metrolife("report", "--output", old, "--model", "Countd", home=counts_home)
    assert done.returncode == 1 and 'Did you mean "Counted"?' in done.stderr
    assert metrolife("report", "--output", tmp_path / "r.pdf", home=counts_home).returncode == 2
    assert list(tmp_path.iterdir()) == [old] and old.read_text() == "old"
