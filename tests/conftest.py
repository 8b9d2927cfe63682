import gc
import multiprocessing.forkserver
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from types import ModuleType

import pytest
from filelock import FileLock
from hypothesis import is_hypothesis_test, settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

COUNTS = """\
model,batch,manufacturer,age_years,tested,failed,interval_years
Paper,all,,9.5,21100,192,8
Counted,2008,Simulated Works,8,4000,70,8
Counted,2008,Simulated Works,16,3900,260,8
Counted,2015,Simulated Works,8,20,1,8
"""

# As sitecustomize.py, every process loads this.
# Writing the file that the home's `fault` names then fails.
FAULTY = """
import pathlib

def failing(write):
    def written(path, *args, **options):
        for fault in (folder / "fault" for folder in path.parents):
            if fault.is_file() and fault.read_text() == path.name:
                raise MemoryError(path.name)
        return write(path, *args, **options)
    return written

for name in ("touch", "write_text"):
    setattr(pathlib.Path, name, failing(getattr(pathlib.Path, name)))
"""
# The command, in a forked process whose output goes to files.
FORKED = """
import os, sys
os.environ.update(environ)
for number, path in enumerate(outputs, 1):
    os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), number)
sys.argv[1:] = line
exec(prelude)
from pipelines.cli import main
main()
"""

# As the command does: the libraries' millions of objects make each full collection slow.
gc.set_threshold(200_000, 20, 100)

# These start the command line, a build, a page, a browser or a server.
SLOW_FIXTURES = {"metrolife", "command", "page", "chromium", "port", "postgres"}
# Each of these takes many seconds of its own.
SLOW_FILES = {
    "benchmarks/test_alarms.py",
    "benchmarks/test_speed.py",
    "dashboards/test_reports.py",
    "pipelines/test_expectations.py",
    "pipelines/test_preview.py",
    "python/test_against_run.py",
    "transforms/forecast/test_any_input.py",
}
# These start first, so that no worker is left alone with one at the end.
LONGEST_FILES = {
    "test_browser.py",
    "test_campaigns.py",
    "test_executors.py",
    "test_faults.py",
    "test_guide.py",
    "test_pages.py",
    "test_serve.py",
}


@pytest.hookimpl(tryfirst=True)  # before `-m` selects by the mark
def pytest_collection_modifyitems(items):
    """Marks as slow the slow files, the property tests, and all that need a slow fixture.

    Also puts the longest files first.
    """
    files = {Path(__file__).parent / name for name in SLOW_FILES}
    for item in items:
        explores = is_hypothesis_test(item.obj)
        if item.path in files or explores or SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)
    items.sort(key=lambda item: item.path.name not in LONGEST_FILES)


@pytest.fixture(scope="session")
def shared_data():
    """The real verification files, which are not part of the project."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real verification files are not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def fault_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faulty")
    (folder / "sitecustomize.py").write_text(FAULTY)
    return folder


@pytest.fixture(scope="session")
def forking(fault_folder):
    """Starts processes that have done their imports. Dagster's executor shares its server."""
    from pipelines.executors import PRELOADED

    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["pipelines.cli.run", "pipelines.launch", *PRELOADED])
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(fault_folder), prepend=os.pathsep)
        multiprocessing.forkserver.ensure_running()
    return context


@pytest.fixture(scope="session")
def forked(forking, tmp_path_factory):
    """Runs the command in a process that has done its imports, after the code in `prelude`."""

    def run(*args, prelude=""):
        folder, line = tmp_path_factory.mktemp("printed"), list(map(str, args))
        outputs = [folder / "stdout", folder / "stderr"]
        given = {"line": line, "outputs": outputs, "prelude": prelude, "environ": dict(os.environ)}
        process = forking.Process(target=exec, args=(FORKED, given))
        with pytest.MonkeyPatch.context() as patch:  # or it would run pytest's script, or a page's
            patch.setitem(sys.modules, "__main__", ModuleType("__main__"))
            process.start()
        try:
            process.join(600)
            assert process.exitcode is not None, f"{line} did not end"
        finally:
            process.kill()
        printed = [path.read_text(encoding="utf-8") for path in outputs]
        return subprocess.CompletedProcess(line, process.exitcode, *printed)

    return run


@pytest.fixture(scope="session")
def metrolife(forked):
    """Runs the real command, and gives its CompletedProcess.

    It is forked, which saves seconds of imports. With any of `subprocess.run`'s options it starts
    afresh.
    """

    def run(*args, home=None, **options):
        args += ("--home", home) if home else ()
        if not options:
            return forked(*args)
        command = [sys.executable, "-m", "pipelines", *map(str, args)]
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


class Postgres:
    """A PostgreSQL server of the tests' own, which listens on 127.0.0.1 only."""

    password = "hunter2-Zq7"

    def __init__(self, programs, folder):
        # PostgreSQL will not run as root.
        self._user = "postgres" if os.geteuid() == 0 else None
        self._programs, self._folder = programs, folder
        with socket.create_server(("127.0.0.1", 0)) as server:
            self.port = server.getsockname()[1]
        self.url = f"postgresql://shop:{self.password}@127.0.0.1:{self.port}/postgres"
        (folder / "password").write_text(self.password)
        if self._user:
            for path in (folder, folder / "password"):
                shutil.chown(path, self._user)
        access = ["-U", "shop", "-A", "scram-sha-256", "--pwfile", "password"]
        self._run("initdb", *access, "--no-sync", "--no-locale", "-E", "UTF8")

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k '' -F"
        self._run("pg_ctl", "start", "--wait", "-l", "log", "-o", options)

    def stop(self):
        if (self._folder / "data" / "postmaster.pid").exists():
            self._run("pg_ctl", "stop", "--wait", "-m", "fast")

    def execute(self, statement):
        import psycopg

        with psycopg.connect(self.url) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def _run(self, program, *args):
        line = [self._programs / program, "-D", "data", *args]
        done = subprocess.run(line, cwd=self._folder, user=self._user, capture_output=True)
        assert done.returncode == 0, done.stderr


@pytest.fixture(scope="module")
def postgres():
    """A running server. A test that stops it must start it again."""
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = debian[-1] if debian else shutil.which("initdb")
    if initdb is None:
        pytest.skip("these tests need a PostgreSQL server installed: apt-get install postgresql")
    pytest.importorskip("psycopg", reason="the PostgreSQL tests need the extra `postgresql`")
    # Not under pytest's own folder, which no other user may enter.
    with tempfile.TemporaryDirectory(prefix="metrolife-postgres-") as folder:
        server = Postgres(Path(initdb).resolve().parent, Path(folder))
        try:
            server.start()
            yield server
        finally:
            server.stop()


@pytest.fixture(autouse=True)
def main_module_is_put_back():
    """Streamlit's AppTest leaves its script as `__main__`, which a spawned process then runs."""
    main = sys.modules["__main__"]
    yield
    sys.modules["__main__"] = main
