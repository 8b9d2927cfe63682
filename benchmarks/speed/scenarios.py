"""What is timed, and the target of each figure at the full scale."""

import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from benchmarks.speed import fleets, peer
from benchmarks.speed.bench import Bench, elsewhere
from benchmarks.speed.comparing import differing_tables
from pipelines.engine.histories import part_count


@dataclass(frozen=True)
class Figure:
    """A measured figure and its target."""

    meaning: str
    value: float
    at_most: float | None = None
    at_least: float | None = None

    @property
    def target(self) -> str:
        """The target in words; empty for a figure that is only reported."""
        if self.at_least is not None:
            return f"at least {self.at_least:g}"
        return "" if self.at_most is None else f"at most {self.at_most:g}"

    @property
    def met(self) -> bool:
        """Whether it meets its target, if it has one."""
        return (self.at_most is None or self.value <= self.at_most) and (
            self.at_least is None or self.value >= self.at_least
        )


def _full(bench: Bench) -> Iterator[Figure]:
    baseline, run = bench.baseline_seconds, bench.full.measured
    yield Figure("full run, times the baseline", run.seconds / baseline, at_most=3)
    yield Figure("full run, peak GB", run.peak_gb, at_most=4)


def _unchanged(bench: Bench) -> Iterator[Figure]:
    _ = bench.full
    bare = bench.run("nothing new", bench.national_home)
    again = bench.run("same file again", bench.national_home, bench.records)
    yield Figure("nothing new, seconds", bare.measured.seconds, at_most=2)
    yield Figure("the same file named again, seconds", again.measured.seconds, at_most=2)
    yield Figure("builds made by those two runs", bare.built + again.built, at_most=0)


def _campaign(bench: Bench) -> Iterator[Figure]:
    baseline, full = bench.baseline_seconds, bench.full
    rows = bench.data(fleets.campaign)
    copy = shutil.copytree(bench.national_home, bench.scratch("later"), dirs_exist_ok=True)
    run = bench.run("campaign", bench.national_home, rows)
    later = bench.run("campaign, later", copy, rows, as_of=fleets.AS_OF + timedelta(30))
    shutil.rmtree(copy)
    yield Figure("further campaign, % of the rows", 100 * (run.rows / full.rows - 1))
    ratio, later_ratio = (each.measured.seconds / baseline for each in (run, later))
    yield Figure("further campaign, times the baseline", ratio, at_most=1.25)
    yield Figure("the same with a later as-of date", later_ratio, at_most=1.5)


def _suncal(bench: Bench) -> Iterator[Figure]:
    ours, theirs = peer.seconds_per_batch(bench)
    yield Figure("forecast with bounds, CPU ms a batch", 1000 * ours)
    yield Figure(f"Suncal {peer.SUNCAL} S2, CPU ms a batch", 1000 * theirs)
    yield Figure("forecast, times faster than Suncal", theirs / ours, at_least=50)


def _register(bench: Bench) -> Iterator[Figure]:
    full = bench.full.measured
    run = bench.run_afresh("register", bench.data(fleets.register), 'memory_limit = "6GB"').measured
    yield Figure("ten times the rows, times the full run", run.seconds / full.seconds, at_most=12)
    yield Figure("ten times the rows, peak GB", run.peak_gb, at_most=8)


def _one_model(bench: Bench) -> Iterator[Figure]:
    many = bench.run_afresh("many models", bench.data(fleets.many_models)).measured
    one = bench.run_afresh("one model", bench.data(fleets.one_model)).measured
    yield Figure("one model of twice the rows, peak GB", one.peak_gb, at_most=4)
    yield Figure(
        "the same, times as many rows in many models", one.seconds / many.seconds, at_most=1.3
    )


def _unsplit(bench: Bench) -> Iterator[Figure]:
    """On a quarter of the rows, since the unsplit model needs 0.85 GB for each million."""
    rows, homes = bench.data(fleets.one_model, 0.25), {}
    for name, megabytes in (("split", 3_000 * bench.scale), ("unsplit", 500 + 8_000 * bench.scale)):
        homes[name] = bench.scratch(name)
        limit = f'memory_limit = "{megabytes:.0f}MB"'
        bench.run(f"one model ÷ 4, {name}", homes[name], rows, settings=limit)
    parts = max(map(part_count, homes["split"].glob("cache/history/*")), default=1)
    yield Figure("parts of the split model", parts, at_least=2)
    differing = elsewhere(differing_tables, *homes.values())
    for home in homes.values():
        shutil.rmtree(home)
    yield Figure(f"tables that splitting changes {' '.join(differing)}", len(differing), at_most=0)


def _growth(name: str, write: Callable[[Path, float], None]) -> Callable[[Bench], Iterator[Figure]]:
    def scenario(bench: Bench) -> Iterator[Figure]:
        tenth = bench.run_afresh(f"{name} ÷ 10", bench.data(write, 0.1)).measured
        whole = bench.run_afresh(name, bench.data(write)).measured
        yield Figure(f"{name}, times a tenth of them", whole.seconds / tenth.seconds, at_most=10)

    return scenario


# In the order in which they run: `unchanged` must see the home before `campaign` adds to it.
SCENARIOS: dict[str, Callable[[Bench], Iterator[Figure]]] = {
    "full": _full,
    "unchanged": _unchanged,
    "campaign": _campaign,
    "one-model": _one_model,
    "unsplit": _unsplit,
    "tiny-batches": _growth("tiny batches", fleets.tiny_batches),
    "small-files": _growth("small files", fleets.small_files),
    "register": _register,
    "suncal": _suncal,
}
