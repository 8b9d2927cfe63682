"""Writing a build's warehouse: one DuckDB file with every table.

A table with labels is a view, which joins its rows and its labels in the schema `stored`. A column
that none of its rows fills is not stored, since it costs nearly as much to write as a full one.
"""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import duckdb
import polars as pl

from pipelines.engine.draft import Draft
from pipelines.engine.frames import scan_frame
from pipelines.engine.labels import LABEL, labels_path
from pipelines.engine.lanes import lane_count, side_by_side, working_bytes
from transforms.home.builds import WAREHOUSE
from transforms.tables import TABLES, Table
from transforms.warehouse import OFFLINE

Database = duckdb.DuckDBPyConnection
ROW_ID = "row_id"

# Older formats take a third longer to write.
_OLDEST_CLIENT = "v1.3.0"


@dataclass(frozen=True)
class _Load:
    """Files that go into a stored table in order; their labels count from `first_label`."""

    target: str
    paths: list[Path]
    first_label: int | None = None

    @property
    def bytes_needed(self) -> int:
        """For the largest file: as it is read, as it is handed over, and as DuckDB gathers it."""
        return 3 * max((path.stat().st_size for path in self.paths), default=0)


def opened(draft: Draft) -> Database:
    """The draft's warehouse, for writing."""
    config = {
        **OFFLINE,
        "memory_limit": f"{working_bytes(draft.settings) // 2}B",
        "storage_compatibility_version": _OLDEST_CLIENT,
        "checkpoint_threshold": "1TB",
        "temp_directory": str(draft.scratch / "spill"),
    }
    return duckdb.connect(draft.finished / WAREHOUSE, config=config)


def write_warehouse(draft: Draft) -> None:
    """The unchanged models' rows stay in the copy of the last warehouse, and the new ones join."""
    with opened(draft) as database:
        database.execute("BEGIN; CREATE SCHEMA IF NOT EXISTS stored")
        loads = [load for table in TABLES.values() for load in _prepare(database, draft, table)]
        # A frame that DuckDB's own threads share leaves ragged row groups, which it then rewrites.
        database.execute("COMMIT; SET threads = 1")
        tasks = [(load.bytes_needed, partial(_insert, database, load)) for load in loads]
        side_by_side(tasks, lane_count(draft.settings), working_bytes(draft.settings) // 2)
        database.execute("RESET threads")
        if not (draft.plan.unchanged(dated=False) and _mostly_deleted(database)):
            database.execute("SET max_vacuum_tasks = 0")
        database.execute("CHECKPOINT")


def numbered_rows(database: Database, table: Table) -> duckdb.DuckDBPyRelation:
    """A table with the column `ROW_ID`, by which a row can be found again."""
    if table.labelled:
        return database.sql(f"SELECT {_rows(table)}.rowid AS {ROW_ID}, {_joined(database, table)}")
    return database.sql(f"SELECT rowid AS {ROW_ID}, * FROM {table.name}")


def append(database: Database, table: Table, rows: pl.DataFrame) -> None:
    """Add a few rows to a written warehouse, in a table without labels."""
    database.register("part", rows.to_arrow())
    database.execute(f"INSERT INTO {table.name} BY NAME FROM part")
    database.execute("SET max_vacuum_tasks = 0; CHECKPOINT")


def _prepare(database: Database, draft: Draft, table: Table) -> list[_Load]:
    """Make a table ready for its new rows."""
    if unchanged := draft.unchanged(table):
        _delete_changed(database, table, unchanged)
    else:
        _create(database, table)
    paths = draft.paths(table)
    if table.labelled:
        _store_columns(database, table, paths)
        _create_view(database, table)
        return [_Load(_rows(table), [path], _add_labels(database, table, path)) for path in paths]
    # A large table's parts go in side by side; a small one's in order.
    large = any(path.stat().st_size > 4_000_000 for path in paths)
    return [_Load(table.name, [path]) for path in paths] if large else [_Load(table.name, paths)]


def _rows(table: Table) -> str:
    return f"stored.{table.name}_rows"


def _labels(table: Table) -> str:
    return f"stored.{table.name}_labels"


def _delete_changed(database: Database, table: Table, unchanged: list[str]) -> None:
    database.register("unchanged", pl.DataFrame({"model": unchanged}).to_arrow())
    named = _labels(table) if table.labelled else table.name
    changed = f"FROM {named} WHERE model IS NULL OR model NOT IN (SELECT model FROM unchanged)"
    if table.labelled:
        database.execute(f"DELETE FROM {_rows(table)} WHERE {LABEL} IN (SELECT {LABEL} {changed})")
    database.execute(f"DELETE {changed}")


def _create(database: Database, table: Table) -> None:
    if table.labelled:
        columns = ", ".join(c.ddl for c in table.columns if c.name in table.labelled)
        database.execute(
            f"CREATE OR REPLACE TABLE {_rows(table)} ({LABEL} BIGINT);"
            f"CREATE OR REPLACE TABLE {_labels(table)} ({LABEL} BIGINT, {columns})"
        )
    else:
        database.execute(f"DROP TABLE IF EXISTS {table.name}; {_quick_serials(table.ddl)}")
        _comment(database, "TABLE", table)


def _quick_serials(ddl: str) -> str:
    """Choosing a compression for serials takes longer than writing all the other columns."""
    return ddl.replace('"serial" VARCHAR', '"serial" VARCHAR USING COMPRESSION uncompressed')


def _store_columns(database: Database, table: Table, paths: list[Path]) -> None:
    """Add the columns that new rows fill for the first time."""
    stored = set(database.table(_rows(table)).columns)
    filled = {name for path in paths for name in scan_frame(path).collect_schema()}
    for column in table.columns:
        if column.name in filled - stored:
            database.execute(f"ALTER TABLE {_rows(table)} ADD {_quick_serials(column.ddl)}")


def _joined(database: Database, table: Table) -> str:
    """A table with labels, as the part of a query that follows SELECT."""
    stored = {*database.table(_rows(table)).columns, *table.labelled}
    columns = ", ".join(
        f'"{c.name}"' if c.name in stored else f'NULL::{c.type} AS "{c.name}"'
        for c in table.columns
    )
    return f"{columns} FROM {_rows(table)} JOIN {_labels(table)} USING ({LABEL})"


def _create_view(database: Database, table: Table) -> None:
    database.execute(f"CREATE OR REPLACE VIEW {table.name} AS SELECT {_joined(database, table)}")
    _comment(database, "VIEW", table)


def _comment(database: Database, kind: str, table: Table) -> None:
    """The meanings, for those who come by a SQL client."""
    comments = {f"{kind} {table.name}": table.description}
    comments |= {f'COLUMN {table.name}."{c.name}"': c.meaning for c in table.columns}
    database.execute(";".join(f"COMMENT ON {on} IS $${text}$$" for on, text in comments.items()))


def _add_labels(database: Database, table: Table, path: Path) -> int:
    """Store the labels of a file of rows after those already there. Gives the first's number."""
    [(first,)] = database.sql(
        f"SELECT ifnull(max({LABEL}) + 1, 0) FROM {_labels(table)}"
    ).fetchall()
    numbered = scan_frame(labels_path(path)).with_columns(
        (pl.int_range(pl.len()) + first).alias(LABEL)
    )
    database.register("labels", numbered.collect().to_arrow())
    database.execute(f"INSERT INTO {_labels(table)} BY NAME FROM labels")
    return int(first)


def _insert(database: Database, load: _Load) -> None:
    with database.cursor() as cursor:
        for path in load.paths:
            rows = scan_frame(path).collect()
            if load.first_label is not None:
                rows = rows.with_columns(pl.col(LABEL).cast(pl.Int64) + load.first_label)
            cursor.register("part", rows.to_arrow())
            cursor.execute(f"INSERT INTO {load.target} BY NAME FROM part")
            path.unlink()


def _mostly_deleted(database: Database) -> bool:
    """Clearing out deleted rows rewrites their neighbours, so it waits until they are many."""
    stored = database.sql(
        "SELECT schema_name || '.' || table_name, estimated_size FROM duckdb_tables()"
    ).fetchall()
    counts = " + ".join(f"(SELECT count(*) FROM {name})" for name, _ in stored)
    [(live,)] = database.execute(f"SELECT {counts}").fetchall()
    return bool(live < 0.6 * sum(rows for _, rows in stored))
