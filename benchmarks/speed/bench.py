"""The work folder: cached data, scratch homes, and the runs that several scenarios share."""

import json
import multiprocessing
import shutil
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from benchmarks.speed import fleets
from benchmarks.speed.measure import Measured, measure
from transforms import warehouse

_HERE = Path(__file__).parent
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Run:
    """One `metrolife run`. `assets` has each asset's seconds, and is empty if it built nothing."""

    name: str
    measured: Measured
    rows: int
    batches: int
    assets: dict[str, float]
    built: bool


@dataclass
class Bench:
    """A benchmark at one scale. It keeps its data in `work`, and removes only its scratch."""

    work: Path
    scale: float
    config: Path | None = None
    runs: list[Run] = field(default_factory=list)

    def data(self, write: Callable[[Path, float], None], share: float = 1) -> Path:
        """The folder of a fleet at a share of the scale, which is written the first time."""
        scale = self.scale * share
        folder = self.work / "data" / f"{write.__name__}-{scale:g}"
        if not folder.is_dir():
            _say(f"writing {folder}")
            partial = self.scratch("partial")
            elsewhere(write, partial, scale)
            folder.parent.mkdir(exist_ok=True)
            partial.rename(folder)
        return folder

    @property
    def scratch_root(self) -> Path:
        """Where the homes and other passing files go."""
        return self.work / "metrolife-scratch"

    def scratch(self, name: str) -> Path:
        """An empty folder."""
        folder = self.scratch_root / name
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        return folder

    def run(
        self, name: str, home: Path, *paths: Path, settings: str = "", as_of: date = fleets.AS_OF
    ) -> Run:
        """Time `metrolife run`, and see that it took in every row."""
        _say(f"timing {name}")
        before = warehouse.published(home) if any(home.iterdir()) else None
        options: list[str | Path] = ["--home", home, "--as-of", as_of.isoformat()]
        if not before and (settings or self.config):
            config = self.scratch("settings") / "metrolife.toml"
            config.write_text(f"{settings}\n{self.config.read_text() if self.config else ''}")
            options += ["--config", config]
        measured = measure(sys.executable, "-m", "pipelines", "run", *paths, *options)
        with warehouse.open_warehouse(home) as connection:
            [(rows, read, batches)] = connection.sql(
                "SELECT sum(accepted), sum(rows_read), (SELECT count(*) FROM forecast_intervals) "
                "FROM ingest_log"
            ).fetchall()
        if rows != read:
            raise RuntimeError(f"{name}: only {rows:,} of {read:,} rows were accepted")
        after = warehouse.published(home)
        assets = {}
        if after and after != before:
            assets = json.loads(after.with_name("timings.json").read_text())
        self.runs.append(Run(name, measured, rows, batches, assets, built=after != before))
        return self.runs[-1]

    def run_afresh(self, name: str, path: Path, settings: str = "") -> Run:
        """`run` in a new home, which is then removed, since it may be very large."""
        home = self.scratch("home")
        try:
            return self.run(name, home, path, settings=settings)
        finally:
            shutil.rmtree(home)

    @cached_property
    def records(self) -> Path:
        """The national fleet's file."""
        return self.data(fleets.national) / fleets.RECORDS

    @cached_property
    def national_home(self) -> Path:
        """The home of `full`."""
        return self.scratch("national")

    @cached_property
    def full(self) -> Run:
        """The first run on the national fleet."""
        return self.run("full", self.national_home, self.records)

    @cached_property
    def baseline_seconds(self) -> float:
        """The mean of one timing before the full run and one after, since machines drift."""
        before, _, after = self._baseline("baseline"), self.full, self._baseline("baseline again")
        return (before + after) / 2

    def _baseline(self, name: str) -> float:
        """baseline.sql on the national fleet, without the time that Python takes to start."""
        records, folder = self.records, self.scratch("baseline")
        _say(f"timing {name}")
        measured = measure(sys.executable, _HERE / "baseline.py", records, folder / "base.duckdb")
        shutil.rmtree(folder)
        measured = replace(measured, seconds=float(measured.output))
        self.runs.append(Run(name, measured, 0, 0, {}, built=False))
        return measured.seconds


def elsewhere(work: Callable[..., _Result], *arguments: object) -> _Result:
    """Do large work in another process: a command started from this one inherits its peak."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def _say(message: str) -> None:
    print(f"{message}…", file=sys.stderr, flush=True)
