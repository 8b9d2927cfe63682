import csv
import random
import shutil
import socket
import time
from datetime import date, timedelta
from uuid import uuid4

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from pipelines import building
from pipelines.cli import build_app
from pipelines.engine.stages import STAGES
from transforms.tables import TABLES
from transforms.warehouse import open_warehouse

HEADER = (
    "model batch manufacturer serial commissioned_on verified_on kind error limit interval_years"
)
# These tell how the records came in, which is all that may differ between equal homes.
PROVENANCE = {"ingest_log", "row_accounts", "builds", "forecast_history", "changes", "validations"}


def _campaign_rows():
    """Simulated meters with a linear drift, verified when new and at 6 and 12 years."""
    rng, campaigns = random.Random(11), ([], [], [])
    for model, maker, ages in (
        ("A", "North", (0, 6, 12)),
        ("B", "South", (0, 6)),
        ("C", "South", (0,)),
    ):
        for number in range(160):
            year = 2008 + number % 2
            born = date(year, 1, 1) + timedelta(rng.randrange(300))
            start, drift = rng.gauss(0, 0.15), rng.gauss(0.02, 0.05)
            for campaign, age in enumerate(ages):
                day, error = born + timedelta(round(age * 365.25)), round(start + drift * age, 3)
                kind = "periodic" if age else "primary"
                campaigns[campaign].append(
                    (model, year, maker, f"{number:04}", born, day, kind, error, 1, 6)
                )
                if abs(error) > 1:
                    break
    return campaigns


@pytest.fixture(scope="session")
def write_records():
    def write(path, rows):
        with path.open("w", newline="") as file:
            csv.writer(file).writerows([HEADER.split(), *rows])
        return path

    return write


@pytest.fixture(scope="session")
def campaign_rows():
    return _campaign_rows()


@pytest.fixture(scope="session")
def campaigns(tmp_path_factory, campaign_rows, write_records):
    """Three files: the second touches models A and B, the third only A."""
    folder = tmp_path_factory.mktemp("campaigns")
    return [
        write_records(folder / f"campaign-{n}.csv", rows) for n, rows in enumerate(campaign_rows)
    ]


@pytest.fixture(scope="session")
def command():
    """Runs a command in this process, which saves the imports. Gives its exit status."""

    def run(*args, home, as_of="2024-01-01"):
        dated = ["--as-of", as_of] if as_of else []
        line = [*map(str, args), "--home", str(home), *dated]
        return build_app(line[0])(line, standalone_mode=False) or 0

    return run


@pytest.fixture
def without_dagster(monkeypatch):
    """`command` takes the same steps by itself. Dagster's log is half of a small build's time."""

    def materialize(home, as_of):
        draft = building.begin(home, str(uuid4()), str(as_of), None, print)
        for stage in STAGES:
            stage.share(draft)
            stage.end(draft)
            if stage.check:
                building.check(draft, stage)
        building.finish(draft)

    monkeypatch.setattr("pipelines.launch.materialize", materialize)


@pytest.fixture(scope="session")
def two_campaigns(built_once, campaigns):
    return built_once("two", "run", *campaigns[:2], "--as-of", "2024-01-01")


@pytest.fixture(scope="session")
def all_campaigns(built_once, campaigns):
    return built_once("all", "run", *campaigns, "--as-of", "2024-01-01")


@pytest.fixture
def home(two_campaigns, tmp_path):
    """A copy of the home with the first two campaigns."""
    return shutil.copytree(two_campaigns, tmp_path / "home")


@pytest.fixture(scope="session")
def query():
    def rows(home, sql):
        with open_warehouse(home) as warehouse:
            return warehouse.execute(sql).fetchall()

    return rows


@pytest.fixture(scope="session")
def assert_same_results():
    def table(warehouse, name):
        frame = pl.DataFrame(warehouse.sql(f"FROM {name} ORDER BY ALL").to_arrow_table())
        return frame.drop("file", "row", "file_number", strict=False)

    def compare(home, other):
        with open_warehouse(home) as ours, open_warehouse(other) as theirs:
            assert table(ours, "forecast_intervals").height
            for name in TABLES.keys() - PROVENANCE:
                left, right = table(ours, name), table(theirs, name)
                if left.schema != right.schema or not left.equals(right):  # quick, and usual
                    assert_frame_equal(left, right, rel_tol=1e-9)

    return compare


@pytest.fixture
def port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.fixture(scope="session")
def wait_for():
    def wait(condition, seconds=240):
        deadline = time.monotonic() + seconds
        while not (found := condition()):
            assert time.monotonic() < deadline, "gave up waiting"
            time.sleep(0.2)
        return found

    return wait
