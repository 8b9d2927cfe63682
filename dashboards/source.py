"""The published build as the sections read it, and the part of the fleet that they are about."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection

from dashboards.blocks import Record
from methods.errors import InputError
from transforms.exporting.rows import Rows, selected_rows
from transforms.identity import fold
from transforms.settings import Settings, parse_settings
from transforms.tables import TABLES
from transforms.warehouse import OFFLINE

# A model is spelled one way throughout, but two models may spell their manufacturer differently.
_CONDITIONS = {
    "model": "model = $model",
    "batch": "batch = $batch",
    "makers": "(model, batch) IN (SELECT model, batch FROM batches WHERE manufacturer IN $makers)",
}


@dataclass(frozen=True)
class Scope:
    """The fleet, or some of it. `makers` are the spellings of one manufacturer, commonest first."""

    model: str | None = None
    batch: str | None = None
    makers: tuple[str, ...] = ()

    def fill(self, query: str) -> str:
        """A query with its conditions filled in. The names themselves stay parameters.

        `{batches}` holds for the scope's rows, `{models}` for those of any model that it touches,
        and `{whole_models}` for those of a model that lies wholly within it.
        """
        given = [condition for name, condition in _CONDITIONS.items() if getattr(self, name)]
        batches = models = whole = " AND ".join(given) or "true"
        if self.batch or self.makers:
            models = f"model IN (SELECT model FROM batches WHERE {batches})"
            whole = f"model IN (SELECT model FROM batches GROUP BY 1 HAVING bool_and({batches}))"
        return query.format(batches=batches, models=models, whole_models=whole)


FLEET = Scope()
Layout = Mapping[str, list[str]]


class Source:
    """Queries on one build. Users' text reaches them only as parameters.

    A build by an earlier release lacks some tables and columns. Here those tables read as empty
    and those columns as null, so that no query needs to know. `lacking` names the absent tables.
    Whoever opens one build many times may pass its `layout`, which takes a while to read.
    """

    def __init__(self, warehouse: DuckDBPyConnection, layout: Layout | None = None) -> None:
        self.warehouse = warehouse
        layout = layout or layout_of(warehouse)
        self.lacking = TABLES.keys() - layout.keys()
        _fill_gaps(warehouse, layout)

    @classmethod
    def of(cls, tables: Mapping[str, pl.DataFrame]) -> "Source":
        """Tables in memory, by their published names. `builds` must have the build's row."""
        warehouse = duckdb.connect(config=OFFLINE)
        for name in TABLES.keys() & tables.keys():
            plain = tables[name].with_columns(pl.col(pl.Categorical, pl.Enum).cast(pl.String))
            warehouse.from_arrow(plain.to_arrow()).create(name)
        return cls(warehouse)

    def stream(self, query: str, scope: Scope = FLEET, **values: Any) -> Rows:
        """A result of any size. Read it to its end before the next query."""
        query = scope.fill(query)
        values = vars(scope) | {"makers": list(scope.makers)} | values
        used = {name: values[name] for name in re.findall(r"\$(\w+)", query)}
        return selected_rows(self.warehouse, query, used)

    def frame(self, query: str, scope: Scope = FLEET, **values: Any) -> pl.DataFrame:
        """A small result, in which sums of whole numbers are whole numbers."""
        frame = pl.concat(list(self.stream(query, scope, **values)))
        return frame.with_columns(pl.col(pl.Decimal).cast(pl.Int64))

    def rows(self, query: str, scope: Scope = FLEET, **values: Any) -> list[Record]:
        """A small result, row by row."""
        return self.frame(query, scope, **values).to_dicts()

    def row(self, query: str, scope: Scope = FLEET, **values: Any) -> Record:
        """The one row of an aggregate."""
        return self.rows(query, scope, **values)[0]

    @cached_property
    def build(self) -> Record:
        """The current row of `builds`."""
        return self.row("FROM builds ORDER BY build DESC LIMIT 1")

    @cached_property
    def settings(self) -> Settings:
        """The settings with which it was built."""
        return parse_settings(self.build["settings"])


def layout_of(warehouse: DuckDBPyConnection) -> Layout:
    """The columns of each table that a build has."""
    query = """
        SELECT table_name, list(column_name) FROM duckdb_columns()
        WHERE database_name = current_database() AND schema_name = 'main' GROUP BY 1
    """
    return dict(warehouse.execute(query).fetchall())


def _fill_gaps(warehouse: DuckDBPyConnection, layout: Layout) -> None:
    """Stand a view in for each table that is absent or lacks columns.

    The views are temporary: only this connection sees them, and the file is not written.
    """
    ((database,),) = warehouse.execute("SELECT current_database()").fetchall()
    for name, table in TABLES.items():
        columns = layout.get(name, [])
        absent = [f'NULL::{c.type} AS "{c.name}"' for c in table.columns if c.name not in columns]
        if absent:
            rows = f', * FROM "{database}".main."{name}"' if columns else " LIMIT 0"
            warehouse.execute(
                f'CREATE TEMP VIEW IF NOT EXISTS "{name}" AS SELECT {", ".join(absent)}{rows}'
            )


def models(source: Source, scope: Scope = FLEET) -> dict[str, str]:
    """Each model, with its name for display."""
    query = """
        SELECT model, concat_ws(' ', model, nullif(min(model_name), model))
        FROM batches WHERE {batches} GROUP BY 1 ORDER BY 1
    """
    return dict(source.frame(query, scope).iter_rows())


def batches(source: Source, model: str) -> list[str]:
    """A model's batches."""
    query = "SELECT batch FROM batches WHERE {batches} ORDER BY 1"
    return source.frame(query, Scope(model))["batch"].to_list()


def manufacturers(source: Source) -> dict[str, tuple[str, ...]]:
    """Each manufacturer under its commonest spelling, with all its spellings."""
    query = """
        SELECT manufacturer FROM batches WHERE manufacturer IS NOT NULL
        GROUP BY 1 ORDER BY sum(tested) DESC, 1
    """
    spellings: dict[str, list[str]] = {}
    for name in source.frame(query)["manufacturer"]:
        spellings.setdefault(fold(name), []).append(name)
    return {names[0]: tuple(names) for names in sorted(spellings.values())}


def broken_checks(source: Source, most: int) -> list[tuple[Record, list[Record]]]:
    """Each row of `validations` that did not hold, with its first rows of `check_failures`."""
    checks = source.rows("FROM validations WHERE NOT passed ORDER BY table_name, expectation")
    query = "FROM check_failures WHERE table_name = $name AND expectation = $check LIMIT $most"
    return [
        (check, source.rows(query, name=check["table_name"], check=check["expectation"], most=most))
        for check in checks
    ]


def scope_named(source: Source, model: str | None, manufacturer: str | None) -> Scope:
    """The scope that a user names, in any spelling."""
    makers: tuple[str, ...] = ()
    if manufacturer is not None:
        known = manufacturers(source)
        makers = known[_find(manufacturer, list(known), "manufacturer")]
    if model is not None:
        model = _find(model, list(models(source)), "model")
        if model not in models(source, Scope(makers=makers)):
            raise InputError(f'"{makers[0]}" made no batch of "{model}". Give only one of the two.')
    return Scope(model, makers=makers)


def _find(name: str, known: list[str], what: str) -> str:
    by_key, key = {fold(each): each for each in known}, fold(name)
    if key in by_key:
        return by_key[key]
    near = [each for each in by_key if key and key in each] or difflib.get_close_matches(
        key, by_key
    )
    if near:
        hint = f'Did you mean "{by_key[near[0]]}"?'
    elif known:
        hint = f"It has: {', '.join(known[:20])}{', …' if len(known) > 20 else '.'}"
    else:
        hint = f"Its records name no {what}."
    raise InputError(f'This build has no {what} "{name}". {hint}')
