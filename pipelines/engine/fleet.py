"""The tables that need every file, or every model, at once."""

from collections.abc import Iterator
from difflib import get_close_matches

import polars as pl

from pipelines.engine.draft import Draft
from pipelines.engine.staging import read_quarantine
from transforms.identity import fold
from transforms.published import channel_intervals, unrecorded_results
from transforms.reviews import compare_manufacturers
from transforms.tables import TABLES
from transforms.tables.history import BATCHES
from transforms.tables.inputs import INGEST_LOG, QUARANTINE, ROW_ACCOUNTS, WARNINGS
from transforms.tables.published_methods import METHOD_RESULTS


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
        warnings += [{"file": kept.name, "message": message} for message in staged.warnings]
        set_aside += [rows.cast(QUARANTINE.schema) for rows in read_quarantine(kept, folder)]
    warnings += [{"message": text} for text in _unmatched(draft, accounts["model"].unique())]
    draft.write(
        {
            INGEST_LOG.name: pl.DataFrame(log, schema=INGEST_LOG.schema),
            WARNINGS.name: pl.DataFrame(warnings, schema=WARNINGS.schema),
            QUARANTINE.name: pl.concat(set_aside),
        }
    )


def _unmatched(draft: Draft, recorded: pl.Series) -> Iterator[str]:
    """A misspelt name would leave a model without its limit or its ceiling, in silence."""
    names = {fold(name): name for name in recorded}
    for name, model in draft.settings.models.items():
        if fold(name) not in names and not model.primary:
            nearest = get_close_matches(fold(name), names, n=1)
            hint = f' Did you mean "{names[nearest[0]]}"?' if nearest else ""
            yield f'The settings name the model "{name}", which no file has.{hint}'


def complete_results(draft: Draft) -> None:
    """The results that are no single recorded model's."""
    _apply_settings_methods(draft)
    exposure = draft.whole(TABLES["exposure"]).sort(pl.all())
    comparison = compare_manufacturers(exposure, draft.settings.confidence)
    draft.write({"manufacturer_comparison": comparison})


def _apply_settings_methods(draft: Draft) -> None:
    """The models that are only in the settings, and the channels."""
    recorded = draft.whole(BATCHES)["model"].unique().to_list()
    draft.write({METHOD_RESULTS.name: unrecorded_results(draft.settings, recorded)})
    if draft.settings.channels:
        of_models = draft.whole(METHOD_RESULTS).filter(pl.col("batch").is_null())
        draft.write({"channel_intervals": channel_intervals(draft.settings, of_models)})
