"""The tables that need every file, or every model, at once."""

import polars as pl

from pipelines.engine.draft import Draft
from pipelines.engine.staging import read_quarantine
from pipelines.engine.warnings import gather_warnings, write_made
from transforms.databases.snapshots import snapshot_warnings
from transforms.producers import FLEET_PRODUCERS
from transforms.tables import TABLES
from transforms.tables.inputs import INGEST_LOG, QUARANTINE, ROW_ACCOUNTS, WARNINGS


def account_for_files(draft: Draft) -> None:
    """`ingest_log`, and the readers' part of `quarantine` and `warnings`."""
    accounts = draft.whole(ROW_ACCOUNTS)
    fates = accounts.group_by("file_number").agg(
        pl.col("accepted", "duplicate", "quarantined").sum()
    )
    later = {number: counts for number, *counts in fates.iter_rows()}
    log, warnings, set_aside = [], [], [QUARANTINE.empty()]
    for kept, folder, staged in draft.staged:
        accepted, duplicate, quarantined = later.get(kept.number, (0, 0, 0))
        log.append(
            {
                "file": kept.name,
                "sha256": kept.sha256,
                "status": "refused" if staged.refusal else "loaded",
                "rows_read": staged.rows_read,
                "accepted": accepted,
                "duplicate": duplicate,
                "quarantined": quarantined + staged.quarantined,
                "number": kept.number,
                "message": staged.refusal or "\n".join(staged.notes) or None,
            }
        )
        warnings += [
            {"file": kept.name, "message": message, "kind": kind}
            for message, kind in staged.warnings.items()
        ]
        set_aside += [rows.cast(QUARANTINE.schema) for rows in read_quarantine(kept, folder)]
    warnings += snapshot_warnings(draft.home, draft.files, draft.settings)
    frames = {
        INGEST_LOG.name: pl.DataFrame(log, schema=INGEST_LOG.schema),
        WARNINGS.name: pl.DataFrame(warnings, schema=WARNINGS.schema),
        QUARANTINE.name: pl.concat(set_aside),
    }
    write_made(draft, "reading", frames, "fleet")


def complete_results(draft: Draft) -> None:
    """The results that are no single recorded model's, and then `warnings`."""
    for producer in FLEET_PRODUCERS:
        frames = producer.frames(lambda name: draft.whole(TABLES[name]), draft.settings)
        write_made(draft, producer.name, frames, f"fleet-{producer.name}")
    gather_warnings(draft)
