"""Writing a build's warehouse, and making it the one that readers see."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import duckdb
import polars as pl

from transforms.build import staging
from transforms.build.draft import Draft
from transforms.build.fingerprints import seal
from transforms.build.frames import scan_frame
from transforms.build.plan import Plan
from transforms.home import durable
from transforms.home.builds import (
    MODELS,
    SEAL,
    TIMINGS,
    WAREHOUSE,
    BuildRecord,
    build_folders,
    folder_of,
)
from transforms.tables import TABLES, Table
from transforms.warehouse import OFFLINE

# The build before stays, for a reader that found its path just as the new one was published.
_WAREHOUSES_KEPT = 2
# Older formats take a third longer to write.
_OLDEST_CLIENT = "v1.3.0"


def write_warehouse(draft: Draft) -> None:
    """One DuckDB file with every table: the unchanged models' rows, and the new ones."""
    config = {
        **OFFLINE,
        "memory_limit": f"{draft.settings.memory_bytes // 2}B",
        "storage_compatibility_version": _OLDEST_CLIENT,
        "checkpoint_threshold": "1TB",
        "temp_directory": str(draft.scratch / "spill"),
    }
    with duckdb.connect(draft.finished / WAREHOUSE, config=config) as database:
        for table in TABLES.values():
            if unchanged := draft.unchanged(table):
                database.register("unchanged", pl.DataFrame({"model": unchanged}).to_arrow())
                database.execute(
                    f"DELETE FROM {table.name} "
                    "WHERE model IS NULL OR model NOT IN (SELECT model FROM unchanged)"
                )
            else:
                _create(database, table)
        # A frame that DuckDB's own threads share leaves ragged row groups, which it then rewrites.
        database.execute("SET threads = 1")
        loads = [(t, paths) for t in TABLES.values() for paths in _loads(draft.paths(t))]
        with ThreadPoolExecutor(draft.plan.shards_at_once(draft.settings)) as threads:
            list(threads.map(lambda load: _insert(database, *load), loads))
        if not _mostly_deleted(database):
            database.execute("SET max_vacuum_tasks = 0")
        database.execute("CHECKPOINT")


def _mostly_deleted(database: duckdb.DuckDBPyConnection) -> bool:
    """Clearing out deleted rows rewrites their neighbours, so it waits until they are many."""
    stored = database.sql("SELECT table_name, estimated_size FROM duckdb_tables()").fetchall()
    live = sum(database.table(name).count("*").fetchall()[0][0] for name, _ in stored)
    return bool(live < 0.6 * sum(rows for _, rows in stored))


def _loads(paths: list[Path]) -> list[list[Path]]:
    """A large table's parts go in side by side; a small one's in order."""
    large = any(path.stat().st_size > 1_000_000 for path in paths)
    return [[path] for path in paths] if large else [paths]


def _insert(database: duckdb.DuckDBPyConnection, table: Table, paths: list[Path]) -> None:
    with database.cursor() as cursor:
        for path in paths:
            cursor.register("part", scan_frame(path).collect().to_arrow())
            cursor.execute(f"INSERT INTO {table.name} BY NAME FROM part")
            path.unlink()


def _create(database: duckdb.DuckDBPyConnection, table: Table) -> None:
    """The table, with its meanings as comments for those who come by a SQL client."""
    # Choosing a compression for serials takes longer than writing all the other columns.
    ddl = table.ddl.replace('"serial" VARCHAR', '"serial" VARCHAR USING COMPRESSION uncompressed')
    comments = {f"TABLE {table.name}": f"A row per {table.row}. {table.meaning}"}
    comments |= {f'COLUMN {table.name}."{c.name}"': c.meaning for c in table.columns}
    statements = [f"DROP TABLE IF EXISTS {table.name}", ddl] + [
        f"COMMENT ON {subject} IS $${text}$$" for subject, text in comments.items()
    ]
    database.execute(";".join(statements))


def publish(draft: Draft) -> Path:
    """One rename makes the finished build the current one. Gives its folder."""
    finished = draft.finished
    seal(finished)
    (finished / TIMINGS).write_text(json.dumps(draft.timings(), indent=1))
    folder = folder_of(draft.home, BuildRecord.read(finished).build)
    durable.commit(finished, folder)
    return folder


def prune(draft: Draft) -> None:
    """Drop what the published build has made needless. Its failure harms nothing."""
    builds = build_folders(draft.home)
    for build in builds[:-_WAREHOUSES_KEPT]:
        for name in (WAREHOUSE, SEAL, MODELS):
            with suppress(OSError):  # Windows keeps a file that a reader has open.
                (build / name).unlink()
    needed = {folder.name for _, folder, _ in draft.staged}
    needed |= {str(state.history) for state in Plan.read(builds[-1] / MODELS).models.values()}
    for folder in list(draft.home.cache.glob("*/*")):
        if folder.name not in needed:
            with suppress(OSError):
                staging.discard(folder, draft.scratch)
    shutil.rmtree(draft.folder, ignore_errors=True)
