"""`open`: one build of a home."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from dashboards.source import Source
from methods.errors import InputError
from metrolife._tables import MetrolifeWarning, Tables
from transforms.home.builds import BuildRecord
from transforms.warehouse import connect, published


class Published(Tables):
    """The build that was current when the home was opened, so that all tables agree.

    No connection is kept between reads: a notebook stays open for days, and would hold the file.
    """

    def __init__(self, home: Path) -> None:
        if (warehouse := published(home)) is None:
            raise InputError(
                f"{home} is no metrolife home, or has no build yet. Check the path, or make a "
                f"build with `metrolife run FILE --home {home}`."
            )
        self._home, self._warehouse = home, warehouse
        self._record = BuildRecord.read(warehouse.parent)
        super().__init__(date.fromisoformat(self._record.as_of))

    @contextmanager
    def _source(self, names: Sequence[str] = ()) -> Iterator[Source]:
        if not self._warehouse.exists() or BuildRecord.read(self._warehouse.parent) != self._record:
            raise InputError(
                f"Build {self._record.build} of {self._home} has given way to a later one. "
                "Call metrolife.open again."
            )
        with connect(self._warehouse) as connection:
            source = Source(connection)
            for name in source.lacking.intersection(names):
                warnings.warn(
                    f'"{name}" is empty because an earlier version of metrolife made this build. '
                    f"`metrolife run --home {self._home}` fills it.",
                    MetrolifeWarning,
                    stacklevel=4,
                )
            yield source
