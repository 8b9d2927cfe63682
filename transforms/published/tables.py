"""`method_results` and `margins`."""

from collections.abc import Collection

import numpy as np
import polars as pl

from transforms.groups import Groups
from transforms.history.frames import History
from transforms.identity import fold
from transforms.published.answers import Answers
from transforms.published.applied import all_answers
from transforms.published.applied.primary import primary_answers
from transforms.published.counts import Counts
from transforms.published.errors import Series
from transforms.published.evidence import Evidence
from transforms.published.margins import margin_rows
from transforms.settings import Settings
from transforms.tables.published_methods import MARGINS, METHOD_RESULTS


def method_tables(history: History, settings: Settings) -> dict[str, pl.DataFrame]:
    """Every method's row for every batch and model of a history, and the instruments' margins."""
    # What cannot be computed becomes NaN here, and a reason in its row.
    with np.errstate(all="ignore"):
        groups = Groups.of(history.batches, settings)
        counts, series = Counts(history.spans, groups), Series(history.readings, groups)
        margins = margin_rows(history, groups)
        answers = all_answers(Evidence(settings, groups, counts, series, margins))
    return {METHOD_RESULTS.name: _table(groups, answers), MARGINS.name: MARGINS.conform(margins)}


def unrecorded_results(settings: Settings, recorded: Collection[str]) -> pl.DataFrame:
    """The `primary` row of each model that has a data sheet in the settings and no records."""
    known = set(map(fold, recorded))
    names = sorted(n for n, m in settings.models.items() if m.primary and fold(n) not in known)
    frame = pl.DataFrame({"model": pl.Series(names, dtype=pl.String)}).with_row_index("model_id")
    groups = Groups(
        frame.with_columns(pl.Series("batch", [None] * len(names), pl.String)),
        batch_count=0,
        configured=dict(enumerate(settings.models[name] for name in names)),
    )
    return _table(groups, {"primary": primary_answers(groups, settings)})


def _table(groups: Groups, answers: dict[str, Answers]) -> pl.DataFrame:
    """By model, each one's batches before its whole, and the methods in their order."""
    rows = pl.concat([each.rows(method) for method, each in answers.items()], rechunk=True)
    order = np.argsort(groups.model_id, kind="stable")
    places = order[:, None] + len(groups) * np.arange(len(answers))
    owners = groups.frame["model", "batch"][np.repeat(order, len(answers))]
    return METHOD_RESULTS.conform(owners.hstack(rows[places.ravel()]))
