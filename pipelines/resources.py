"""What every step is given: the home, locked, and in it the build that its run began."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Self

import dagster as dg

from pipelines.engine.draft import Draft
from transforms.home import Home


class HomeResource(dg.ConfigurableResource):
    """The folder that holds the settings, files and builds."""

    path: str

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Self]:
        """No step runs without the lock: its own process holds it, unless its executor does."""
        home, run = self.open(), context.run
        held_for = _holder(home).read_text() if _holder(home).is_file() else None
        needless = run is None or run.run_id == held_for
        say = context.log.info if context.log else print
        with nullcontext() if needless else home.locked(say):
            yield self

    def open(self) -> Home:
        """The home."""
        return Home.open(Path(self.path))

    def draft(self, run_id: str) -> Draft:
        """The build that a run is making."""
        return Draft.resume(self.open(), run_id)


@contextmanager
def locked_for_run(home: Home, run_id: str, waiting: Callable[[str], object]) -> Iterator[None]:
    """Hold the lock on behalf of a run's steps, which are in other processes."""
    with home.locked(waiting):
        _holder(home).write_text(run_id)
        try:
            yield
        finally:
            _holder(home).unlink(missing_ok=True)


def _holder(home: Home) -> Path:
    return home.cache / "locked-for"
