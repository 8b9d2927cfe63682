"""The demo as files, with the blemishes that real exports have."""

from datetime import date, timedelta
from importlib.resources import files
from pathlib import Path

import numpy as np
import polars as pl

from transforms.demo.fleet import demo_fleet
from transforms.demo.lots import demo_lots
from transforms.simulation import SimulatedBatch, ageing, simulate
from transforms.simulation.campaigns import day_number

_SEED = 2026
_PACKAGED = ("metrolife.toml", "published/serenkov-2025.csv", "published/konopelko.csv")
_IN_INVENTORY = ("EM-120", "EM-301", "WM-25U")
_REMOVED_SHARE = 0.03
_REGIONS = ("Coast", "Valley", "Hills")  # from soft water to hard

# Slips of the keyboard, each made in a copy of a sound row under a serial of its own.
_SLIPS: tuple[dict[str, str | None], ...] = (
    {"verified_on": "2023-02-30"},
    {"verified_on": None},
    {"verified_on": "1999-05-14"},
    {"model": None},
    {"result": "see note"},
    {"error": "0.4O", "result": None},
    {"limit": "-2", "result": None},
)


def write_files(folder: Path, as_of: date) -> None:
    """Write every file of the demo; the last campaign ends on the day before `as_of`."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in _PACKAGED:
        (folder / Path(name).name).write_bytes(files(__package__).joinpath(name).read_bytes())
    rng = np.random.default_rng(_SEED)
    inventory = []
    for name, batches in demo_fleet(as_of - timedelta(days=1)).items():
        histories = [simulate(batch, _SEED) for batch in batches]
        rows = _records(histories)
        if name == "water-meters":
            regions = pl.concat(_regions(history, rng) for history in histories)
            rows = _with_slips(rows.join(regions, ["model", "serial"], maintain_order="left"))
        if name == "gas-and-heat-meters":
            rows = pl.concat([rows, rows.tail(5)])  # two exports that overlapped
        rows.write_csv(folder / f"simulated-{name}.csv")
        listed = [history for history in histories if history.batch.model in _IN_INVENTORY]
        inventory += [_inventory(history, as_of, rng) for history in listed]
    lots = [lot.sampled(_SEED, rng) for lot in demo_lots()]
    _records(lots).write_csv(folder / "simulated-samples.csv")
    inventory += [lot.inventory() for lot in lots]
    pl.concat(inventory, how="diagonal").write_csv(folder / "simulated-inventory.csv")


def _records(histories: list[SimulatedBatch]) -> pl.DataFrame:
    """In the order of their dates, with no column that is empty throughout."""
    rows = pl.concat(history.rows() for history in histories)
    rows = rows.sort("verified_on", maintain_order=True)
    return rows.select(column for column in rows if column.null_count() < rows.height)


def _regions(history: SimulatedBatch, rng: np.random.Generator) -> pl.DataFrame:
    """Where each meter serves. Scale grows fastest in the hills, whose water is hard."""
    hardness = rng.standard_normal(history.batch.meters)
    if isinstance(history.batch.design.ageing, ageing.Deposits):
        hardness += np.log(np.abs(history.meters.traits[0]))
    third = pl.Series(hardness).rank("ordinal") * len(_REGIONS) // (len(hardness) + 1)
    return history.serials.to_frame().with_columns(
        model=pl.lit(history.batch.model), region=pl.Series(_REGIONS).gather(third)
    )


def _with_slips(rows: pl.DataFrame) -> pl.DataFrame:
    rows = rows.cast(pl.String)
    sound = rows.filter(kind="periodic", result="pass").row(-1, named=True)
    slips = [
        sound | {"serial": f"{sound['batch']}-9{number:05}"} | slip
        for number, slip in enumerate(_SLIPS, start=1)
    ]
    return pl.concat([rows, pl.DataFrame(slips, schema=rows.schema)])


def _inventory(history: SimulatedBatch, as_of: date, rng: np.random.Generator) -> pl.DataFrame:
    """The batch's meters, a few of them removed since they were last seen, as houses come down."""
    seen = np.max([np.where(each.called, each.days, 0) for each in history.visits], axis=0)
    seen = np.maximum(seen, history.commissioned_on)
    removed = history.in_service & (rng.random(len(seen)) < _REMOVED_SHARE)
    days = pl.Series(rng.integers(seen + 1, day_number(as_of), endpoint=True)).cast(pl.Date)
    return history.inventory().with_columns(removed_on=pl.when(pl.Series(removed)).then(days))
