"""Figures and codes in plain words."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from transforms.durations import in_words

UNKNOWN = "–"
DECISIONS = {
    "shorten": "Shorten",
    "keep": "Keep",
    "extend": "Extend",
    "assign": "Assign",
    "insufficient_data": "Too little data",
}
ACTIONS = {"sample": "Sample", "verify": "Verify", "replace": "Replace"}
LOT_DECISIONS = {
    "accept": "Accepted",
    "reject": "Rejected",
    "second_sample": "Second sample needed",
    "incomplete": "Incomplete",
}
FATES = {
    "tested": "Tested",
    "not_due": "Not yet due",
    "removed_untested": "Removed with no test",
    "failed_on_complaint": "Failed on a complaint",
    "missed": "Missed by a campaign",
}
REPAIR = "Repair or replace"
ADVICE = {"repair": REPAIR, **DECISIONS}
# Nobody calls a batch of meters back more often than once a quarter.
SHORTEST_PRACTICAL_YEARS = 0.25
NO_PLAN = (
    "This build was made by an earlier release, so it has no plan. "
    "`metrolife run` will add the plan."
)
NEW, IN_SERVICE = "New meters", "Meters in service"
WHOLE_MODEL = "All batches together"
NAMES = {
    "forecast": "Forecast with bounds",
    "measured_errors": "Measured errors and verdicts",
    "pass_fail": "Pass and fail verdicts",
    "own_errors": "Its own errors",
    "batch": "Its batch",
    "model": "Its model",
    "drift": "Drift of the errors",
    "regression": "Straight-line trend",
    "attribute": "Pass and fail counts",
    "primary": "Data sheet",
    "test-error": "Test bench error",
    "instability": "Instability between adjustments",
    "stationary": "Settled reliability",
    "cost": "Least cost",
    "checks": "Checks between verifications",
    "checks-budget": "Budget of checks",
    "channel": "Measuring channel",
    "margin": "Margin of reliability",
    "margin-ages": "Margins by age",
    "survival": "Law of lives",
    "sampling": "Sampling plan",
    "lot": "Lot under a scheme",
    "interval-test": "Interval test (RP-1 A3)",
    "binomial": "Binomial laws (RP-1 S2)",
    "variables": "Variables (NASA)",
    "replacement-age": "Cheapest age to replace",
}
_CAPITALS = {"sd": "SD", "sds": "SDs", "mtbf": "MTBF"}


def plain(name: str) -> str:
    """One of the project's own names as words: `sd_new` is "SD new"."""
    text = " ".join(_CAPITALS.get(word, word) for word in name.replace("-", "_").split("_"))
    return text[:1].upper() + text[1:]


def named(code: str | None) -> str:
    """A method or a basis in words."""
    return UNKNOWN if code is None else NAMES.get(code, plain(code))


def years(value: float | None, *, down: bool = False) -> str:
    """A length of time in the unit that reads best. With `down`, as for a bound, never more."""
    return UNKNOWN if value is None else in_words(value, down=down)


def count(value: float | None) -> str:
    """A whole number, with thousands marked."""
    return UNKNOWN if value is None else f"{round(value):,}"


def expected(value: float | None) -> str:
    """An expected count, with a decimal while it is small."""
    return f"{value:.1f}" if value is not None and value < 9.95 else count(value)


def rough(value: float) -> float:
    """An estimate to three significant digits, which is as much as any forecast can claim."""
    return float(f"{value:.3g}")


def counted(value: float, one: str, many: str = "") -> str:
    """A number with its noun: "1 batch", "2 batches"."""
    return f"{count(value)} {one if round(value) == 1 else many or one + 's'}"


def number(value: float | None, digits: int = 3) -> str:
    """A number to so many significant digits, and whole from there up."""
    if value is None:
        return UNKNOWN
    return count(value) if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value:.{digits}g}"


def percent(share: float | None) -> str:
    """An observed or fitted share, which is shown as 0% or 100% only when it is."""
    if share is None:
        return UNKNOWN
    if 0 < share < 0.0005 or 0.9995 <= share < 1:
        return "under 0.1%" if share < 0.5 else "over 99.9%"
    return f"{100 * share:.1f}%".replace(".0%", "%")


def level(share: float) -> str:
    """A target or a confidence, exactly."""
    return f"{100 * share:.6g}%"


def day(value: date | None) -> str:
    """A date."""
    return UNKNOWN if value is None else value.isoformat()


def listed(items: Sequence[str]) -> str:
    """Items as a sentence lists them: "a, b and c"."""
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def impractical(decision: str | None, interval: float | None) -> bool:
    """Whether a decision asks for an interval so short that nobody could keep it."""
    return (
        decision in ("shorten", "assign")
        and interval is not None
        and interval < SHORTEST_PRACTICAL_YEARS
    )


def advice(decision: str | None, interval: float | None) -> str:
    """A decision with its interval: "Shorten to 4.5 years"."""
    if decision is None:
        return UNKNOWN
    if impractical(decision, interval):
        return REPAIR
    if interval is None or decision == "insufficient_data":
        return DECISIONS[decision]
    joint = " to " if decision in ("shorten", "extend") else " "
    return f"{DECISIONS[decision]}{joint}{years(interval)}"


def forecast(estimate: float | None, lower: float | None, upper: float | None) -> str:
    """A forecast with its bounds."""
    if lower is None:
        return years(estimate)
    least = years(lower, down=True)
    if estimate is None:
        return f"at least {least}"
    text = years(estimate)
    if upper is None:
        return f"{text} (at least {least})"
    ends, unit = (least, years(upper)), " " + text.split()[-1]
    shared = all(end.endswith(unit) and end[0].isdigit() for end in ends)
    bounds = " to ".join(end.removesuffix(unit) if shared else end for end in ends)
    return f"{text} ({bounds})"


def passing(step: Mapping[str, Any]) -> str:
    """What a row of `plan` needs in order to pass, and its chance; empty unless it is a sample."""
    if step["action"] != "sample":
        return ""
    accept, chance, told = step["accept"], step["chance"], []
    if accept is not None:  # A scheme that judges the measured errors counts no failures.
        told.append(f"{accept:,} may fail" if accept else "none may fail")
    if chance is not None:
        odds = "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"
        told.append(f"{odds} chance to pass")
    return ", ".join(told)


def caveats(step: Mapping[str, Any]) -> list[str]:
    """What a row of `plan` waits for."""
    waits = {f"likely, after step {step['step'] - 1}": step["step"] > 1}
    waits["needs approval"] = step["needs_approval"]
    return [caveat for caveat, holds in waits.items() if holds]
