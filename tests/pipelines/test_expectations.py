from datetime import date, datetime

import polars as pl
import pytest

from pipelines.engine.rules import rules
from pipelines.engine.witnesses import chosen_rows
from pipelines.expectations import failing, find_faults
from transforms.tables import TABLES

ROWS, VICTIM = 6_000, 4_321


def passes(table, parts):
    return not failing([(table, chosen_rows(table, parts))])


def sound(table):
    """More rows than are checked whole, all as declared."""
    place = pl.int_range(ROWS)

    def values(column):
        if column.values:
            return pl.lit(column.values[0])
        if column.name in table.key:
            return place
        fixed = {"DATE": date(2020, 1, 1), "TIMESTAMP": datetime(2020, 1, 1)}
        return pl.lit(fixed.get(column.type, 0))

    columns = (values(column).cast(column.dtype).alias(column.name) for column in table.columns)
    return pl.select(place.alias("_"), *columns).drop("_")


def spoil(rows, **values):
    return rows.with_columns(rows[name].clone().scatter(VICTIM, v) for name, v in values.items())


def faults(table, rows):
    """For each expectation's wording, rows of which one breaks it."""
    wordings = list(rules(table))
    for column in table.columns:
        for wording in (w for w in wordings if w.startswith(f"{column.name} is ")):
            if wording.endswith("never null"):
                yield wording, spoil(rows, **{column.name: None})
            elif " is one of " in wording:
                yield wording, spoil(rows, **{column.name: "maybe"})
            elif wording.removeprefix(f"{column.name} is at most ") not in rows.columns:
                wrong = -1 if column.low == 0 else float("inf")
                yield wording, spoil(rows, **{column.name: wrong})
    for lesser, greater in table.ordered:
        yield f"{lesser} is at most {greater}", spoil(rows, **{lesser: 1})
    if table.key:
        yield f"one row per {', '.join(table.key)}", pl.concat([rows, rows[VICTIM]])
    if table.total:
        yield f"{table.total[0]} = {' + '.join(table.total[1])}", spoil(rows, **{table.total[0]: 1})


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_each_suite_passes_sound_rows_and_fails_on_one_bad_row(table):
    rows = sound(table)
    assert passes(table, [rows])
    spoilt = dict(faults(table, rows))
    assert spoilt.keys() == rules(table).keys()
    *_, last = spoilt.values()
    assert not passes(table, [last.head(100), last.slice(100)])


@pytest.mark.parametrize("name", ["ingest_log", "batch_errors", "remaining_life", "backtest"])
def test_every_kind_of_expectation_finds_one_bad_row_among_many(name):
    table = TABLES[name]
    for wording, rows in faults(table, sound(table)):
        assert not passes(table, [rows]), wording


def test_among_tables_that_are_judged_together_only_the_broken_one_is_named():
    tables = [(TABLES[name], sound(TABLES[name])) for name in ("batches", "batch_ages", "backtest")]
    assert failing(tables) == []
    tables[1] = tables[1][0], spoil(tables[1][1], failed=-1)
    assert failing(tables) == ["batch_ages"]


def test_a_failure_is_counted_on_every_row():
    table = TABLES["remaining_life"]
    rows = sound(table).with_columns(remaining_years=-(pl.int_range(ROWS) % 3).cast(pl.Float64))
    broken = {rule: found for rule, found in find_faults(table, [rows]).items() if found[0]}
    assert broken.keys() == {"remaining_years is at least 0 and finite"}
    [(count, named)] = broken.values()
    assert (count, named.height) == (4_000, 1_000)
    assert (named["remaining_years"] < 0).all()


def test_null_is_a_value_in_a_key():
    table = TABLES["method_results"]
    row = sound(table).head(1).with_columns(batch=pl.lit(None, pl.String))
    assert passes(table, [row])
    assert not passes(table, [row, row])
