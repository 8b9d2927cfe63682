"""Which forecasts and next steps moved from one build to the next, and why."""

import polars as pl

from pipelines.engine.plan import ModelState
from transforms.home.builds import BuildRecord
from transforms.identity import fold_column
from transforms.tables.builds import CHANGES

_FIRST = ("forecast_years", "lower_years", "upper_years", "recommended_years", "decision")
_NEXT = ("next_years", "next_decision")
_CAUSES = ("new records", "withdrawn records", "settings", "time", "version")


def causes(
    before: dict[str, ModelState], old: BuildRecord, now: dict[str, ModelState], new: BuildRecord
) -> pl.DataFrame:
    """For each model's `key`, which of its inputs differ; `aged` says that the date does."""
    rows = []
    for key in before.keys() | now.keys():
        was, is_now = before.get(key), now.get(key)
        had, has = (set(state.files if state else ()) for state in (was, is_now))
        settings = time = False
        if was and is_now:
            reread = any(was.files[number] != is_now.files[number] for number in had & has)
            settings = reread or was.settings != is_now.settings
            # The date lets in, or shuts out, records that were already there.
            time = old.as_of != new.as_of and (was.until is not None or new.as_of < old.as_of)
        rows.append((key, bool(has - had), bool(had - has), settings, time, old.code != new.code))
    schema = {"key": pl.String, **dict.fromkeys(_CAUSES, pl.Boolean)}
    return pl.DataFrame(rows, schema=schema, orient="row").with_columns(aged=old.as_of != new.as_of)


def changes(
    before: pl.DataFrame, now: pl.DataFrame, why: pl.DataFrame, *, planned: bool
) -> pl.DataFrame:
    """The `changes` table, from two builds' rows of `forecast_history`.

    `planned` says that the build before made a plan, so that its steps can be compared.
    """
    both = _keyed(now).join(
        _keyed(before), on=["key", "batch_key"], how="full", suffix="_before", coalesce=True
    )
    first, following = (
        pl.any_horizontal(_moved(name, now.schema[name]) for name in names)
        for names in (_FIRST, _NEXT)
    )
    moved = both.filter(first | following | (_step_moved() & planned)).join(
        why, on="key", how="left"
    )
    others = pl.any_horizontal(*_CAUSES)
    moved = moved.with_columns(time=pl.col("time") | (pl.col("aged") & (following | ~others)))
    named = (pl.when(cause).then(pl.lit(cause)) for cause in _CAUSES)
    reason = pl.concat_str(named, separator=", ", ignore_nulls=True)
    return CHANGES.conform(
        moved.with_columns(
            model=pl.coalesce("model", "model_before"),
            batch=pl.coalesce("batch", "batch_before"),
            previous_years="recommended_years_before",
            previous_decision="decision_before",
            previous_next_years="next_years_before",
            previous_next_decision="next_decision_before",
            previous_action="action_before",
            previous_due_on="due_on_before",
            reason=pl.when(reason != "").then(reason).otherwise(pl.lit("version")),
        )
    ).sort("model", "batch")


def _keyed(forecasts: pl.DataFrame) -> pl.DataFrame:
    """A batch is the same batch though another spelling has become its commonest."""
    return forecasts.with_columns(
        key=fold_column(forecasts["model"]), batch_key=fold_column(forecasts["batch"])
    )


def _step_moved() -> pl.Expr:
    """An overdue step takes its build's date, which is no change: dates up to the later are one."""
    later = pl.max_horizontal("as_of", "as_of_before")
    due, was_due = (pl.max_horizontal(name, later) for name in ("due_on", "due_on_before"))
    return pl.col("action").ne_missing(pl.col("action_before")) | (due != was_due)


def _moved(name: str, dtype: pl.DataType) -> pl.Expr:
    now, before = pl.col(name), pl.col(f"{name}_before")
    if dtype != pl.Float64:
        return now.ne_missing(before)
    return ((now - before).abs() > 1e-6 * now).fill_null(now.ne_missing(before))
