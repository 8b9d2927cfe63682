import os
import subprocess
import sys
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

COUNTS = """\
model,batch,manufacturer,age_years,tested,failed,interval_years
Paper,all,,9.5,21100,192,8
Counted,2008,Simulated Works,8,4000,70,8
Counted,2008,Simulated Works,16,3900,260,8
Counted,2015,Simulated Works,8,20,1,8
"""

# These start the command line, a build, a page, a browser or a server.
SLOW_FIXTURES = {"metrolife", "command", "page", "chromium", "port", "postgres"}


@pytest.hookimpl(tryfirst=True)  # before `-m` selects by the mark
def pytest_collection_modifyitems(items):
    """Marks as slow every test that needs a slow fixture, directly or through another."""
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def shared_data():
    """The real verification files, which are not part of the project."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real verification files are not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def metrolife():
    """Runs the real command, and gives its CompletedProcess."""

    def run(*args, home=None, **options):
        command = [sys.executable, "-m", "pipelines", *map(str, args)]
        command += ["--home", str(home)] if home else []
        return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)

    return run


@pytest.fixture(scope="session")
def built_once(tmp_path_factory, metrolife):
    """Builds a home that all the test workers share, so no test may write to it."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def build(name, *args):
        home, printed = base / f"{name}-home", base / f"{name}-home.txt"
        with FileLock(base / f"{name}.lock"):
            if not printed.exists():
                done = metrolife(*args, home=home)
                assert done.returncode == 0, done.stderr
                printed.write_text(done.stdout)
        return home

    return build


@pytest.fixture(scope="session")
def demo_home(built_once):
    return built_once("demo", "demo")


@pytest.fixture(scope="session")
def register_home(built_once, shared_data):
    export = shared_data / "arshin" / "plant-2024-04.xlsx"
    return built_once("register", "run", export, "--as-of", "2024-06-01")


@pytest.fixture(scope="session")
def counts_home(built_once, tmp_path_factory):
    counts = tmp_path_factory.mktemp("counts") / "counts.csv"
    counts.write_text(COUNTS)
    return built_once("counts", "run", counts, "--as-of", "2025-01-01")


@pytest.fixture(autouse=True)
def main_module_is_put_back():
    """Streamlit's AppTest leaves its script as `__main__`, which a spawned process then runs."""
    main = sys.modules["__main__"]
    yield
    sys.modules["__main__"] = main
