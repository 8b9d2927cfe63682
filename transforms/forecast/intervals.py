"""`forecast_intervals`, `model_intervals`, `interval_schedule` and the service life."""

import numpy as np
import polars as pl

from methods.forecast.arrays import Flags, Floats, total
from methods.forecast.curves import Curves
from methods.forecast.decision import DECISIONS
from methods.forecast.outlier import fails_more, lives_shorter
from methods.forecast.schedule import WORTH_KEEPING, Outlook, schedule
from transforms.forecast.evidence import Evidence
from transforms.forecast.figures import Figures, Interval
from transforms.forecast.fitting import Fitted
from transforms.forecast.reasons import reasons
from transforms.groups import floats, integers


def group_rows(
    evidence: Evidence, fitted: Fitted, figures: Figures, central: Curves, confidence: float
) -> pl.DataFrame:
    """A row for each batch, then for each model, with the columns of both tables of intervals."""
    groups, tally, batches, first = fitted.groups, fitted.tally, evidence.batches, figures.first
    every = np.arange(groups.batch_count)
    tested, failed = (groups.total(every, floats(batches[name])) for name in ("tested", "failed"))
    source = np.where(first.row >= 0, first.source, np.arange(len(groups)))
    counts = {
        "tested": tested,
        "failed": failed,
        "unusable": tested - tally.tested,
        "unproven": tally.tested - tally.proven,
        "missing": fitted.missing[source],
        "own_assumed": tally.assumed,
        "fit_tested": tally.tested[source],
        "fit_failed": tally.failed[source],
        "fit_assumed": tally.assumed[source],
        "overlooked": np.append(fitted.fit.overlooked, 0)[fitted.row],
        "unseen": np.append(fitted.fit.unseen, 0)[fitted.row],
    }
    measured = np.append(fitted.fit.measured, False)[first.row]
    informed = measured | (tally.failed[source] > 0)
    values = {
        **{name: np.rint(count).astype(np.int64) for name, count in counts.items()},
        **first.bounds.reported(first.rules.enough, informed, ""),
        **figures.next.bounds.reported(figures.next.rules.enough, informed, "next_"),
        "assigned_years": first.rules.assigned,
        "ceiling": first.rules.ceiling,
        "recommended_years": first.decision.years,
        "next_years": figures.next.decision.years,
        "present_age_years": figures.age,
        "borrowed": first.borrowed,
        "condemned": first.condemned,
        "withheld": first.withheld | figures.next.withheld,
        "doubt": figures.doubt.zip_with(figures.doubt.is_not_null(), figures.doubt.gather(source)),
        "measured": measured,
        "fitted": first.row >= 0,
        "from_new": tally.from_new[source],
        "starts_at": first.at,
        "outlier": _outliers(evidence, fitted, first, central, confidence),
    }
    makers = batches.unique("model_id", keep="first", maintain_order=True)["model_manufacturer"]
    rows = groups.frame.select("model", "batch", "target").with_columns(
        *pl.DataFrame(values, nan_to_null=True),
        manufacturer=pl.concat([batches["manufacturer"].cast(pl.String), makers.cast(pl.String)]),
        decision=pl.Series(DECISIONS).gather(first.decision.code),
        next_decision=pl.Series(DECISIONS).gather(figures.next.decision.code),
        confidence=confidence,
    )
    errors, verdicts = pl.lit("measured_errors"), pl.lit("pass_fail")
    rows = rows.with_columns(
        counted_from=pl.when("from_new").then(pl.lit("new")).otherwise(pl.lit("last_verification")),
        method=pl.when("fitted").then(pl.when("measured").then(errors).otherwise(verdicts)),
    )
    return rows.with_columns(reasons(rows))


def _outliers(
    evidence: Evidence, fitted: Fitted, first: Interval, central: Curves, confidence: float
) -> Flags:
    groups, spans = fitted.groups, evidence.spans
    batches, batch = groups.batch_count, integers(spans["batch_id"])
    model, (start, end) = groups.model_id[:batches], fitted.tally.ages(spans)
    row = fitted.row[groups.whole_model[batch]]
    chance = np.maximum(central.failing(row, start, (end - start)[:, None])[:, 0, 0], 1e-6)
    expected = total(batch, floats(spans["tested"]) * chance, batches)
    # An interval that starts at the present age is shorter for being older, which is no fault.
    own = ~first.borrowed[:batches] & (first.at[:batches] == 0)
    found = first.bounds.take(slice(batches))
    flagged = fails_more(model, fitted.tally.failed[:batches], expected, confidence)
    flagged |= own & lives_shorter(model, np.where(own, found.probable, np.nan), found.upper)
    return np.append(flagged, np.zeros(len(groups) - batches, dtype=bool))


def interval_schedule(fitted: Fitted, figures: Figures, outlook: Outlook) -> pl.DataFrame:
    """The intervals to come, from a pass at each batch's present age."""
    batches, following = slice(fitted.groups.batch_count), figures.next
    steps = schedule(
        outlook,
        following.row[batches],
        figures.wear[batches],
        fitted.tally.ageing[batches] * 1.0,
        following.decision.years[batches],
        following.rules.take(batches),
    )
    return fitted.groups.frame.select("model", "batch")[steps.batch].with_columns(
        number=steps.number,
        age_years=figures.age[steps.batch] + steps.elapsed,
        interval_years=steps.years,
    )


def service_lives(fitted: Fitted, figures: Figures, outlook: Outlook) -> dict[str, Floats]:
    """When each batch wears out: by the lower bound, and by the forecast."""
    batches, following = fitted.groups.batch_count, figures.next
    assigned = following.rules.assigned[:batches]
    known = (following.rules.enough & fitted.tally.ageing)[:batches] & ~np.isnan(assigned)
    lives, least = {}, WORTH_KEEPING * assigned[known]
    for name, bound in (("years", "lower"), ("forecast_years", "estimate")):
        life = lives[f"service_life_{name}"] = np.full(batches, np.nan)
        life[known] = outlook.last_age(following.row[:batches][known], least, bound)
    return lives
