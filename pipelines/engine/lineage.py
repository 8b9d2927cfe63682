"""What each asset is made from, stage by stage. The results follow from `transforms.producers`."""

from transforms.producers import ASSEMBLED, FLEET_PRODUCERS, PRODUCERS
from transforms.tables import (
    TABLES,
    declared_in,
    forecasts,
    history,
    inputs,
    lots,
    plans,
    published_methods,
    reviews,
)

Lineage = dict[str, list[str]]

STAGING: Lineage = {"staged_files": ["source_files"]}

HISTORY: Lineage = {
    **{name: ["staged_files"] for name in ("histories", *ASSEMBLED)},
    "ingest_log": ["staged_files", "row_accounts"],
}


def _results() -> Lineage:
    made = {name: ["histories"] for producer in PRODUCERS for name in producer.tables}
    for producer in FLEET_PRODUCERS:
        for name in producer.tables:
            made[name] = [*made.get(name, []), *producer.reads]
    read = {name for producer in FLEET_PRODUCERS for name in producer.reads}
    return made | {"warnings": ["staged_files", "histories", *sorted(read)]}


RESULTS = _results()

RECORD: Lineage = {
    "builds": ["staged_files", "row_accounts"],
    "forecast_history": ["forecast_intervals", "plan"],
    "changes": ["forecast_history", "builds"],
}

_MADE = STAGING | HISTORY | RESULTS | RECORD
#: Every asset, each after those that it is made from.
ASSETS: Lineage = {"source_files": [], **_MADE, "warehouse": [n for n in _MADE if n in TABLES]}

_NO_TABLES = {
    "source_files": "The files in use, kept byte for byte. They fix a build's settings and date.",
    "staged_files": "Each file read once into Parquet, and the plan of the models to compute.",
    "histories": "Each instrument's spans, readings and state: what every result is computed from.",
    "warehouse": "One DuckDB file with every table, published whole under a new name.",
}
_SHOWN_TOGETHER = {
    "history": (inputs, history),
    "forecasts": (forecasts, plans, lots),
    "methods": (published_methods,),
    "reviews": (reviews,),
}
_GROUPS = {"source_files": "staging", "staged_files": "staging", "histories": "history"} | {
    table.name: group
    for group, modules in _SHOWN_TOGETHER.items()
    for module in modules
    for table in declared_in(module)
}


def description(asset: str) -> str:
    """What an asset holds."""
    return _NO_TABLES.get(asset) or TABLES[asset].description


def group_of(asset: str) -> str:
    """The heading under which an asset is shown."""
    return _GROUPS.get(asset, "publishing")
