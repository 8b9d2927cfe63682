"""The grounds of each decision, in one sentence."""

from functools import lru_cache
from typing import Any

import polars as pl

from methods.forecast.curves import HORIZON_YEARS
from methods.forecast.decision import ENOUGH_TESTED
from transforms.durations import in_words
from transforms.history.frames import DAYS_PER_YEAR

Row = dict[str, Any]


def reasons(rows: pl.DataFrame) -> pl.Series:
    """A sentence for each row of `intervals.group_rows`."""
    return pl.Series("reason", [_reason(row) for row in rows.iter_rows(named=True)], pl.String)


def _reason(row: Row) -> str:
    if row["decision"] == row["next_decision"] == "insufficient_data":
        return _too_few(row)
    if row["decision"] == "insufficient_data":
        return f"{_too_few(row)[:-1]}, but {_in_service(row)}."
    return f"{_evidence(row)}, {_forecast(row)}, so {_advice(row)}{_withheld(row)}."


def _withheld(row: Row) -> str:
    if not row["withheld"]:
        return ""
    why = row["doubt"] or f"{row['missing']:,} meters are unaccounted for and may have failed"
    return f"; a longer interval is withheld because {why}"


def _too_few(row: Row) -> str:
    counted = f"Only {row['tested']:,} tested ({row['failed']:,} failed{_spans(row, 'own')})"
    if row["unusable"]:
        counted = f"{row['tested']:,} tested, but {row['unusable']:,} over no known span"
    elif row["unproven"]:
        counted = f"{row['tested']:,} tested, but {row['unproven']:,} show no span survived"
    if row["borrowed"] and row["fit_tested"] > row["tested"]:
        counted += f" and {row['fit_tested']:,} in the whole model"
    outcome = "no interval can be named"
    if (years := row["recommended_years"]) is not None:
        outcome = f"the assigned interval of {_length(years)} stands"
        if years < row["assigned_years"]:
            outcome = f"the legal ceiling of {_length(years)} applies"
    needs = f"{ENOUGH_TESTED} periodic tests"
    if row["unusable"] or row["unproven"]:
        needs += " with a known age, interval or earlier verification"
    return f"{counted}, where a forecast needs {needs}, so {outcome}."


def _spans(row: Row, whose: str) -> str:
    assumed = row[f"{whose}_assumed"]
    return f", {assumed:,} span{'s' * (assumed != 1)} assumed" if assumed else ""


def _evidence(row: Row) -> str:
    notes = _spans(row, "fit")
    if row["unusable"] and not row["borrowed"]:
        notes += f", {row['unusable']:,} more left out for want of a span"
    if row["overlooked"]:
        notes += f", and {row['overlooked']:,} passes beyond the limit taken as failures"
    if row["condemned"]:
        notes += ", few but decisive"
    if row["outlier"]:
        notes += ", clearly worse than the rest of its model"
    counts = f"{row['fit_failed']:,} failed of {row['fit_tested']:,} tested"
    counts += f" ({notes[2:]})" if notes else ""
    basis = " and their measured errors" if row["measured"] else ""
    if row["borrowed"]:
        own = f"With only {row['tested'] - row['unusable']:,} tested"
        return f"{own}, this batch takes its model's figures: from {counts}{basis}"
    return f"From {counts}{basis}"


def _forecast(row: Row) -> str:
    target, sure = f"{100 * row['target']:.6g}%", f"{100 * row['confidence']:.6g}% confidence"
    start = "from new" if row["counted_from"] == "new" else "after a verification"
    if row["starts_at"]:
        start += f" at {_length(row['starts_at'])} of age"
    least = f"at least {_length(row['lower_years'], down=True)}"
    if row["forecast_years"] is None:
        return f"reliability holds {target} for {least} {start} with {sure}"
    forecast = _length(row["forecast_years"])
    return f"reliability falls to {target} at {forecast} {start} ({least} with {sure})"


def _advice(row: Row) -> str:
    first = _action(row["decision"], row["recommended_years"], row) + _grounds(row, "")
    if row["counted_from"] != "new":
        if row["next_years"] == row["recommended_years"]:
            return f"{first} for the instruments in service"
        return f"{first} on those figures, but {_in_service(row)}"
    return f"{first} for new instruments, and {_in_service(row)}"


def _in_service(row: Row) -> str:
    age = row["present_age_years"]
    whom = "those in service" + ("" if age is None else f" at {_length(age)} of age")
    action = _action(row["next_decision"], row["next_years"], row, again=True)
    return f"{action}{_grounds(row, 'next_')} for {whom}"


def _grounds(row: Row, which: str) -> str:
    """Whether an interval is within the lower bound, or only within the probable one."""
    years = row["next_years" if which else "recommended_years"]
    if years is None or row[f"{which}decision"] == "insufficient_data":
        return ""
    return " (shown)" if years <= row[f"{which}lower_years"] * 1.0001 else " (only probable)"


def _action(decision: str, years: float | None, row: Row, again: bool = False) -> str:
    if years is None:
        return "name no interval"
    length = _length(years)
    if years == row["ceiling"] and years != row["assigned_years"]:
        length = f"the legal ceiling of {length}"
    if decision == "assign":
        return f"assign {length}"
    if decision in ("keep", "insufficient_data"):
        return f"keep {length}"
    was = "" if again else f" from {_length(row['assigned_years'])}"
    return f"{decision}{was} to {length}"


@lru_cache(maxsize=1024)
def _length(years: float, down: bool = False) -> str:
    if years > 2 * HORIZON_YEARS:
        return f"over {2 * HORIZON_YEARS:g} years"
    # "At least under a day" would not read.
    return "a fraction of a day" if years * DAYS_PER_YEAR < 0.995 else in_words(years, down=down)
