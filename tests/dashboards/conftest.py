import csv
import shutil
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from types import SimpleNamespace

import polars as pl
import pytest
from streamlit.testing.v1 import AppTest

from dashboards.source import Source
from transforms.tables import TABLES
from transforms.warehouse import open_warehouse

ODD = SimpleNamespace(
    model="<img src=x onerror=alert(1)> **M** $x$ {batches}'; DROP TABLE batches; --",
    batch='=1+1 & "b" [a](b) #?',
    maker="@Acme <script>alert(2)</script>",
    cause="</text></svg><script>alert(3)</script>",
    rival="Zenith Works",
)


@pytest.fixture(scope="session")
def odd():
    return ODD


@pytest.fixture(scope="session")
def odd_home(built_once, tmp_path_factory):
    """Text that means something in HTML, Markdown, SQL and spreadsheets, from two manufacturers.

    Each batch has 100 meters, verified once in 2020 at age 6. Both makers make the model Shared,
    the file is named after the rival, and so is a cause of failure.
    """
    batches = [
        (ODD.model, ODD.batch, ODD.maker, 20, ODD.cause),
        ("Shared", "ours", ODD.maker, 2, "seal fitted by ZENITH"),
        ("Shared", "theirs", ODD.rival, 3, "worn"),
        ("Rivalmeter", "first", ODD.rival, 0, ""),
    ]
    path = tmp_path_factory.mktemp("odd") / "Zenith Works and others.csv"
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        header = "model batch manufacturer serial commissioned_on verified_on result failure_cause"
        writer.writerow([*header.split(), "interval_years"])
        for number, (model, batch, maker, failed, cause) in enumerate(batches):
            for meter in range(100):
                verdict = ("fail", cause) if meter < failed else ("pass", "")
                serial = f"=AB{number}-{meter:03}"
                writer.writerow(
                    [model, batch, maker, serial, "2014-03-01", "2020-03-01", *verdict, 6]
                )
        writer.writerow(["Rivalmeter", "first", ODD.rival, "x", "", ODD.rival, "pass", "", 6])
    return built_once("odd", "run", path, "--as-of", "2021-01-01")


@pytest.fixture(scope="session")
def source_of():
    @contextmanager
    def opened(home):
        with open_warehouse(home) as warehouse:
            yield Source(warehouse)

    return opened


@pytest.fixture(scope="session")
def by_hand():
    """A source as of 2025-01-01 from rows in memory. The columns left out of a row are null."""

    def make(settings="", **tables):
        tables["builds"] = [{"build": 1, "as_of": date(2025, 1, 1), "settings": settings}]
        return Source.of(
            {
                name: pl.from_dicts(rows, TABLES[name].schema) if isinstance(rows, list) else rows
                for name, rows in tables.items()
            }
        )

    return make


@pytest.fixture(scope="session")
def earlier_home(tmp_path_factory):
    """A home last built by the release that had no plan."""
    folder = tmp_path_factory.mktemp("earlier")
    archive = Path(__file__).parents[1] / "pipelines" / "homes" / "format-1.tar.gz"
    shutil.unpack_archive(archive, folder, filter="data")
    return folder / "home"


@pytest.fixture
def page(monkeypatch):
    """Runs one page on a home, with a selection in its address."""
    # For each page, Streamlit would search every installed package for components. We use none.
    scanner = "streamlit.components.v2.manifest_scanner.scan_component_manifests"
    monkeypatch.setattr(scanner, list)

    def script(title):
        from dashboards.app.frame import page

        page(title)

    def run(title, home, state=None, **address):
        monkeypatch.setenv("METROLIFE_HOME", str(home))
        app = AppTest.from_function(script, args=(title,), default_timeout=120)
        app.query_params.update(address)
        for key, value in (state or {}).items():
            app.session_state[key] = value
        return app.run()

    return run


@pytest.fixture(scope="session")
def shown():
    """The HTML of a page that ran without a fault."""

    def html(app):
        assert not app.exception, app.exception[0].stack_trace
        text = "\n".join(element.proto.body for element in app.get("html"))
        assert "could not be read" not in text and "another version" not in text, text
        return text

    return html


@pytest.fixture(scope="session")
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("the browser tests need Chromium on the PATH")
    return path
