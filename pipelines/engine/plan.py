"""Which models have to be computed again, and in which shards."""

import json
import math
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from itertools import groupby
from pathlib import Path

import polars as pl

from pipelines.engine.fingerprints import fingerprint
from pipelines.engine.lanes import lane_count, working_bytes
from transforms.home.builds import MODELS
from transforms.identity import fold_column
from transforms.settings import Settings

# A shard's peak memory per row, measured on records with sixteen columns.
_BYTES_PER_ROW = 850
# Larger ones are no quicker per row.
_LARGEST_SHARD = 1_000_000
# Smaller shards are quicker made again than kept, and would pile up campaign by campaign.
KEPT_FROM_ROWS = 200_000
_NOT_FOR_MODELS = {
    "models",
    "sources",
    "channels",
    "schedule",
    "memory_limit",
    "execution",
    "databases",
    "checks",
}


@dataclass(frozen=True)
class ModelState:
    """All that a model's tables rest on, but for the code and the as-of date.

    `files` holds, under each file's number, a hash of the `[[sources]]` that read it. `until` is
    the as-of date while some of its rows are later. `name` is its spelling in the tables, and
    `history` the folder in the cache that holds its History.
    """

    files: dict[str, str]
    manufacturers: list[str | None]
    rows: int
    settings: str
    until: str | None
    name: str = field(default="", compare=False)
    history: str | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Shard:
    """Some whole models, by key. With `reuses`, only the as-of date has changed for them."""

    name: str
    models: list[str]
    reuses: str | None = None


@dataclass(frozen=True)
class Plan:
    """The work of one build. Models in no shard keep all their rows of the build before."""

    models: dict[str, ModelState]
    shards: list[Shard]
    manufacturers: dict[str, str]

    @classmethod
    def read(cls, path: Path) -> "Plan":
        """A plan as `write` left it."""
        plan = json.loads(path.read_bytes())
        models = {key: ModelState(**state) for key, state in plan["models"].items()}
        return cls(models, [Shard(**shard) for shard in plan["shards"]], plan["manufacturers"])

    def write(self, path: Path) -> None:
        """Store the plan."""
        path.write_text(json.dumps(asdict(self)))

    def bytes_for(self, shard: Shard) -> int:
        """The memory that a shard's work takes, if it is done all at once."""
        return _BYTES_PER_ROW * sum(self.models[key].rows for key in shard.models)

    def parts_at_once(self, shard: Shard, parts: int, settings: Settings) -> int:
        """How many of a shard's parts there are the memory and the cores to work on."""
        fit = working_bytes(settings) * parts // self.bytes_for(shard)
        return max(1, min(fit, lane_count(settings)))

    def unchanged(self, *, dated: bool) -> list[str]:
        """The models whose rows stay as they are, in tables that move with the date or not."""
        redone = {key for s in self.shards if dated or not s.reuses for key in s.models}
        return [state.name for key, state in self.models.items() if key not in redone]


def built_models(build: Path) -> dict[str, ModelState]:
    """The models of a published build; none if another version noted them in another way."""
    try:
        return Plan.read(build / MODELS).models
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def manufacturer_spellings(index: pl.DataFrame) -> dict[str, str]:
    """The commonest spelling under each folded name, over the whole fleet."""
    written = index.drop_nulls("manufacturer").group_by("manufacturer").agg(pl.col("rows").sum())
    written = written.sort("rows", "manufacturer", descending=[False, True])
    return dict(zip(fold_column(written["manufacturer"]), written["manufacturer"], strict=True))


def model_states(
    index: pl.DataFrame, files: list[tuple[str, str]], settings: Settings, as_of: date
) -> dict[str, ModelState]:
    """Every model with rows. `files` holds each source's entry for `ModelState.files`."""
    spellings = manufacturer_spellings(index)
    makers = fold_column(index["manufacturer"]).replace(spellings)
    models = (
        index.with_columns(manufacturer=makers)
        .group_by("key")
        .agg(
            pl.col("source", "manufacturer").unique().sort(),
            pl.col("rows").sum(),
            pl.col("last_on").max(),
        )
    )
    shared = settings.model_dump(exclude=_NOT_FOR_MODELS)
    return {
        key: ModelState(
            files=dict(files[source] for source in sources),
            manufacturers=made_by,
            rows=rows,
            settings=fingerprint(shared, settings.model(key).model_dump()),
            until=str(as_of) if last_on and last_on > as_of else None,
        )
        for key, sources, made_by, rows, last_on in models.sort("key").iter_rows()
    }


def make_plan(
    models: dict[str, ModelState],
    manufacturers: dict[str, str],
    settings: Settings,
    prefix: str,
    before: dict[str, ModelState],
    *,
    new_date: bool,
) -> Plan:
    """`before` holds the models of the build before; `history` is None where it is not at hand."""
    same = {key: before[key] for key, state in models.items() if before.get(key) == state}
    if new_date:
        same = {key: state for key, state in same.items() if state.history}
    dated = sorted((str(state.history), key) for key, state in same.items() if new_date)
    reused = [(folder, [key for _, key in keys]) for folder, keys in groupby(dated, lambda d: d[0])]
    stale = _pack({key: state.rows for key, state in models.items() if key not in same}, settings)

    planned, shards = models | same, []
    for number, (reuses, keys) in enumerate([*((None, keys) for keys in stale), *reused]):
        name = f"{prefix}-{number:04d}"
        shards.append(Shard(name, keys, reuses))
        large = sum(models[key].rows for key in keys) >= KEPT_FROM_ROWS
        planned |= {key: replace(planned[key], history=name if large else None) for key in keys}
    return Plan(planned, shards, manufacturers)


def parts_needed(rows: int, settings: Settings) -> int:
    """A model that does not fit in `memory_limit` is split into parts as large as a shard."""
    fits = rows * _BYTES_PER_ROW <= working_bytes(settings)
    return 1 if fits else math.ceil(rows / _most_rows(settings))


def _most_rows(settings: Settings) -> int:
    return min(working_bytes(settings) // _BYTES_PER_ROW // lane_count(settings), _LARGEST_SHARD)


def _pack(rows: dict[str, int], settings: Settings) -> list[list[str]]:
    """Shards of about equal size, of models that lie together in the staged files.

    A model that is larger than a shard has one to itself.
    """
    total, lanes = sum(rows.values()), settings.execution.group_count
    most = _most_rows(settings)
    if total >= 2 * KEPT_FROM_ROWS:
        lanes *= lane_count(settings)
    size = total / (lanes * math.ceil(total / (lanes * most))) if total else 0
    shards: list[list[str]] = []
    filled = 0
    for key, count in rows.items():
        if not shards or filled >= size or filled + count > most:
            shards.append([])
            filled = 0
        shards[-1].append(key)
        filled += count
    return shards
