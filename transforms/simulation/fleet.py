"""Many batches as one frame or one file."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl

from transforms.simulation.batch import Batch
from transforms.simulation.campaigns import simulate


def fleet_rows(batches: Iterable[Batch], seed: int = 0) -> pl.DataFrame:
    """The records of all the batches."""
    return pl.concat([simulate(batch, seed).rows() for batch in batches], rechunk=True)


def write_fleet(batches: Iterable[Batch], path: Path, seed: int = 0) -> int:
    """Write the records as CSV, holding one batch at a time. Returns the number of rows."""
    written = 0
    with path.open("wb") as file:
        for number, batch in enumerate(batches):
            rows = simulate(batch, seed).rows()
            rows.write_csv(file, include_header=number == 0)
            written += rows.height
    return written
