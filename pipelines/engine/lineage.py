"""What each asset is made from, stage by stage. The results follow from `transforms.producers`."""

from transforms.producers import ASSEMBLED, FLEET_PRODUCERS, PRODUCERS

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
    "builds": ["forecast_intervals"],
    "forecast_history": ["forecast_intervals"],
    "changes": ["forecast_history"],
}
