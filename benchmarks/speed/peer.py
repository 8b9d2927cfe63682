"""The forecast with bounds against Suncal's S2 fit, on the same cells."""

import json
import subprocess
import sys
import time
from pathlib import Path

import polars as pl

from benchmarks.speed import fleets
from benchmarks.speed.bench import Bench
from benchmarks.speed.measure import measure
from transforms.forecast import forecast_tables
from transforms.history import history_of
from transforms.settings import Settings

SUNCAL = "1.7.1"
# Suncal fits one batch at a time, so an even spread of them gives its mean.
_PEER_BATCHES = 50


def seconds_per_batch(bench: Bench) -> tuple[float, float]:
    """CPU seconds for one batch: ours, then Suncal's. Neither counts imports or a first call."""
    cells = pl.read_parquet(bench.data(fleets.cells) / "cells.parquet")
    batches = cells.group_by("model", "batch", maintain_order=True).agg(
        "age_years", "tested", passed=1 - pl.col("failed") / pl.col("tested")
    )
    chosen = bench.scratch("peer") / "cells.json"
    chosen.write_text(
        json.dumps(batches.gather_every(max(batches.height // _PEER_BATCHES, 1)).to_dicts())
    )
    theirs = measure(_suncal_python(bench.work), Path(__file__).with_name("peer_fit.py"), chosen)

    history = history_of(cells)
    forecast_tables(history_of(cells.head(50)), Settings(), fleets.AS_OF)
    start = time.process_time()
    forecast_tables(history, Settings(), fleets.AS_OF)
    return (time.process_time() - start) / batches.height, float(theirs.output.split()[-1])


def _suncal_python(work: Path) -> Path:
    """The interpreter of an environment that holds Suncal, which is made the first time."""
    folder = work / f"suncal-{SUNCAL}"
    python, installed = folder / "bin" / "python", folder / "installed"
    if not installed.exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        install = ["-m", "pip", "install", "--quiet", f"suncal=={SUNCAL}"]
        subprocess.run([python, *install], check=True, stdout=sys.stderr)
        installed.touch()
    return python
