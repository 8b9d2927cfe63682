"""What `run`, `demo` and `forget` do once the files are settled: build, and say what came of it."""

import logging
import shutil
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from datetime import date
from importlib import import_module

import typer

from dashboards.summary import build_summary, refusals
from methods.errors import InputError
from pipelines import checker
from pipelines.cli.options import say
from pipelines.cli.streams import ReaderGone
from pipelines.engine.fingerprints import inputs_fingerprint, is_as_published, is_published
from transforms.home import Home
from transforms.home.builds import WAREHOUSE, latest_build
from transforms.home.failure import clear_failure, last_failure, note_failure
from transforms.home.intake import Kept, files_in_use
from transforms.warehouse import connect, open_warehouse


def build_and_report(home: Home, as_of: date, offered: Collection[Kept] = ()) -> bool:
    """Publish unless nothing is new, and say which. The caller holds the lock.

    Exits with 1 if a file is refused that was just offered, or that the last build did not refuse.
    """
    known = _refused_before(home)
    inputs = inputs_fingerprint(files_in_use(home), home.settings_text(), as_of)
    new = not is_published(home, inputs)
    if new:
        _materialize(home, as_of, inputs)
    else:
        _clear_drafts(home)
    clear_failure(home)
    # A reader that stops early must not hide the status.
    with open_warehouse(home.root) as warehouse, suppress(ReaderGone):
        refused = refusals(warehouse)
        typer.echo(build_summary(warehouse, new=new))
    just_offered = {kept.sha256 for kept in offered}
    news = [why for sha, why in refused.items() if sha in just_offered or sha not in known]
    for message in news:
        say(f"Refused: {message}")
    if news:
        raise typer.Exit(1)
    return new


def load_libraries(home: Home) -> None:
    """Dagster and the checks take seconds to load, which a run with nothing new is spared."""
    if home.settings().execution.executor == "in-process":
        checker.start()
    import_module("pipelines.launch")


def _refused_before(home: Home) -> set[str]:
    build = latest_build(home)
    if not (build and is_as_published(build)):
        return set()
    with connect(build / WAREHOUSE) as warehouse:
        return set(refusals(warehouse))


def _materialize(home: Home, as_of: date, inputs: str) -> None:
    """Returns only if the build was published, whatever Dagster makes of the run."""
    before, earlier_failure = latest_build(home), last_failure(home)
    try:
        with _progress():
            load_libraries(home)
            from pipelines.launch import materialize

            materialize(home, as_of)
        if latest_build(home) == before and not is_published(home, inputs):
            raise InputError("The run ended without publishing. Nothing is lost; run it again.")
    except BaseException as error:
        _clear_drafts(home)  # On a full disk, they are the first thing to give back.
        if last_failure(home) == earlier_failure and latest_build(home) == before:
            note_failure(home, str(error) or "The run was stopped. Run it again.")
        raise
    _clear_drafts(home)


def _clear_drafts(home: Home) -> None:
    for draft in home.work.iterdir():
        shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def _progress() -> Iterator[None]:
    """On a terminal, a line that names the step under way."""
    if not sys.stderr.isatty():
        yield
        return
    steps, line = logging.getLogger("metrolife"), _ProgressLine()
    steps.addHandler(line)
    steps.setLevel(logging.INFO)
    steps.info("starting")
    try:
        yield
    finally:
        steps.removeHandler(line)
        line.show("")


class _ProgressLine(logging.Handler):
    """Rubs out with spaces, since the Windows console prints escape codes as they are."""

    _width = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.show(f"Building: {record.getMessage().replace('_', ' ')}...")

    def show(self, text: str) -> None:
        sys.stderr.write(f"\r{' ' * self._width}\r{text}")
        sys.stderr.flush()
        self._width = len(text)
