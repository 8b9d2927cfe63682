"""`forecast_intervals`, `model_intervals`, `interval_schedule` and the service life."""

import numpy as np
import polars as pl

from methods.forecast.arrays import Flags, Floats, Ints, total
from methods.forecast.curves import HORIZON_YEARS
from methods.forecast.decision import DECISIONS
from methods.forecast.outlier import fails_more, lives_shorter
from methods.forecast.outlook import Outlook
from methods.forecast.schedule import WORTH_KEEPING, plan
from transforms.forecast.figures import Figures, Verdict
from transforms.forecast.fitting import Fitted
from transforms.forecast.reasons import reasons
from transforms.forecast.units import clock, column, numbers
from transforms.history.frames import History


def subject_rows(
    history: History, fitted: Fitted, figures: Figures, outlook: Outlook
) -> pl.DataFrame:
    """A row for each batch, then for each model, with the columns of both tables of intervals."""
    subjects, batches, first = fitted.subjects, history.batches, figures.first
    count = len(subjects.tested)
    both = np.concatenate([np.arange(subjects.batches), subjects.model_of])
    tested, failed = (
        total(both, np.tile(column(batches, n), 2), count) for n in ("tested", "failed")
    )

    def of_fit(values: Flags | Ints, otherwise: int = 0) -> Ints:
        return np.append(values, otherwise)[first.unit]

    source = np.where(first.unit >= 0, of_fit(fitted.subject_of), np.arange(count))
    measured = of_fit(fitted.fit.measured) > 0
    counts = {
        "tested": tested,
        "failed": failed,
        "unusable": tested - subjects.tested,
        "own_assumed": subjects.assumed,
        "fit_tested": subjects.tested[source],
        "fit_failed": subjects.failed[source],
        "fit_assumed": subjects.assumed[source],
    }
    values = {
        **{name: count.astype(np.int64) for name, count in counts.items()},
        **_shown(first, ""),
        **_shown(figures.next, "next_"),
        "assigned_years": first.rules.assigned,
        "ceiling": first.rules.ceiling,
        "recommended_years": first.decision.years,
        "next_years": figures.next.decision.years,
        "present_age_years": figures.age,
        "borrowed": first.borrowed,
        "condemned": first.condemned,
        "measured": measured,
        "fitted": first.unit >= 0,
        "overruled": of_fit(fitted.fit.overruled) > 0,
        "from_new": subjects.from_new[source] & (subjects.tested[source] > 0),
        "starts_at": first.at,
        "outlier": _outliers(fitted, first, outlook),
    }
    is_batch = pl.int_range(pl.len()) < subjects.batches
    rows = (
        batches.select("model", "batch", "manufacturer", "model_manufacturer", "target")[
            subjects.first_batch
        ]
        .hstack(pl.DataFrame(values, nan_to_null=True))
        .with_columns(
            batch=pl.when(is_batch).then("batch"),
            manufacturer=pl.when(is_batch).then("manufacturer").otherwise("model_manufacturer"),
            decision=pl.Series(DECISIONS).gather(first.decision.code),
            next_decision=pl.Series(DECISIONS).gather(figures.next.decision.code),
            counted_from=pl.when("from_new")
            .then(pl.lit("new"))
            .otherwise(pl.lit("last_verification")),
            method=pl.when("measured")
            .then(pl.lit("measured_errors"))
            .when("fitted")
            .then(pl.lit("pass_fail")),
            confidence=fitted.confidence,
        )
    )
    return rows.with_columns(reasons(rows))


def _shown(verdict: Verdict, prefix: str) -> dict[str, Floats]:
    """Too few tested still have bounds, which show how little is known, but no forecast."""
    bounds = verdict.bounds
    known = verdict.rules.enough & (bounds.estimate <= HORIZON_YEARS)
    return {
        f"{prefix}forecast_years": np.where(known, bounds.estimate, np.nan),
        f"{prefix}lower_years": bounds.lower,
        f"{prefix}upper_years": np.where(bounds.upper <= HORIZON_YEARS, bounds.upper, np.nan),
    }


def _outliers(fitted: Fitted, first: Verdict, outlook: Outlook) -> Flags:
    subjects, spans = fitted.subjects, fitted.subjects.spans
    batches, batch = subjects.batches, numbers(spans, "batch_id")
    model = subjects.model_of - batches
    unit = fitted.unit_of[subjects.model_of[batch]]
    start, end = clock(fitted.ageing[unit], column(spans, "wear"), column(spans, "span"))
    chance = np.maximum(outlook.failing(unit, start, end - start), 1e-6)
    expected = total(batch, column(spans, "tested") * chance, batches)
    alike = subjects.ageing[:batches] == subjects.ageing[subjects.model_of]
    # An interval that starts at the present age is shorter for being older, which is no fault.
    own = alike & ~first.borrowed[:batches] & (first.at[:batches] == 0)
    lower, upper = (
        np.where(own, b[:batches], np.nan) for b in (first.bounds.lower, first.bounds.upper)
    )
    flagged = np.zeros(len(subjects.tested), dtype=bool)
    flagged[:batches] = fails_more(model, subjects.failed[:batches], expected, fitted.confidence)
    flagged[:batches] |= lives_shorter(model, lower, upper)
    return flagged


def interval_schedule(history: History, figures: Figures, outlook: Outlook) -> pl.DataFrame:
    """The intervals to come, from a pass at each batch's present age."""
    batches, verdict = slice(history.batches.height), figures.next
    steps = plan(
        outlook,
        verdict.unit[batches],
        figures.wear[batches],
        verdict.decision.years[batches],
        verdict.rules.take(batches),
    )
    return history.batches.select("model", "batch")[steps.batch].with_columns(
        number=steps.number,
        age_years=figures.age[steps.batch] + steps.elapsed,
        interval_years=steps.years,
    )


def service_lives(batches: int, figures: Figures, outlook: Outlook) -> dict[str, Floats]:
    """When each batch wears out: by the lower bound, as the schedule does, and by the forecast."""
    verdict = figures.next
    assigned = verdict.rules.assigned[:batches]
    rows = np.flatnonzero(verdict.rules.enough[:batches] & ~np.isnan(assigned))
    lives, least = {}, WORTH_KEEPING * assigned[rows]
    for name, table in (("years", outlook.lower), ("forecast_years", outlook.forecast)):
        life = lives[f"service_life_{name}"] = np.full(batches, np.nan)
        life[rows] = outlook.last_age(verdict.unit[rows], figures.wear[rows], least, table)
    return lives
