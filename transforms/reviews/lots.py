"""Random samples of the meters in service, for a sampling plan."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import duckdb
import polars as pl

from methods.errors import InputError
from methods.inputs import suggestion
from methods.sampling import sampling
from transforms.identity import fold

_IN_LOT = "FROM remaining_life WHERE model = $model AND ($batch IS NULL OR batch = $batch)"
#: Names a meter within its model.
METER = "concat_ws('|', coalesce(variant, ''), serial)"
#: The order of a draw, for rows that have a `seed`. Ranking by a hash needs no generator whose
#: stream might change, anyone can check it, and a meter that leaves moves no other out of order.
RANK = f"sha256(concat_ws('|', seed, model, {METER})), variant, serial"
_IN_SERVICE = f"SELECT model, batch, variant, serial, last_verified_on, due_on {_IN_LOT}"
_MOST_LISTED = 20


@dataclass(frozen=True)
class Lot:
    """The meters in service of a batch, or of a whole model. `named` of them have a serial."""

    model: str
    batch: str | None
    target: float
    in_service: int
    named: int

    def __str__(self) -> str:
        return self.model if self.batch is None else f"{self.model}, batch {self.batch}"


def find_lot(warehouse: duckdb.DuckDBPyConnection, model: str, batch: str | None) -> Lot:
    """The lot under any spelling of its names."""
    batches = warehouse.sql("SELECT model, batch, target FROM batches").pl()
    model = _spelled(model, batches["model"], "The home has no model")
    batches = batches.filter(pl.col("model") == model)
    if batch is not None:
        batch = _spelled(batch, batches["batch"], f"{model} has no batch")
    [(in_service, named)] = warehouse.sql(
        f"SELECT count(*), count(serial) {_IN_LOT}", params={"model": model, "batch": batch}
    ).fetchall()
    lot = Lot(model, batch, batches["target"][0], in_service, named)
    if not named:
        raise InputError(
            f"{lot}: no meter with a serial is known to be in service. Take in its records or an "
            "inventory with `metrolife run`; counts name no meters."
        )
    return lot


def size_needed(lot: Lot, accept: int, confidence: float) -> int:
    """The least sample of the lot that shows its target when at most `accept` fail."""
    plan = sampling(
        accept=accept, lot_size=lot.in_service, target=lot.target, confidence=confidence
    )
    if plan.sample_needed is None:
        raise InputError(f"{lot} has {lot.in_service:,} in service. {' '.join(plan.warnings)}")
    return plan.sample_needed


def draw(
    warehouse: duckdb.DuckDBPyConnection,
    lot: Lot,
    size: int,
    seed: int,
    barred: Sequence[str] = (),
    kept: Sequence[str] = (),
) -> pl.DataFrame:
    """A simple random sample, numbered as drawn. A larger one of the same seed continues it.

    It leaves out the `barred` meters and starts with the `kept` ones, each named as by `METER`.
    """
    values = {"model": lot.model, "batch": lot.batch}
    most = min(size, lot.named)
    drawn = first_drawn(warehouse, _IN_SERVICE, values, most, seed, barred, kept)
    if size > drawn.height:
        which = " that the scheme lets this sample take" if barred else ""
        raise InputError(
            f"{lot} has only {drawn.height:,} in service with a serial{which}, so {size:,} cannot "
            "be drawn. Ask for fewer, or add an inventory."
        )
    return drawn


def first_drawn(
    warehouse: duckdb.DuckDBPyConnection,
    meters: str,
    values: dict[str, Any],
    size: int,
    seed: int,
    barred: Sequence[str] = (),
    kept: Sequence[str] = (),
) -> pl.DataFrame:
    """As `draw`, from the meters that a query selects; all of them if they are too few."""
    query = f"""
        SELECT * EXCLUDE (seed) FROM (SELECT *, $seed AS seed FROM ({meters}))
        WHERE serial IS NOT NULL AND NOT list_contains($barred::VARCHAR[], {METER})
        ORDER BY NOT list_contains($kept::VARCHAR[], {METER}), {RANK}
        LIMIT $size
    """
    given = {"seed": str(seed), "size": size, "barred": list(barred), "kept": list(kept)}
    return warehouse.sql(query, params=values | given).pl().with_row_index("number", offset=1)


def _spelled(name: str, known: pl.Series, missing: str) -> str:
    names = {fold(each): each for each in known.unique().sort()}
    if fold(name) in names:
        return names[fold(name)]
    hint = suggestion(name, list(names.values()))
    if len(names) > _MOST_LISTED and not hint.endswith("?"):
        hint = "`metrolife export batches` lists them."
    raise InputError(f'{missing} "{name}". {hint}')
