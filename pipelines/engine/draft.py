"""A build in the making: a folder in the home, which is all that its steps share."""

import json
import logging
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, dataclass
from datetime import date
from functools import cached_property
from itertools import chain
from pathlib import Path

import duckdb
import polars as pl

from methods.errors import InputError
from pipelines.engine.fingerprints import code_fingerprint, fingerprint, inputs_fingerprint
from pipelines.engine.frames import scan_frame, without_empty_columns, write_frame
from pipelines.engine.labels import LABEL, join_labels, labels_path, split_labels
from pipelines.engine.plan import Plan
from pipelines.engine.staging import Staged, staged_folder
from pipelines.engine.timings import seconds_by_step, timed
from pipelines.engine.witnesses import witnesses
from transforms import warehouse
from transforms.home import Home
from transforms.home.builds import MODELS, WAREHOUSE
from transforms.home.intake import Kept, files_in_use
from transforms.producers import DATED
from transforms.settings import Settings, parse_settings
from transforms.tables import TABLES, Table, builds, inputs

# These name models, but are written whole by every build.
_REWRITTEN = (builds.CHANGES, builds.FORECAST_HISTORY, inputs.WARNINGS)


@dataclass(frozen=True)
class Packed:
    """Rows as a draft stores them: without empty columns, and with repeating text set apart."""

    stored: pl.DataFrame
    labels: pl.DataFrame | None

    @classmethod
    def read(cls, path: Path) -> "Packed":
        """One of a draft's `paths`."""
        stored = scan_frame(path).collect()
        labels = scan_frame(labels_path(path)).collect() if LABEL in stored.columns else None
        return cls(stored, labels)

    def rows(self, table: Table) -> pl.DataFrame:
        """The rows with all of the table's columns."""
        part = self.stored if self.labels is None else join_labels(self.labels, self.stored)
        schema = table.schema
        part = part.cast({name: schema[name] for name in part.columns})
        return pl.concat([table.empty(), part], how="diagonal")


@dataclass(frozen=True)
class Draft:
    """The files, settings and date are fixed when it begins, whatever happens to the home."""

    home: Home
    folder: Path
    files: list[Kept]
    settings_text: str
    as_of: date

    @classmethod
    def begin(cls, home: Home, run: str, as_of: date) -> "Draft":
        """Start a build, and clear away what killed runs left. The caller holds the lock."""
        for left in home.work.iterdir():
            shutil.rmtree(left, ignore_errors=True) if left.is_dir() else left.unlink()
        draft = cls(home, _folder(home, run), files_in_use(home), home.settings_text(), as_of)
        parse_settings(draft.settings_text, str(home.settings_file))
        for name in ("tables", "warnings", "proofs", "timings", "scratch", "build"):
            (draft.folder / name).mkdir(parents=True)
        files = [asdict(kept) for kept in draft.files]
        (draft.folder / "draft.json").write_text(
            json.dumps([files, draft.settings_text, str(as_of), code_fingerprint()])
        )
        return draft

    @staticmethod
    def has_begun(home: Home, run: str) -> bool:
        """Whether a run has a build in the making."""
        return (_folder(home, run) / "draft.json").exists()

    @classmethod
    def resume(cls, home: Home, run: str) -> "Draft":
        """The build that a run began."""
        if not cls.has_begun(home, run):
            raise InputError(
                "This run has no build in the making. Materialize all the assets together; what "
                "has not changed is not computed again. In a Dagster project with an executor of "
                "its own, use metrolife.definitions."
            )
        folder = _folder(home, run)
        files, settings, as_of, code = json.loads((folder / "draft.json").read_bytes())
        if code != code_fingerprint():
            raise InputError(
                "The steps of this run have different versions of metrolife or of its libraries. "
                "Install the same on every worker, and run again."
            )
        files = [Kept(**kept) for kept in files]
        return cls(home, folder, files, settings, date.fromisoformat(as_of))

    @cached_property
    def settings(self) -> Settings:
        """The build's settings."""
        return parse_settings(self.settings_text)

    @property
    def inputs(self) -> str:
        """The hash of all that it is made from."""
        return inputs_fingerprint(self.files, self.settings_text, self.as_of)

    @property
    def scratch(self) -> Path:
        """Room for anything that is not to last."""
        return self.folder / "scratch"

    @property
    def finished(self) -> Path:
        """The folder that will be published. Its warehouse starts as a copy of the last."""
        return self.folder / "build"

    @cached_property
    def staged(self) -> list[tuple[Kept, Path, Staged]]:
        """Each file, once all are staged, with its folder and how its reading went."""
        folders = [(kept, staged_folder(self.home, kept, self.settings)) for kept in self.files]
        return [(kept, folder, Staged.read(folder)) for kept, folder in folders]

    @property
    def sources(self) -> list[tuple[Kept, Path]]:
        """The staged files that were not refused."""
        return [(kept, folder) for kept, folder, staged in self.staged if not staged.refusal]

    @cached_property
    def plan(self) -> Plan:
        """The plan, once it is made."""
        return Plan.read(self.folder / MODELS)

    def write(self, frames: Mapping[str, pl.DataFrame], part: str = "fleet") -> None:
        """Add new rows to tables. Their witnesses are chosen now, to save reading them again."""
        for name, frame in frames.items():
            if not frame.height:
                continue
            table, path = TABLES[name], self.folder / "tables" / f"{name}.{part}.arrow"
            rows = table.conform(frame)
            if not table.key:
                write_frame(witnesses(table, rows), path.with_suffix(".witnesses"))
            if table.labelled:
                labels, rows = split_labels(table, rows)
                write_frame(labels, labels_path(path))
            write_frame(without_empty_columns(rows), path)

    def paths(self, table: Table, kind: str = "arrow") -> list[Path]:
        """The files with a table's new rows. They leave out the columns that are empty."""
        return sorted((self.folder / "tables").glob(f"{table.name}.*.{kind}"))

    def parts(self, table: Table, kind: str = "arrow") -> Iterator[pl.DataFrame]:
        """A table's new rows, in the pieces in which they were written."""
        return (Packed.read(path).rows(table) for path in self.paths(table, kind))

    def to_check(self, table: Table) -> Iterator[pl.DataFrame]:
        """New rows that pass the table's suite only if all of them do."""
        return self.parts(table, "arrow" if table.key else "witnesses")

    def new_rows(self, table: Table) -> int:
        """How many rows this build has made for a table."""
        return sum(scan_frame(path).select(pl.len()).collect().item() for path in self.paths(table))

    def unchanged(self, table: Table) -> list[str]:
        """The models whose rows in a table are those of the build before."""
        if table in _REWRITTEN or "model" not in table.schema:
            return []
        return self.plan.unchanged(dated=table.name in DATED)

    def last_build_held(self) -> AbstractContextManager[object]:
        """Keep the copy of the last warehouse open, so that `whole` need not load it each time."""
        path = self.finished / WAREHOUSE
        return warehouse.connect(path) if path.exists() else nullcontext()

    def whole(self, table: Table, columns: Sequence[str] = ()) -> pl.DataFrame:
        """A small table, or some of its columns, as it will be published."""
        names = list(columns or table.schema)
        pieces = [piece[names] for piece in chain([table.empty()], self.parts(table))]
        if models := self.unchanged(table):
            with warehouse.connect(self.finished / WAREHOUSE) as before:
                rows = _of_models(before, table, models).select(*(f'"{name}"' for name in names))
                pieces.append(pl.DataFrame(rows.to_arrow_table()).cast(pieces[0].schema))
        return pl.concat(pieces)

    def row_counts(self, tables: Sequence[Table]) -> dict[str, int]:
        """How many rows some tables will have."""
        counts = {table.name: self.new_rows(table) for table in tables}
        if carried := [(table, models) for table in tables if (models := self.unchanged(table))]:
            with warehouse.connect(self.finished / WAREHOUSE) as before:
                for table, models in carried:
                    counts[table.name] += len(_of_models(before, table, models))
        return counts

    def timed(self, step: str) -> AbstractContextManager[None]:
        """Say that a step has begun, and add the time spent to its account."""
        logging.getLogger("metrolife").info(step)
        return timed(self.folder / "timings", step)

    def timings(self) -> dict[str, float]:
        """The seconds that have passed so far in each step."""
        return seconds_by_step(self.folder / "timings")


def _folder(home: Home, run: str) -> Path:
    """A short name, since Windows allows a path only 260 characters."""
    return home.work / fingerprint(run)[:10]


def _of_models(
    database: duckdb.DuckDBPyConnection, table: Table, models: list[str]
) -> duckdb.DuckDBPyRelation:
    database.register("chosen", pl.DataFrame({"model": models}).to_arrow())
    return database.sql(f"FROM {table.name} SEMI JOIN chosen USING (model)")
