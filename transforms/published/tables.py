"""`method_results` and `margins`."""

from collections.abc import Collection

import numpy as np
import polars as pl

from methods.primary import primary
from transforms.groups import Groups
from transforms.history.frames import History
from transforms.identity import fold
from transforms.published import from_counts, from_errors
from transforms.published.answers import Answers, whole
from transforms.published.corrections import reject_rate_answers
from transforms.published.counts import Counts
from transforms.published.errors import Series
from transforms.published.margins import margin_answers, margin_rows
from transforms.settings import Settings
from transforms.tables.published_methods import MARGINS, METHOD_RESULTS


def method_tables(history: History, settings: Settings) -> dict[str, pl.DataFrame]:
    """Every method's row for every batch and model of a history, and the instruments' margins."""
    # What cannot be computed becomes NaN here, and a reason in its row.
    with np.errstate(all="ignore"):
        groups = Groups.of(history.batches, settings)
        counts, series = Counts(history.spans, groups), Series(history.readings, groups)
        walks, margins = from_errors.Walks(series), margin_rows(history, groups)
        answers = {
            "drift": from_errors.drift_fit(series).answers,
            "regression": from_errors.regression_fit(series).answers,
            "attribute": from_counts.attribute_answers(counts, groups),
            "primary": _primary_answers(groups, settings),
            **reject_rate_answers(counts, groups),
            "instability": walks.instability().answers,
            "stationary": walks.stationary(),
            "cost": from_counts.cost_answers(counts, groups),
            **from_counts.checks_answers(counts, groups),
            "margin": margin_answers(margins, groups),
        }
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
    return _table(groups, {"primary": _primary_answers(groups, settings)})


def _primary_answers(groups: Groups, settings: Settings) -> Answers:
    results = {
        id(model): primary(**model.primary.model_dump(), target=model.target or settings.target)
        for model in groups.configured.values()
        if model.primary
    }

    def output(name: str) -> np.ndarray:
        return groups.by_model(lambda model: getattr(results.get(id(model)), name, None))

    interval = output("interval_years")
    return Answers(
        interval,
        {from_counts.needs("primary", "the data sheet's reliability"): np.isnan(interval)},
        details={
            **{name: output(name) for name in ("interval_months", "interval_of_use")},
            **{name: whole(output(name)) for name in ("rounded_years", "rounded_months")},
            "metrological_mtbf_hours": output("metrological_mtbf_hours"),
        },
    )


def _table(groups: Groups, answers: dict[str, Answers]) -> pl.DataFrame:
    """By model, each one's batches before its whole, and the methods in their order."""
    rows = pl.concat([each.rows(method) for method, each in answers.items()], rechunk=True)
    order = np.argsort(groups.model_id, kind="stable")
    places = order[:, None] + len(groups) * np.arange(len(answers))
    owners = groups.frame["model", "batch"][np.repeat(order, len(answers))]
    return METHOD_RESULTS.conform(owners.hstack(rows[places.ravel()]))
