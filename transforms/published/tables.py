"""`method_results` and `margins`."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import polars as pl

from transforms.groups import Groups
from transforms.history.frames import History
from transforms.identity import fold
from transforms.published.answers import Answers, result_rows
from transforms.published.applied import all_answers, all_summaries
from transforms.published.applied.primary import primary_answers
from transforms.published.evidence import Gathering
from transforms.published.margins import margins_of
from transforms.settings import Settings
from transforms.tables.published_methods import MARGINS, METHOD_RESULTS


def method_tables(history: History, settings: Settings) -> dict[str, pl.DataFrame]:
    """Every method's row for every batch and model of a history, and the instruments' margins."""
    margins, results = method_frames([history], settings)
    return results | margins


def method_frames(
    parts: Sequence[History], settings: Settings
) -> Iterator[dict[str, pl.DataFrame]]:
    """The `margins` of each part of a history in turn, then the `method_results` of them all."""
    gathering = Gathering(parts, settings)
    for margins in gathering.walk(all_summaries(), margins_of):
        yield {MARGINS.name: MARGINS.conform(margins)}
    # What cannot be computed becomes NaN here, and a reason in its row.
    with np.errstate(all="ignore"):
        answers = all_answers(gathering.evidence())
    yield {METHOD_RESULTS.name: _table(gathering.groups, answers)}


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
    order = np.argsort(groups.model_id, kind="stable")
    owners = groups.frame["model", "batch"][np.repeat(order, len(answers))]
    return METHOD_RESULTS.conform(owners.hstack(result_rows(answers, order)))
