"""What `run`, `demo` and `forget` do once the files are settled: build, and say what came of it."""

import logging
import shutil
import sys
from collections.abc import Collection
from datetime import date
from importlib import import_module

import typer

from dashboards.summary import build_summary, refusals
from pipelines import checker
from pipelines.cli.options import say
from pipelines.engine.fingerprints import inputs_fingerprint, is_as_published, is_published
from pipelines.memory import keep_freed_memory
from transforms.home import Home
from transforms.home.builds import WAREHOUSE, latest_build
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
        _materialize(home, as_of)
    with open_warehouse(home.root) as warehouse:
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
    keep_freed_memory()
    if home.settings().execution.executor == "in-process":
        checker.start()
    import_module("pipelines.launch")


def _refused_before(home: Home) -> set[str]:
    build = latest_build(home)
    if not (build and is_as_published(build)):
        return set()
    with connect(build / WAREHOUSE) as warehouse:
        return set(refusals(warehouse))


def _materialize(home: Home, as_of: date) -> None:
    if sys.stderr.isatty():
        progress = logging.getLogger("metrolife")
        progress.addHandler(_Progress())
        progress.setLevel(logging.INFO)
        progress.info("starting")
    load_libraries(home)
    from pipelines.launch import materialize

    try:
        materialize(home, as_of)
    finally:
        if sys.stderr.isatty():
            sys.stderr.write("\r\033[K")
        # On a full disk, the drafts are the first thing to give back.
        for draft in home.work.iterdir():
            shutil.rmtree(draft, ignore_errors=True)


class _Progress(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        sys.stderr.write(f"\r\033[KBuilding: {record.getMessage().replace('_', ' ')}…")
        sys.stderr.flush()
