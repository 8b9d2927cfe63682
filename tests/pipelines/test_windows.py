"""Windows' ways, simulated. Windows itself is not run."""

import codecs
import errno
import io
import logging
import os
import subprocess
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from pipelines import cli
from pipelines.cli import building
from transforms.home import Home, intake
from transforms.home.inbox import settled_files

MODEL = "Счётчик-水"
# With 260 characters in all, this leaves 160 for the home's own path.
LONGEST_PATH = 100
# The real command, noting the path of every file operation.
WATCHED = """
import os, sys
log = open(sys.argv.pop(1), "w", encoding="utf-8")
def watch(event, args):
    if event in ("open", "os.mkdir", "os.rename", "os.link", "os.remove"):
        print(*(a for a in args[:2] if isinstance(a, (str, os.PathLike))), sep="\\n", file=log)
        log.flush()
sys.addaudithook(watch)
# Python's libraries open some files from native code, so look again before a folder goes.
import shutil
remove = shutil.rmtree
def listed(folder, *args, **options):
    for parent, _, names in os.walk(folder):
        watch("open", [parent])
        for name in names:
            watch("open", [os.path.join(parent, name)])
    remove(folder, *args, **options)
shutil.rmtree = listed
for stream in (sys.stdout, sys.stderr):
    stream.reconfigure(encoding="cp1252", errors="strict")
from pipelines.cli import main
main()
"""


@pytest.fixture(scope="module")
def desktop(tmp_path_factory, campaign_rows, write_records):
    """One run, redirected under a narrow code page, in a folder that a browser might have named."""
    folder = tmp_path_factory.mktemp("desktop")
    rows = [(MODEL, *row[1:]) for campaign in campaign_rows for row in campaign if row[0] == "A"]
    file = write_records(folder / f"{'long name ' * 12}.csv", [*rows, [MODEL, *"?" * 9]])
    home, log = folder / "My%20Documents" / "home", folder / "paths.txt"
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONIOENCODING"}
    line = [sys.executable, "-c", WATCHED, log, "run", file, "--home", home]
    done = subprocess.run(line, capture_output=True, env=environment)
    paths = [*map(Path, log.read_text("utf-8").splitlines()), *home.rglob("*")]
    return SimpleNamespace(home=home, done=done, paths=paths)


@pytest.mark.slow
def test_a_run_prints_any_name_under_a_narrow_code_page(desktop):
    assert desktop.done.returncode == 0, desktop.done.stderr
    assert MODEL in desktop.done.stdout.decode()


@pytest.mark.slow
def test_paths_below_the_home_are_short(desktop):
    below = [p.relative_to(desktop.home) for p in desktop.paths if p.is_relative_to(desktop.home)]
    assert any(path.parts[:1] == ("work",) and len(path.parts) > 3 for path in below)
    assert not {str(path) for path in below if len(str(path)) > LONGEST_PATH}


class Stream(io.RawIOBase):
    """A redirected stream, which fails with an error if it is given one."""

    def __init__(self, error=None):
        self.error, self.written = error, b""

    def writable(self):
        return True

    def write(self, data):
        if self.error:
            raise OSError(self.error, os.strerror(self.error))
        self.written += bytes(data)
        return len(data)


@pytest.fixture
def main(monkeypatch):
    """Runs the command in this process, with standard output in cp1252. Gives its exit status."""

    def run(*args, output):
        with monkeypatch.context() as patched:
            patched.setattr(cli, "gc", SimpleNamespace(set_threshold=lambda *_: None, freeze=int))
            patched.setattr(sys, "argv", ["metrolife", *map(str, args)])
            patched.setattr(sys, "stdout", io.TextIOWrapper(output, "cp1252"))
            with pytest.raises(SystemExit) as ended:
                cli.main()
        return ended.value.code

    return run


def test_an_encoding_that_the_user_chose_is_kept(main, monkeypatch, tmp_path):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    (home := tmp_path / "é水").mkdir()
    assert main("status", "--home", home, output=(output := Stream())) == 0
    assert b"\xe9\\u6c34" in output.written


@pytest.mark.slow
def test_csv_can_start_with_a_byte_order_mark(desktop, main):
    for line in (["export", "batches"], ["sql", "FROM batches ORDER BY ALL"]):
        plain, marked = Stream(), Stream()
        main(*line, "--home", desktop.home, output=plain)
        main(*line, "--bom", "--home", desktop.home, output=marked)
        assert MODEL in plain.written.decode()
        assert marked.written == codecs.BOM_UTF8 + plain.written
    assert main("export", "batches", "--bom", "--format", "json", output=Stream()) == 2


@pytest.mark.slow
@pytest.mark.parametrize("closed", [errno.EINVAL, errno.EPIPE])
def test_a_closed_pipe_ends_a_command_quietly(desktop, main, closed):
    for line in (["export", "records"], ["status"]):
        assert main(*line, "--home", desktop.home, output=Stream(closed)) == 0


@pytest.mark.slow
def test_other_errors_are_not_taken_for_a_closed_pipe(desktop, main, monkeypatch):
    line = ["status", "--home", desktop.home]
    assert "No space" in main(*line, output=Stream(errno.ENOSPC))
    monkeypatch.setattr(Home, "open", Stream(errno.EINVAL).write)
    assert "Invalid argument" in main(*line, output=Stream())


def test_a_closed_pipe_does_not_hide_a_failure(home, main, monkeypatch):
    monkeypatch.delenv("SHOP_URL", raising=False)
    (home / "metrolife.toml").write_text('[[databases]]\nname="a"\nurl_env="SHOP_URL"\nquery="q"')
    monkeypatch.setattr(building, "is_published", lambda *_: True)
    assert main("run", "--home", home, output=Stream(errno.EINVAL)) == 1


def test_progress_has_no_escape_codes(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    with building._progress():
        logging.getLogger("metrolife").info("check_build_record")
    *_, shown, rubbed_out, last = terminal.getvalue().split("\r")
    assert (shown, rubbed_out, last) == ("Building: check build record...", " " * len(shown), "")
    assert "\033" not in terminal.getvalue()


@pytest.fixture(params=["Windows", "a Windows share"])
def inbox_home(request, tmp_path, monkeypatch):
    """A home whose files' `st_ctime` is the time of their making, long ago."""
    real = Path.stat

    def stat(path, **options):
        found = real(path, **options)
        fields = {name: getattr(found, name) for name in dir(found) if name.startswith("st_")}
        return SimpleNamespace(**fields | {"st_ctime": 1.0, "st_ctime_ns": 10**9})

    monkeypatch.setattr(Path, "stat", stat)
    monkeypatch.setattr(intake, "keeps_change_time", lambda: request.param != "Windows")
    home = Home.open(tmp_path / "home")
    home.create()
    return home


def test_a_growing_file_waits_though_it_was_made_long_ago(inbox_home):
    growing, done = inbox_home.inbox / "more.csv", threading.Event()
    growing.write_text("a")

    def grow():
        while not done.wait(0.1):
            with growing.open("a") as file:
                file.write("b")

    threading.Thread(target=grow).start()
    try:
        assert settled_files(inbox_home, 1.0, print) == []
    finally:
        done.set()


@pytest.mark.parametrize("inbox_home", ["Windows"], indirect=True)
def test_a_change_that_keeps_the_size_and_the_time_is_seen(inbox_home):
    (file := inbox_home.inbox / "a.csv").write_text("pass")
    time.sleep(0.1)
    first = intake.take_in(inbox_home, [file], print).files
    stat = file.stat()
    file.write_text("fail")
    os.utime(file, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    [second] = intake.take_in(inbox_home, [file], print).files
    assert [second] != first and (inbox_home.files / second.sha256).read_text() == "fail"
