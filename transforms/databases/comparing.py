"""Which rows of one snapshot are gone from the next.

Rows are compared as the readers understand them, so a new column, or a change in one that is not
read, loses nothing. Equal rows are paired off first. Of the rest, an old row and a new one about
the same instrument and day are a correction. An old row that is then left over has vanished.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from transforms.databases.rows import ROW, Rows, Scratch, store
from transforms.history.limits import with_both_limits
from transforms.history.rows import FAILS
from transforms.identity import fold_column
from transforms.reading.files import Reading
from transforms.settings import Settings

# Vanished rows are stored with these two columns, so that they never need to be read again.
_KEY, _FAILURES = "metrolife key", "metrolife failures"
_INDEX = pl.Schema({"row": pl.Int64, "key": pl.String, "content": pl.UInt64, "failures": pl.Int64})


@dataclass(frozen=True)
class Loss:
    """Of `before` rows, `rows` vanished with `failures` among them. `cleared` failures now pass."""

    before: int = 0
    rows: int = 0
    failures: int = 0
    cleared: int = 0


def index(scratch: Scratch, table: str, path: Path | None, name: str, settings: Settings) -> None:
    """Make a table with a row for each row of a file that can be read; empty with no file."""

    def frames() -> Iterator[pl.DataFrame]:
        yield pl.DataFrame(schema=_INDEX)
        for chunk in Reading(path, name, settings) if path else ():
            yield _index(chunk.records)

    store(scratch, table, frames())


def _index(records: pl.DataFrame) -> pl.DataFrame:
    folded = (fold_column(records[name].cast(pl.String)) for name in ("model", "serial", "batch"))
    whose = pl.coalesce("serial", "batch")
    when = pl.col("verified_on", "age_years", "previous_age_years")
    # To annul a test is to correct it, not to delete it.
    annulled = pl.col("layout") == "annulled"
    layout = pl.when(annulled).then(pl.lit("records")).otherwise("layout")
    rows = (
        with_both_limits(records)
        .with_columns(folded)
        .select(
            "row",
            key=pl.concat_str(layout, "model", whose, when, separator=" ", ignore_nulls=True),
            content=records.drop("row").hash_rows(),
            failures=pl.coalesce("failed", (FAILS & ~annulled).cast(pl.Int64)),
        )
    )
    # A wide row gives a record for each of its test points.
    whole = pl.first("key"), pl.sum("content"), pl.max("failures")
    return rows.group_by("row").agg(whole).cast(_INDEX)


def compare(scratch: Scratch) -> Loss:
    """Compare the indexes `old` and `new`, and leave the tables `vanished` and `added`."""
    for table, rows, others, on in (
        ("only_old", "old", "new", "content"),
        ("only_new", "new", "old", "content"),
        ("vanished", "only_old", "only_new", "key"),
        ("added", "only_new", "only_old", "key"),
    ):
        scratch.execute(f"CREATE TABLE {table} AS {_unpaired(rows, others, on)}")
    [counts] = scratch.execute("""
        WITH corrected AS (
            SELECT key, failures FROM only_old ANTI JOIN vanished USING ("row")
            UNION ALL SELECT key, -failures FROM only_new
        )
        SELECT (SELECT count(*) FROM old), count(*), coalesce(sum(failures), 0),
               (SELECT coalesce(sum(fewer), 0)
                FROM (SELECT greatest(sum(failures), 0) AS fewer FROM corrected GROUP BY key))
        FROM vanished
    """).fetchall()
    return Loss(*counts)


def vanished_rows(old: Rows) -> Rows:
    """After `compare`: the rows of the old snapshot that have vanished, ready to be stored."""
    return Rows(
        f"""(SELECT o.*, v.key AS "{_KEY}", v.failures::VARCHAR AS "{_FAILURES}"
             FROM {old.source} o JOIN vanished v ON o.{ROW} = v."row")""",
        old.kinds | {_KEY: {"VARCHAR"}, _FAILURES: {"BIGINT"}},
    )


def still_absent(earlier: Rows) -> Rows:
    """After `compare`: of the rows that vanished earlier, those that have not come back."""
    known = f"""(SELECT {ROW} AS "row", "{_KEY}" AS key, "{_FAILURES}"::BIGINT AS failures
                 FROM {earlier.source})"""
    absent = f'SELECT "row" FROM ({_unpaired(known, "added", "key, failures")})'
    return Rows(f"(FROM {earlier.source} WHERE {ROW} IN ({absent}))", earlier.kinds)


def count_vanished(scratch: Scratch, rows: Rows) -> tuple[int, int]:
    """How many vanished rows there are, and how many failures they hold."""
    query = f'SELECT count(*), coalesce(sum("{_FAILURES}"::BIGINT), 0) FROM {rows.source}'
    [(count, failures)] = scratch.execute(query).fetchall()
    return count, failures


def lost_columns(vanished: Rows, result: Rows) -> list[str]:
    """The columns with values in the vanished rows that the query no longer gives."""
    given = {name.lower() for name in (*result.kinds, _KEY, _FAILURES)}
    return [name for name, met in vanished.kinds.items() if met and name.lower() not in given]


def _unpaired(rows: str, others: str, on: str) -> str:
    """Each row pairs with at most one other. Passes pair first, so a failure is what is missed."""
    turn = f'row_number() OVER (PARTITION BY {on} ORDER BY failures, "row") AS turn'
    return f"""
        SELECT * EXCLUDE (turn) FROM (SELECT *, {turn} FROM {rows})
        ANTI JOIN (SELECT {on}, {turn} FROM {others}) USING ({on}, turn)
    """
