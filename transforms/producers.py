"""What is computed from the history of some models, and what from the whole fleet.

A build and `metrolife.forecast` both work through these lists. To add a table, declare it in one of
the modules that its producer names here, and return it from that producer. Its asset, its checks
and when it is computed again all follow. Any producer may also return rows of `warnings`.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from types import ModuleType

import polars as pl

from transforms.dated import forecast_frames
from transforms.forecast.evidence import undated_sums
from transforms.history import History, account_tables
from transforms.history.aggregates import part_tables
from transforms.identity import fold
from transforms.published import channel_intervals, method_frames, unrecorded_results
from transforms.reviews import fleet_reviews, review_tables
from transforms.reviews.backtests import backtest_tables
from transforms.settings import Settings
from transforms.tables import (
    declared_in,
    forecasts,
    history,
    lots,
    plans,
    published_methods,
    reviews,
)
from transforms.tables.inputs import WARNINGS

#: Rows of some tables, under the tables' names.
Frames = Mapping[str, pl.DataFrame]


@dataclass(frozen=True)
class Producer:
    """Computes `tables` for some whole models, from the parts of their History and the settings.

    Only a `dated` producer is also given the as-of date, and only it runs again when nothing but
    that date has changed. `compute` returns its frames, or yields them a few at a time so that a
    table with a row for each instrument is never held whole.

    `sums` gives frames by `batch_id` that do not move with the date. A build keeps them beside the
    History, and hands them to `compute` as its argument `sums` at this date and at later ones.
    """

    name: str
    compute: Callable[..., Frames | Iterable[Frames]]
    tables: tuple[str, ...]
    dated: bool = False
    sums: Callable[[Sequence[History]], Frames] | None = None

    def frames(
        self, parts: Sequence[History], settings: Settings, as_of: date, **kept: Frames
    ) -> Iterator[Frames]:
        """The rows that it computes."""
        made = self.compute(parts, settings, *([as_of] if self.dated else []), **kept)
        for frames in [made] if isinstance(made, Mapping) else made:
            yield _checked(self.name, frames, self.tables, of_models=True)


@dataclass(frozen=True)
class FleetProducer:
    """Computes `tables` in every build, from the whole of the tables `reads` and the settings."""

    name: str
    compute: Callable[..., Frames]
    reads: tuple[str, ...]
    tables: tuple[str, ...]

    def frames(self, whole: Callable[[str], pl.DataFrame], settings: Settings) -> Frames:
        """The rows that it computes. `whole` gives a table with all its rows so far."""
        made = self.compute(*map(whole, self.reads), settings)
        return _checked(self.name, made, self.tables, of_models=False)


def assembled_tables(made: Mapping[str, object]) -> Frames:
    """The tables among the things that come about on the way from the rows to a History."""
    named = {name: made[name] for name in (*ASSEMBLED, WARNINGS.name) if name in made}
    frames = {name: rows for name, rows in named.items() if isinstance(rows, pl.DataFrame)}
    return _checked(ASSEMBLY, frames, ASSEMBLED, of_models=True)


def _checked(name: str, frames: Frames, tables: Sequence[str], *, of_models: bool) -> Frames:
    """Refuse rows that a later build would not know to replace."""
    if strays := frames.keys() - {*tables, WARNINGS.name}:
        raise ValueError(f'"{name}" returned {sorted(strays)}, which are not among its {tables}.')
    if WARNINGS.name not in frames:
        return frames
    warnings = as_warnings(frames[WARNINGS.name])
    if of_models and warnings["model"].null_count():
        raise ValueError(f'"{name}" returned a warning that names no model.')
    return {**frames, WARNINGS.name: warnings}


def as_warnings(rows: pl.DataFrame) -> pl.DataFrame:
    """Rows of `warnings`, from a frame that may leave out the columns that it has no use for."""
    rows = rows.with_columns(pl.col(pl.Categorical, pl.Enum).cast(pl.String))
    return WARNINGS.conform(pl.concat([WARNINGS.empty(), rows], how="diagonal_relaxed"))


def _per_model(*modules: ModuleType, but: Sequence[str] = ()) -> tuple[str, ...]:
    tables = (table for module in modules for table in declared_in(module))
    return tuple(t.name for t in tables if "model" in t.schema and t.name not in but)


def _fleet_wide(module: ModuleType) -> tuple[str, ...]:
    return tuple(table.name for table in declared_in(module) if "model" not in table.schema)


def _summaries(parts: Sequence[History], settings: Settings) -> Frames:
    return part_tables(parts)


def _accounts(parts: Sequence[History], settings: Settings, as_of: date) -> Frames:
    return account_tables(parts, as_of)


def _data_sheets(batches: pl.DataFrame, settings: Settings) -> Frames:
    """The results of the models that are only in the settings."""
    return {"method_results": unrecorded_results(settings, batches["model"].unique().to_list())}


def _channels(results: pl.DataFrame, settings: Settings) -> Frames:
    if not settings.channels:
        return {}
    of_models = results.filter(pl.col("batch").is_null())
    return {"channel_intervals": channel_intervals(settings, of_models)}


def _unmatched_names(accounts: pl.DataFrame, settings: Settings) -> Frames:
    """A misspelt name would leave a model without its limit or its ceiling, in silence."""
    names, messages = {fold(name): name for name in accounts["model"].unique()}, []
    for name, model in settings.models.items():
        if fold(name) not in names and not model.primary:
            nearest = get_close_matches(fold(name), names, n=1)
            hint = f' Did you mean "{names[nearest[0]]}"?' if nearest else ""
            messages.append(f'The settings name the model "{name}", which no file has.{hint}')
    found = pl.DataFrame({"message": pl.Series(messages, dtype=pl.String)})
    return {WARNINGS.name: found.with_columns(kind=pl.lit("unknown_model"))}


#: The step before the producers, and the tables of `assembled_tables` besides warnings.
ASSEMBLY = "assembly"
ASSEMBLED = ("records", "verifications", "quarantine", "row_accounts")

PRODUCERS = (
    Producer("summaries", _summaries, _per_model(history, but=[*ASSEMBLED, "batch_accounts"])),
    Producer("accounts", _accounts, ("batch_accounts",), dated=True),
    Producer(
        "forecasts",
        forecast_frames,
        _per_model(forecasts, plans, lots),
        dated=True,
        sums=undated_sums,
    ),
    Producer("methods", method_frames, _per_model(published_methods)),
    Producer("backtest", backtest_tables, ("backtest",)),
    Producer("reviews", review_tables, _per_model(reviews, but=["backtest"])),
)

#: In order: each reads what those before it have added.
FLEET_PRODUCERS = (
    FleetProducer("names", _unmatched_names, ("row_accounts",), ()),
    FleetProducer("data_sheets", _data_sheets, ("batches",), ("method_results",)),
    FleetProducer("channels", _channels, ("method_results",), _fleet_wide(published_methods)),
    FleetProducer("comparisons", fleet_reviews, ("exposure",), _fleet_wide(reviews)),
)

#: The tables whose rows move with the as-of date.
DATED = frozenset(name for each in PRODUCERS if each.dated for name in each.tables)
