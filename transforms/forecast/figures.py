"""Each batch's and model's forecasts and decisions, as arrays over the subjects."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from methods.forecast.arrays import Flags, Floats, Ints, quantile
from methods.forecast.curves import HORIZON_YEARS, Bounds, guarded
from methods.forecast.decision import ENOUGH_TESTED, Decision, Rules, decide
from transforms.forecast.fitting import Fitted
from transforms.forecast.units import EPOCH, Subjects, column, numbers
from transforms.history.frames import DAYS_PER_YEAR, History


@dataclass(frozen=True)
class Verdict:
    """One interval's figures. `unit` is the fit that they come from, -1 if there is none.

    `borrowed` ones are the model's; `condemned` ones are a small subject's own, being so bad.
    The interval starts at wear `at`, and past `trusted` years its lower bound is drawn in.
    """

    unit: Ints
    at: Floats
    borrowed: Flags
    condemned: Flags
    trusted: Floats
    bounds: Bounds
    rules: Rules
    decision: Decision


@dataclass(frozen=True)
class Figures:
    """The interval of new instruments, and that of those in service, at their present age."""

    first: Verdict
    next: Verdict
    age: Floats
    wear: Floats


def needed(subjects: Subjects) -> Flags:
    """Every model, and each batch that is large enough or has failures that might condemn it."""
    wanted = (subjects.tested >= ENOUGH_TESTED) | (subjects.failed > 0)
    wanted[subjects.batches :] = True
    return wanted


def figures(history: History, fitted: Fitted, as_of: date) -> Figures:
    """Apply the decision rules to every subject."""
    subjects, batches = fitted.subjects, history.batches
    model, first_batch = subjects.model, subjects.first_batch
    assigned = column(batches, "model_assigned_years")[first_batch]
    assigned[: subjects.batches] = column(batches, "assigned_years")
    ceiling = column(batches, "max_interval_years")[first_batch]
    age = _present_age(history, subjects, as_of)
    small = subjects.tested < ENOUGH_TESTED
    oldest = np.append(fitted.cells.age(0.9), np.nan)

    # With no age of its own, a batch is taken to be as old as its model.
    wear = np.where(np.isnan(age), age[model], age)
    wear = np.nan_to_num(np.fmin(wear, _present_wear(history, subjects, as_of)))

    def verdict(as_new: Flags, already: Flags) -> Verdict:
        worn = subjects.ageing & ~as_new
        own = _bounds(fitted, np.where(small, fitted.unit_of, -1), wear * worn)
        condemned = small & (already | (own.upper < assigned))
        source = np.where(small & ~condemned, model, np.arange(len(model)))
        unit, at = fitted.unit_of[source], wear * worn[source]
        bounds = _bounds(fitted, unit, at)
        # What was seen, or else the longest interval that could be recommended.
        longest = np.where(np.isnan(assigned), subjects.longest_span, assigned)[source]
        trusted = np.fmax(oldest[unit] - at, 2 * longest)
        bounds.lower[:] = np.minimum(guarded(bounds.lower, trusted), HORIZON_YEARS)
        enough = (~small[source] | condemned) & (unit >= 0)
        rules = Rules(assigned, ceiling, subjects.longest_span[source], enough)
        decision = decide(bounds.estimate, bounds.lower, rules)
        borrowed = source != np.arange(len(model))
        return Verdict(unit, at, borrowed, condemned, trusted, bounds, rules, decision)

    none = np.zeros(len(model), dtype=bool)
    first = verdict(subjects.from_new, none)
    return Figures(first, verdict(none, first.condemned), age, wear)


def _bounds(fitted: Fitted, unit: Ints, at: Floats) -> Bounds:
    result = Bounds(*np.full((3, len(unit)), np.nan))
    rows = np.flatnonzero(unit >= 0)
    unit = unit[rows]
    found = fitted.fit.curves.interval(unit, at[rows, None], fitted.target[unit])
    result.lower[rows] = found.lower[:, 0]
    result.estimate[rows], result.upper[rows] = found.estimate[:, 0], found.upper[:, 0]
    return result


def _present_wear(history: History, subjects: Subjects, as_of: date) -> Floats:
    """The wear that three in four are under; less than their age once most were readjusted."""
    waited = ((as_of - EPOCH).days - pl.col("sound_on").cast(pl.Int32)) / DAYS_PER_YEAR
    rows = (
        history.instruments.select("batch_id", wear=pl.col("wear_years") + waited.clip(0))
        .group_by("batch_id")
        .agg(pl.col("wear").fill_null(np.inf).quantile(0.75, "higher"), weight=pl.len())
    )
    batch, wear = numbers(rows, "batch_id"), column(rows, "wear")
    model, count = subjects.model_of[batch], len(subjects.tested)
    result = quantile(model, wear, column(rows, "weight"), count, 0.75)
    result[batch] = wear
    # Batches known by their counts alone may be the model's oldest.
    counted = np.isnan(result) & (subjects.tested > 0)
    result[subjects.model[counted]] = np.nan
    return np.where(result <= 2 * HORIZON_YEARS, result, np.nan)


def _present_age(history: History, subjects: Subjects, as_of: date) -> Floats:
    """The median age in service, else that of the oldest verified; for a model, its batches'."""

    def since(day: pl.Expr) -> pl.Expr:
        return (((as_of - EPOCH).days - day) / DAYS_PER_YEAR).clip(lower_bound=0)

    ages, weights = np.full(subjects.batches, np.nan), np.zeros(subjects.batches)

    def note(rows: pl.DataFrame) -> None:
        batch = numbers(rows, "batch_id")
        ages[batch], weights[batch] = column(rows, "age"), column(rows, "weight")

    born = pl.col("born_on").cast(pl.Int32)
    serving = history.instruments.group_by("batch_id").agg(age=born.median(), weight=born.count())
    note(serving.with_columns(since(pl.col("age")).alias("age")))
    if len(lacking := np.flatnonzero(np.isnan(ages))):
        age = pl.col("age_years") + since(pl.col("verified_on").cast(pl.Int32)).fill_null(0)
        spans = history.spans.lazy().filter(pl.col("batch_id").is_in(lacking.tolist()))
        note(spans.group_by("batch_id").agg(age=age.max(), weight=pl.sum("tested")).collect())

    ages, known = np.minimum(ages, 2 * HORIZON_YEARS), ~np.isnan(ages)
    model, count = subjects.model_of[known], len(subjects.tested)
    result = quantile(model, ages[known], weights[known], count, 0.5)
    result[: subjects.batches] = ages
    return result
