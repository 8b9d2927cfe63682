"""`forecast`: the build engine's own stages, in a temporary folder and with no orchestrator.

The stages are those of `metrolife run`, so the tables cannot differ, and a fleet too large for
`memory_limit` is worked on in the same pieces. Only checking and publishing are left out.
"""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from dashboards.source import Source
from methods.errors import InputError
from metrolife._inputs import Records, SettingsLike, as_day, as_paths, as_settings
from metrolife._tables import MetrolifeWarning, Tables
from pipelines.engine.draft import Draft, Packed
from pipelines.engine.stages import STAGES
from transforms.home import Home
from transforms.home.intake import data_files, take_in
from transforms.tables import TABLES


class Computed(Tables):
    """Tables that are held in memory as the build left them, and unpacked when asked for."""

    def __init__(self, draft: Draft) -> None:
        super().__init__(draft.as_of)
        self._packed = {name: [*map(Packed.read, draft.paths(t))] for name, t in TABLES.items()}

    def unpacked(self, name: str) -> pl.DataFrame:
        """A table, in no particular order."""
        table = TABLES[name]
        return pl.concat([table.empty(), *(part.rows(table) for part in self._packed[name])])

    @contextmanager
    def _source(self, names: Sequence[str] = tuple(TABLES)) -> Iterator[Source]:
        source = Source.of({name: self.unpacked(name) for name in names})
        with source.warehouse:
            yield source


def compute(records: Records, given: SettingsLike, as_of: date | str | None) -> Tables:
    """See `metrolife.forecast`."""
    day, (text, settings) = as_day(as_of), as_settings(given)
    notices: list[str] = []
    with TemporaryDirectory(prefix="metrolife-") as scratch:
        home, folder = Home(Path(scratch, "home")), Path(scratch, "frames")
        folder.mkdir()
        files = [file for path in as_paths(records, folder) for file in data_files(path, home)]
        if not (files or settings.models or settings.channels or settings.databases):
            raise InputError("There is nothing to read. Give a DataFrame, a file or a folder.")
        home.create()
        home.replace_settings(text)
        take_in(home, files, notices.append)
        if settings.databases:
            from transforms.databases.snapshots import take_snapshots

            notices += take_snapshots(home, lambda _: None)
        draft = Draft.begin(home, "forecast", day)
        for stage in STAGES:
            stage.share(draft)
            stage.end(draft)
        tables = Computed(draft)

    log = tables.unpacked("ingest_log")
    refusals = log.filter(status="refused")["message"].to_list()
    if (files or settings.databases) and len(
        refusals
    ) == log.height:  # empty tables would pass for a result
        raise InputError("\n".join([*refusals, *notices]))
    if settings.checks:
        notices.append(
            "The [[checks]] in the settings were not applied; `metrolife run` does that."
        )
    for notice in [*(f"Refused, and left out: {why}" for why in refusals), *notices]:
        warnings.warn(notice, MetrolifeWarning, stacklevel=3)
    return tables
