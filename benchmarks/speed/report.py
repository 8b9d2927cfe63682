"""The benchmark's tables, as Markdown."""

import os
import platform
from collections.abc import Sequence

import psutil

from benchmarks.markdown import markdown_table
from benchmarks.speed.bench import Run
from benchmarks.speed.scenarios import Figure


def report(scale: float, figures: Sequence[Figure], runs: Sequence[Run]) -> str:
    """The machine, the figures against their targets, each run, and each asset's seconds."""
    machine = (
        f"Simulated data at scale {scale:g}; the targets are for scale 1. "
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 1e9:.0f} GB, Python {platform.python_version()}."
    )
    rows = [
        (f.meaning, f"{f.value:.2f}", f.target, f.target and ("met" if f.met else "MISSED"))
        for f in figures
    ]
    parts = [machine, markdown_table(("figure", "measured", "target", ""), rows)]
    if runs:
        header = ("run", "rows", "batches", "seconds", "CPU seconds", "peak GB")
        parts.append(markdown_table(header, map(_run_row, runs)))
    if built := [run for run in runs if run.assets]:
        parts.append(_assets(built))
    return "\n\n".join(parts)


def _run_row(run: Run) -> tuple[str, ...]:
    sizes = (f"{size:,}" if size else "" for size in (run.rows, run.batches))
    times = (f"{time:.1f}" for time in (run.measured.seconds, run.measured.cpu_seconds))
    return (run.name, *sizes, *times, f"{run.measured.peak_gb:.2f}")


def _assets(runs: Sequence[Run]) -> str:
    names = dict.fromkeys(name for run in runs for name in run.assets)
    rows = [
        (f"`{name}`", *(f"{run.assets[name]:.1f}" if name in run.assets else "" for run in runs))
        for name in names
    ]
    rest = (f"{run.measured.seconds - sum(run.assets.values()):.1f}" for run in runs)
    header = ("seconds in", *(run.name for run in runs))
    return markdown_table(header, [*rows, ("all else", *rest)])
