"""`plan`, and the tables that follow from it."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import polars as pl

from methods.forecast.arrays import Floats, total
from methods.forecast.curves import HORIZON_YEARS
from methods.plan.course import courses
from methods.plan.fleet import SAMPLE, Cause, Steps
from methods.plan.standing import Policy
from transforms.forecast.serving import as_dates, years_since_1970
from transforms.lots import LotTerms
from transforms.plan.inputs import Planning, Stock, Trial, stock
from transforms.plan.outlook import batch_outlook, holding_dates
from transforms.plan.reasons import reason
from transforms.plan.schemes import LotCourse, lot_cautions, lot_courses
from transforms.plan.workload import YEARS_AHEAD, workload
from transforms.tables.plans import ACTIONS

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
    shown, expected = holding_dates(planning, held)

    lots, batches = lot_courses(planning, held, schemes, horizon, trial.sample)
    policy = Policy(
        *(planning.fitted.wary, planning.outlook, settings.confidence, settings.lead_years),
        *(today, horizon, trial.sample),
    )
    steps, stays = courses(policy, batches, held.cohorts)

    rows = _rows(held, steps, lots, prices["sample"])
    cautions = lot_cautions(held, schemes, expected)
    names = groups.frame.select("model", "batch")
    until = np.full((2, groups.batch_count), np.nan)
    until[0, held.number] = np.minimum(shown, today + HORIZON_YEARS)
    until[1, held.number] = np.where(expected < today + HORIZON_YEARS, expected, np.nan)
    return {
        "plan": _plan(planning, held, rows, cautions),
        "batch_outlook": batch_outlook(planning, held, stays, expected),
        "workload": workload(planning, held, rows, stays, prices),
        "batch_life": names[: groups.batch_count].with_columns(
            shown_until=as_dates(until[0]), forecast_until=as_dates(until[1])
        ),
        "warnings": names[held.number[cautions["place"]]].with_columns(
            kind=pl.lit("lot_passed_but_unsound"),
            message=pl.format("In batch {}, {}.", "batch", cautions["caution"]),
        ),
    }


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


def _plan(
    planning: Planning, held: Stock, rows: pl.DataFrame, cautions: pl.DataFrame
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
            as_of=planning.as_of,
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
