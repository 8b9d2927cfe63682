"""`forecast`: the pipeline's forecast for one batch, from counts typed in."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from methods.errors import InputError
from methods.forecast.cells import LONGEST_YEARS, SHORTEST_YEARS, Cells, Changes, Uses
from methods.forecast.curves import HORIZON_YEARS
from methods.forecast.decision import DECISIONS, ENOUGH_TESTED, FROM_NEW, Rules, bounds, decide
from methods.forecast.fit import Terms, fit
from methods.forecast.outlier import condemns
from methods.inputs import MOST_INSTRUMENTS, NonNegative, Warnings, about, checked

_Years = Annotated[float, about("", gt=0, le=LONGEST_YEARS)]
_Count = Annotated[int, about("", ge=0, le=MOST_INSTRUMENTS)]
#: An age of up to this many assigned intervals, with no earlier one given, is a first verification.
FIRST_WITHIN = 1.5
TOO_FEW = f"A forecast needs {ENOUGH_TESTED} tested. The bounds show how little is known."


@dataclass(frozen=True)
class ForecastResult:
    """The figures and decisions of the table `forecast_intervals`."""

    tested: Annotated[int, about("All the instruments tested.")]
    failed: Annotated[int, about("Those that failed.")]
    assigned_years: Annotated[float | None, about("The interval in force.", "years")]
    forecast_years: Annotated[float | None, about("When reliability falls to the target.", "years")]
    lower_years: Annotated[float, about("Its one-sided lower bound.", "years")]
    upper_years: Annotated[float | None, about("Its one-sided upper bound.", "years")]
    recommended_years: Annotated[float | None, about("The interval of new instruments.", "years")]
    decision: Annotated[str, about("What to do for new instruments.")]
    counted_from: Annotated[str, about("Where those times start: new, or last_verification.")]
    present_age_years: Annotated[float, about("The age of those in service.", "years")]
    next_forecast_years: Annotated[float | None, about("The forecast from a pass then.", "years")]
    next_lower_years: Annotated[float, about("Its one-sided lower bound.", "years")]
    next_upper_years: Annotated[float | None, about("Its one-sided upper bound.", "years")]
    next_years: Annotated[float | None, about("The interval of those in service.", "years")]
    next_decision: Annotated[str, about("What to do for those in service.")]
    warnings: Warnings


@checked
def forecast(
    *,
    ages_years: Annotated[list[_Years], about("The ages when tested.", "years", min_length=1)],
    tested: Annotated[list[_Count], about("How many were tested at each age.")],
    failed: Annotated[list[_Count], about("How many of them failed.")],
    previous_ages_years: Annotated[
        list[NonNegative] | None,
        about("Their ages at the pass before; by default new, or one interval earlier.", "years"),
    ] = None,
    assigned_years: Annotated[
        float | None, about("The interval in force.", "years", gt=0, le=HORIZON_YEARS)
    ] = None,
    present_age_years: Annotated[
        float | None,
        about("The age of those in service; by default the oldest tested.", "years", ge=0, le=200),
    ] = None,
    target: Annotated[float, about("The reliability that must hold.", ge=0.5, lt=1)] = 0.95,
    confidence: Annotated[float, about("That of the one-sided bounds.", ge=0.5, lt=1)] = 0.95,
) -> ForecastResult:
    """The forecast of a batch's intervals, with bounds and decisions, from counts of failures.

    It is the answer that `metrolife run` gives for the same counts, as a model of one batch.
    """
    end, assigned = np.array(ages_years), np.array([assigned_years], dtype=float)
    usual = np.where(end >= FIRST_WITHIN * assigned, end - assigned, 0)
    start = usual if previous_ages_years is None else np.array(previous_ages_years)
    count, lost = np.array(tested, dtype=float), np.array(failed, dtype=float)
    if not len(start) == len(count) == len(lost) == len(end):
        raise InputError("The lists differ in length. Give one value of each for every age.")
    if (lost > count).any() or not count.any():
        raise InputError("failed must not exceed tested, and some must be tested. Check both.")
    if (start >= end).any():
        raise InputError("Each of previous_ages_years must be under its age. Check their order.")

    end = np.maximum(end, start + SHORTEST_YEARS)
    rows = Cells(np.zeros(len(end), np.intp), start, end, count, lost).take(count > 0)
    cells, longest = rows.gathered()[0], np.array([(rows.end - rows.start).max()])
    interval, goal = np.where(np.isnan(assigned), longest, assigned), np.array([target])
    terms = Terms(rows.age(1, 0.9), interval, goal, np.array([-1]))
    curves = fit(cells, Uses.none(), Changes.none(), terms).curves

    age = rows.end.max() if present_age_years is None else present_age_years
    from_new = count[start == 0].sum() >= FROM_NEW * count.sum()
    enough = np.array([count.sum() >= ENOUGH_TESTED])
    figures: dict[str, Any] = {}
    first = ("", "recommended_years", 0.0 if from_new else age)
    for prefix, advice, at in (first, ("next_", "next_years", age)):
        found = bounds(curves, np.zeros(1, np.intp), np.array([at]), goal, confidence)
        enough = enough | condemns(found, assigned, lost.sum())
        rules = Rules(assigned, np.array([np.nan]), longest, enough)
        decision = decide(found.probable, found.lower, rules)
        shown = found.reported(enough, np.array([lost.any()]), prefix) | {advice: decision.years}
        figures |= {name: None if np.isnan(y[0]) else y.item() for name, y in shown.items()}
        figures[f"{prefix}decision"] = DECISIONS[decision.code[0]]
    return ForecastResult(
        tested=sum(tested),
        failed=sum(failed),
        assigned_years=assigned_years,
        counted_from="new" if from_new else "last_verification",
        present_age_years=float(age),
        warnings=() if enough[0] else (TOO_FEW,),
        **figures,
    )
