"""Each file is read once, into Parquet sorted by model, so that a model's rows can be had alone."""

import json
import shutil
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import asdict, dataclass
from pathlib import Path

import polars as pl

from methods.errors import InputError
from pipelines.engine.fingerprints import code_fingerprint, fingerprint
from pipelines.engine.frames import without_empty_columns
from transforms.history import ROW_SCHEMA
from transforms.history.spelling import ranks
from transforms.home import Home, durable
from transforms.home.intake import Kept
from transforms.identity import fold_column
from transforms.reading.files import Reading, source_key
from transforms.reading.spellings.cells import is_constant
from transforms.settings import Settings
from transforms.tables.inputs import QUARANTINE

_CHUNK_ROWS = 750_000
_ROW_GROUP = 32_768
_INDEXED = {
    name: ROW_SCHEMA[name]
    for name in ("manufacturer", "verified_on", "commissioned_on", "removed_on", "year_made")
}
# What a staged file holds: `rows` rows from `offset` of a chunk, per model key and manufacturer.
INDEX = pl.Schema(
    {
        "key": pl.String,
        "manufacturer": pl.String,
        "chunk": pl.Int64,
        "offset": pl.Int64,
        "end": pl.Int64,
        "rows": pl.Int64,
        "last_on": pl.Date,
    }
)


@dataclass(frozen=True)
class Staged:
    """How the reading of a file went. `limits` holds the settings' limits on which it rested."""

    refusal: str | None
    rows_read: int
    quarantined: int
    notes: list[str]
    warnings: dict[str, str]  # each message, and its kind
    limits: dict[str, str]

    @classmethod
    def read(cls, folder: Path) -> "Staged":
        """The account of a staged file."""
        return cls(**json.loads((folder / "staged.json").read_bytes()))


def staged_folder(home: Home, kept: Kept, settings: Settings) -> Path:
    """Where a file is staged under these settings."""
    key = fingerprint(kept.sha256, kept.name, source_key(kept.name, settings), code_fingerprint())
    return home.cache / "staged" / key


def is_staged(folder: Path, settings: Settings) -> bool:
    """Whether the folder holds the file as these settings would read it."""
    try:
        staged = Staged.read(folder)
    except (OSError, ValueError):
        return False
    models = settings.models_by_key if staged.refusal else {}
    return staged.limits == _limits([*staged.limits, *models], settings)


def stage(home: Home, kept: Kept, settings: Settings, drafts: Path) -> None:
    """Read a file. If the file itself is at fault, its refusal is kept and not tried again."""
    source, draft = home.files / kept.sha256, drafts / str(kept.number)
    if not source.exists():
        raise InputError(
            f"The home's copy of {kept.name} is gone ({source}). Give the file to `metrolife run` "
            f"again, or withdraw it with `metrolife forget`."
        )
    draft.mkdir(parents=True)
    reading = Reading(source, kept.name, settings)
    try:
        index, quarantined = _write_rows(reading, draft)
    except InputError as error:
        if fault := _fault_of_the_machine(error):
            raise fault from None
        for path in draft.glob("rows-*"):
            path.unlink()
        read = reading.rows_read
        staged = Staged(
            str(error), read, read, [], {}, _limits([*settings.models_by_key], settings)
        )
    else:
        limits = _limits([*reading.models_without_limit], settings)
        notes, warnings = list(reading.notes), dict(reading.warning_kinds)
        staged = Staged(None, reading.rows_read, quarantined, notes, warnings, limits)
        pl.concat([pl.DataFrame(schema=INDEX), *index]).write_parquet(draft / "index.parquet")
    (draft / "staged.json").write_text(json.dumps(asdict(staged)))
    folder = staged_folder(home, kept, settings)
    folder.parent.mkdir(exist_ok=True)
    discard(folder, drafts)
    durable.commit(draft, folder)


def _fault_of_the_machine(error: BaseException | None) -> BaseException | None:
    """What lies behind a refusal, if it is no property of the file and must not be remembered."""
    while error:
        if isinstance(error, MemoryError | ImportError) or getattr(error, "errno", None):
            return error
        error = error.__cause__ or error.__context__
    return None


def discard(folder: Path, scratch: Path) -> None:
    """Remove a cached folder, so that a kill midway leaves no half of it under its name."""
    if folder.exists():
        shutil.rmtree(folder.rename(scratch / f"discarded-{folder.name[-15:]}"))


def _limits(models: list[str], settings: Settings) -> dict[str, str]:
    chosen = {key: settings.model(key) for key in models}
    return {key: fingerprint(model.limit, model.limits) for key, model in chosen.items()}


def _write_rows(reading: Reading, folder: Path) -> tuple[list[pl.DataFrame], int]:
    """Gives the chunks' indexes, and the rows quarantined. One is written as the next is read."""
    written: list[Future[pl.DataFrame]] = []
    held: list[pl.DataFrame] = []
    quarantined = 0
    with ThreadPoolExecutor(1) as writer:
        for number, block in enumerate(reading):
            if block.quarantine.height:
                quarantined += block.quarantine.height
                block.quarantine.write_parquet(folder / f"quarantine-{number:05d}.parquet")
            if block.records.height:
                held.append(without_empty_columns(block.records))
            if sum(map(len, held)) >= _CHUNK_ROWS:
                wait(written[-1:])
                written.append(writer.submit(_write_chunk, held, folder, len(written)))
                held = []
        last = [_write_chunk(held, folder, len(written))] if held else []
    return [chunk.result() for chunk in written] + last, quarantined


def _typed(column: pl.Series) -> pl.Series:
    dtype = ROW_SCHEMA[column.name]
    if dtype == pl.Categorical and is_constant(column):
        return column.head(1).cast(dtype).new_from_index(0, len(column))
    return column.cast(dtype)


def _write_chunk(blocks: list[pl.DataFrame], folder: Path, number: int) -> pl.DataFrame:
    typed = [block.select(map(_typed, block)) for block in blocks]
    records = pl.concat([pl.DataFrame(schema=_INDEXED), *typed], how="diagonal", rechunk=True)
    spellings = records["model"].unique()
    keys = fold_column(spellings.cast(pl.String)).cast(pl.Categorical)
    key = records["model"].replace_strict(spellings, keys)
    records = records.with_columns(key=key, rank=ranks(key))
    dates = pl.col("verified_on", "commissioned_on", "removed_on", "year_made")
    latest = pl.max_horizontal(dates.exclude("year_made"), pl.date("year_made", 7, 2))
    dated = records.select("key", *_INDEXED)
    if (annulled := records["layout"] == "annulled").any():  # often for the sake of a wrong date
        dated = dated.with_columns(pl.when(~annulled).then(dates))
    index = dated.group_by("key", "manufacturer").agg(dates.max(), rows=pl.len())
    index = index.with_columns(last_on=latest)
    records = without_empty_columns(records.drop("key"))
    if not records["rank"].is_sorted():
        records = records.sort("rank", maintain_order=True)
    records.drop("rank").write_parquet(
        folder / f"rows-{number:05d}.parquet",
        compression="lz4",
        statistics=False,
        row_group_size=_ROW_GROUP,
    )
    rows = pl.col("rows")
    index = index.sort("key").with_columns(end=rows.cum_sum(), chunk=number)
    return (
        index.with_columns(
            offset=(pl.col("end") - rows).min().over("key"), end=pl.col("end").max().over("key")
        )
        .select(INDEX.names())
        .cast(INDEX)
    )


def read_index(folders: Sequence[Path]) -> pl.DataFrame:
    """The indexes of staged files that were not refused, with `source`, the place in `folders`."""
    indexes = [
        pl.read_parquet(folder / "index.parquet", glob=False).with_columns(
            source=pl.lit(place, pl.Int64)
        )
        for place, folder in enumerate(folders)
    ]
    return pl.concat([pl.DataFrame(schema={**INDEX, "source": pl.Int64}), *indexes], rechunk=True)


def read_rows(index: pl.DataFrame, sources: Sequence[tuple[Kept, Path]]) -> pl.DataFrame:
    """The rows that some rows of `read_index` point to, in `ROW_SCHEMA` and the files' order."""
    pieces = [pl.DataFrame(schema=ROW_SCHEMA)]
    spans = index.select("source", "chunk", "offset", "end").unique().sort(pl.all())
    for (source, chunk), wanted in spans.group_by("source", "chunk", maintain_order=True):
        kept, folder = sources[source]
        path = folder / f"rows-{chunk:05d}.parquet"
        stored = pl.scan_parquet(path, glob=False, hive_partitioning=False)
        # Models that lie far apart are read apart, since a campaign touches few of those between.
        far = (wanted["offset"] - wanted["end"].shift(fill_value=0)) > _ROW_GROUP
        runs = wanted.with_columns(run=far.cum_sum()).partition_by("run")
        rows = pl.concat(_rows_at(stored, run) for run in runs)
        name, number = pl.lit(kept.name, pl.Categorical), pl.lit(kept.number, pl.Int64)
        pieces.append(rows.with_columns(file=name, file_number=number))
    return pl.concat(pieces, how="diagonal", rechunk=True)


def _rows_at(stored: pl.LazyFrame, spans: pl.DataFrame) -> pl.DataFrame:
    """The rows from each `offset` to its `end`, in one read."""
    first, last = spans["offset"][0], spans["end"][-1]
    rows = stored.slice(first, last - first).collect()
    if (spans["end"] - spans["offset"]).sum() == rows.height:
        return rows
    return rows[spans.select(pl.int_ranges("offset", "end").explode() - first).to_series()]


def read_quarantine(kept: Kept, folder: Path) -> list[pl.DataFrame]:
    """The rows that the reader set aside."""
    origin = {"file": pl.lit(kept.name), "file_number": pl.lit(kept.number), "model": pl.lit(None)}
    return [
        QUARANTINE.conform(pl.read_parquet(path, glob=False).with_columns(**origin))
        for path in sorted(folder.glob("quarantine-*"))
    ]
