"""`plan`, `batch_outlook`, and the dates of `batch_life`."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import polars as pl

from methods.forecast.arrays import Floats, total
from methods.forecast.curves import HORIZON_YEARS, Curves, quantiles
from methods.plan.course import courses
from methods.plan.fleet import SAMPLE, Cause, Stays, Steps
from methods.plan.shares import out_of_limits, target_dates
from methods.plan.standing import Policy
from methods.plan.work import out_during
from transforms.forecast.plan.inputs import Planning, Stock, Trial, stock
from transforms.forecast.plan.reasons import reason
from transforms.forecast.plan.schemes import LotCourse, lot_course
from transforms.forecast.plan.workload import YEARS_AHEAD, workload
from transforms.forecast.serving import as_dates, years_since_1970
from transforms.groups import greatest
from transforms.history.frames import DAYS_PER_YEAR
from transforms.lots import LotTerms
from transforms.tables.plans import ACTIONS

_OUTLOOK_POINTS, _OUTLOOK_VISITS = 17, 3
_SPARES = 0.2  # of a sample, as in Spain's and Austria's plans


def plan_tables(
    planning: Planning, schemes: Mapping[int, LotTerms], losses: Floats, trial: Trial | None
) -> dict[str, pl.DataFrame]:
    """Plan some batches. `schemes` and `losses` go by the batches' numbers."""
    trial, settings, groups = trial or Trial(), planning.settings, planning.fitted.groups
    prices, today = planning.prices(trial), years_since_1970(planning.as_of)
    periods = np.full(groups.batch_count, np.nan)
    periods[list(schemes)] = [lot.rules.first_years or np.nan for lot in schemes.values()]
    held = stock(planning, prices, losses, periods)
    horizon = years_since_1970(date(min(planning.as_of.year + YEARS_AHEAD, date.max.year), 12, 31))
    shown, expected = _dates(planning, held)

    # The scheme, and not the forecast, says when a lot is sampled and when it must go.
    lots, batches = {}, held.batches.copy()
    for place, number in enumerate(held.number.tolist() if schemes else []):
        terms = schemes.get(number)
        if terms and (np.isfinite(batches.rested[place]) or terms.rejected_on):
            batches.rested[place] = np.inf
            if course := lot_course(planning, held, place, terms, horizon, trial.sample):
                lots[place], batches.lot[place] = course, True
                end = years_since_1970(course.end) if course.end else np.inf
                batches.end[place] = min(batches.end[place], end)
            else:
                batches.held[place] = True
    policy = Policy(
        *(planning.fitted.wary, planning.outlook, settings.confidence, settings.lead_years),
        *(today, horizon, trial.sample),
    )
    steps, stays = courses(policy, batches, held.cohorts)

    rows = _rows(held, steps, lots, prices["sample"])
    cautions = _lot_cautions(planning, held, schemes, expected)
    names = groups.frame.select("model", "batch")
    until = np.full((2, groups.batch_count), np.nan)
    until[:, held.number] = np.where(
        [shown, expected] < np.array(today + HORIZON_YEARS), [shown, expected], np.nan
    )
    until[0, held.number] = np.minimum(shown, today + HORIZON_YEARS)
    return {
        "plan": _plan(planning, held, rows, cautions, schemes),
        "batch_outlook": _outlook(planning, held, stays, expected),
        "workload": workload(planning, held, rows, stays, prices),
        "batch_life": names[: groups.batch_count].with_columns(
            shown_until=as_dates(until[0]), forecast_until=as_dates(until[1])
        ),
        "warnings": names[held.number[cautions["place"]]].with_columns(
            kind=pl.lit("lot_passed_but_unsound"),
            message=pl.format("In batch {}, {}.", "batch", cautions["caution"]),
        ),
    }


def _dates(planning: Planning, held: Stock) -> tuple[Floats, Floats]:
    """Until when each batch holds the target: at the confidence, and by the forecast."""
    batches, fitted = held.batches, planning.fitted

    def read(curves: Curves, rows: np.ndarray) -> Floats:
        found, fit = np.full((2, len(rows)), np.nan), batches.fit[rows]
        dates = target_dates(curves, fit, held.cohorts.of("batch", rows), batches.target[rows])
        found[:, rows] = quantiles(dates, 1 - planning.settings.confidence, 0.5)
        return found

    shown, expected = read(fitted.fit.curves, batches.fit >= 0)
    shown = np.fmin(shown, read(fitted.wary, np.append(fitted.doubted, False)[batches.fit])[0])
    due = greatest(held.cohorts.batch, held.cohorts.last_due, len(shown))
    return np.where(batches.held, np.minimum(shown, due), shown), expected


def _rows(held: Stock, steps: Steps, lots: Mapping[int, LotCourse], sample: Floats) -> pl.DataFrame:
    """Every step in order, with its cost. Those of successors are among them."""
    ends = {
        place: course.reason
        for place, course in lots.items()
        if course.end and years_since_1970(course.end) <= held.batches.end[place]
    }
    rows = pl.DataFrame(vars(steps), nan_to_null=True).rename({"batch": "place"})
    why = pl.col("place").replace_strict(ends, default=None, return_dtype=pl.String)
    rows = rows.with_columns(
        reason=pl.when(cause=int(Cause.END)).then(why),
        spares=pl.when(action=SAMPLE).then((pl.col("meters") * _SPARES).ceil()),
    )
    samples = [
        {
            "place": place,
            "action": SAMPLE,
            "date": years_since_1970(each.day),
            "meters": each.plan.sample,
            "accept": None if each.plan.accept is None else max(each.plan.accept, 0),
            "chance": each.chance,
            "holds": years_since_1970(each.until),
            "successor": False,
            "reason": each.reason,
            "spares": each.plan.spares,
        }
        for place, course in lots.items()
        for each in course.samples
    ]
    rows = (
        pl.concat([pl.DataFrame(samples, infer_schema_length=None), rows], how="diagonal_relaxed")
        if samples
        else rows
    )
    rows = rows.sort("place", "date", maintain_order=True)
    price = np.array([sample[held.number], held.batches.verification, held.batches.replacement])
    return rows.with_columns(cost=pl.col("meters") * price[rows["action"], rows["place"]])


def _lot_cautions(
    planning: Planning, held: Stock, schemes: Mapping[int, LotTerms], expected: Floats
) -> pl.DataFrame:
    """The lots that have passed, though the forecast does not expect them to last their term."""
    found = []
    for place, number in enumerate(held.number.tolist() if schemes else []):
        terms = schemes.get(number)
        if not (terms and terms.decision == "accept" and terms.valid_until):
            continue
        if expected[place] < years_since_1970(terms.valid_until):
            text = (
                f"the lot passed under {terms.scheme} and may serve until {terms.valid_until}, but "
                f"by the forecast it will not hold the target past {as_dates(expected[[place]])[0]}"
            )
            found.append((place, text))
    return pl.DataFrame(found, {"place": pl.Int64, "caution": pl.String}, orient="row")


def _plan(
    planning: Planning,
    held: Stock,
    rows: pl.DataFrame,
    cautions: pl.DataFrame,
    schemes: Mapping[int, LotTerms],
) -> pl.DataFrame:
    groups, number, batches = planning.fitted.groups, held.number, held.batches
    permitted = groups.by_model(lambda model: model.may_extend or model.scheme is not None, 0)
    facts = groups.frame.select("model", "batch")[number].with_columns(
        tested=planning.fitted.tally.proven[number].astype(np.int64),
        borrowed=planning.figures.next.borrowed[number] & (batches.fit >= 0),
        doubted=np.append(planning.fitted.doubted, False)[batches.fit],
        in_service=total(held.cohorts.batch, held.cohorts.count, len(number)),
        permitted=permitted[number] > 0,
        dated=held.dated,
        by_revenue=held.by_revenue,
        verification=batches.verification,
    )
    first = pl.col("place").is_first_distinct()
    within = pl.col("date") <= years_since_1970(planning.as_of) + YEARS_AHEAD
    rows = rows.filter(~pl.col("successor") & (first | within))
    shown = rows["shown"].to_numpy()
    rows = (
        rows.hstack(facts[rows["place"]])
        .join(
            cautions.with_columns(caution=pl.format("; {}", "caution")),
            on="place",
            how="left",
            maintain_order="left",
        )
        .with_columns(
            pl.col("meters", "accept", "spares").cast(pl.Int64),
            step=pl.int_range(1, pl.len() + 1).over("place"),
            action=pl.Series(ACTIONS).gather(rows["action"]),
            due_on=as_dates(rows["date"].to_numpy()),
            shown_on=as_dates(np.where(np.isfinite(shown), shown, np.nan)),
            shown_binds=pl.col("shown") <= pl.col("date"),
            holds_until=as_dates(rows["holds"].to_numpy()),
            past_due=(pl.col("past_due") * pl.col("dated")).fill_null(0),
        )
    )
    asks = (pl.col("past_due") > 0) & ~pl.col("permitted")
    return rows.with_columns(
        reason=reason(),
        needs_approval=asks,
        approval_saves=pl.when(asks).then(pl.col("past_due") * pl.col("verification")),
    )


def _outlook(planning: Planning, held: Stock, stays: Stays, expected: Floats) -> pl.DataFrame:
    """From the last pass, or the crossing if that is earlier, to a little past the replacement."""
    today, rows, fitted = years_since_1970(planning.as_of), held.batches.fit >= 0, planning.fitted
    cohorts, fit = held.cohorts.of("batch", rows), held.batches.fit[rows]
    stays = stays.take(~stays.successor).of("batch", rows)
    start = np.minimum(
        greatest(cohorts.batch, cohorts.sound, len(fit)), np.minimum(expected[rows], today)
    )
    start = np.maximum(start, today - YEARS_AHEAD)
    gone = greatest(stays.batch, stays.until, len(fit))
    end = np.clip(np.maximum(expected[rows], gone) + 1, today + 2, today + YEARS_AHEAD)
    # The plan's line drops at each visit, so the first few have a point on either side.
    visits = pl.DataFrame(
        {"batch": stays.batch, "day": np.floor(stays.until * DAYS_PER_YEAR + 1e-4)}
    )
    visits = (
        visits.unique().sort("batch", "day").with_columns(nth=pl.int_range(pl.len()).over("batch"))
    )
    visits = visits.filter(pl.col("nth") < _OUTLOOK_VISITS)
    days = np.full((len(fit), _OUTLOOK_VISITS), np.inf)
    days[visits["batch"], visits["nth"]] = visits["day"]
    even = np.floor(np.linspace(start, end, _OUTLOOK_POINTS).T * DAYS_PER_YEAR)
    days = np.sort(np.minimum(np.hstack([even, days - 1, days + 1]), even[:, -1:]), axis=1)
    dates = days / DAYS_PER_YEAR

    def read(curves: Curves, some: np.ndarray, *levels: float) -> list[Floats]:
        shares = out_of_limits(curves, fit[some], cohorts.of("batch", some), dates[some])
        return quantiles(shares, *levels)

    confidence, doubted = planning.settings.confidence, fitted.doubted[fit]
    low, share, high = read(fitted.fit.curves, fit >= 0, 1 - confidence, 0.5, confidence)
    high[doubted] = np.maximum(high[doubted], read(fitted.wary, doubted, confidence)[0])
    meters = total(cohorts.batch, cohorts.count, len(fit))[:, None]
    planned = np.minimum(out_during(planning.central, fit, stays, dates) / meters, 1)
    names = fitted.groups.frame.select("model", "batch")
    return (
        names[np.repeat(held.number[rows], days.shape[1])]
        .with_columns(
            day=as_dates(dates.ravel()),
            out_of_limits=share.ravel(),
            low=low.ravel(),
            high=high.ravel(),
            planned=np.where(dates > gone[:, None], np.nan, planned).ravel(),
        )
        .filter((np.diff(days, axis=1, prepend=-np.inf) > 0).ravel())
    )
