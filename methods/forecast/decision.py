"""From a forecast and its bounds to a decision and an interval."""

from dataclasses import dataclass

import numpy as np

from methods.forecast.arrays import Columns, Flags, Floats, Ints
from methods.forecast.series import round_down

DECISIONS = ("shorten", "keep", "extend", "assign", "insufficient_data")
SHORTEN, KEEP, EXTEND, ASSIGN, INSUFFICIENT = range(5)
ENOUGH_TESTED = 30
# People write a month as 0.083 or 0.0833, and a month is no extension of either.
_SAME = 1.005


@dataclass(frozen=True)
class Rules(Columns):
    """What limits each decision. Times are years, NaN where unknown."""

    assigned: Floats
    ceiling: Floats
    longest_span: Floats
    enough: Flags


@dataclass(frozen=True)
class Decision:
    """`code` is a position in DECISIONS. `years` is NaN when no interval can be named."""

    code: Ints
    years: Floats


def decide(forecast: Floats, lower: Floats, rules: Rules) -> Decision:
    """Apply the rules. A forecast that never reaches the target is infinite."""
    assigned, rounded = rules.assigned, round_down(lower)
    cases = [~rules.enough, np.isnan(assigned), rounded > assigned * _SAME, forecast < assigned]
    code = np.select(cases, [INSUFFICIENT, ASSIGN, EXTEND, SHORTEN], KEEP)
    first = np.minimum(rounded, 2 * rules.longest_span)
    longer, shorter = np.minimum(rounded, 2 * assigned), np.minimum(rounded, assigned)
    years = np.select(cases, [assigned, first, longer, shorter], assigned)

    capped = years > rules.ceiling
    years = np.where(capped, rules.ceiling, years)
    code = np.where(capped & rules.enough & (years <= assigned), KEEP, code)
    return Decision(np.where(capped & rules.enough & (years < assigned), SHORTEN, code), years)
