"""From a set of curves to a forecast and its bounds, and from those to a decision.

The advice is the assigned interval, held between the lower bound and the *probable* bound. So it
is extended only to what is shown, kept while it is probably safe, and else shortened to what is.
"""

from dataclasses import dataclass

import numpy as np

from methods.forecast.arrays import Columns, Flags, Floats, Ints
from methods.forecast.curves import HORIZON_YEARS, Curves, quantiles

DECISIONS = ("shorten", "keep", "extend", "assign", "insufficient_data")
SHORTEN, KEEP, EXTEND, ASSIGN, INSUFFICIENT = range(5)
DAY = 1 / 365.25
#: The confidence that makes an interval probable.
PROBABLE = 0.8
#: With fewer tests than this there is no forecast, unless this many failures already condemn.
ENOUGH_TESTED, ENOUGH_TO_CONDEMN = 30, 2
#: The first interval is given where this share of the spans start from new.
FROM_NEW = 0.2
# People write a month as 0.083 or 0.0833, and a month is no extension of either.
_SAME = 1.005


@dataclass(frozen=True)
class Bounds(Columns):
    """Years until the target is reached: four quantiles of them, in rising order."""

    lower: Floats
    probable: Floats
    estimate: Floats
    upper: Floats

    def reported(self, enough: Flags, informed: Flags, prefix: str) -> dict[str, Floats]:
        """Under their columns' names. Too few tested have bounds, but no forecast.

        A group with no failure and no error is not `informed`: only the prior would bound its life.
        """
        known = enough & informed & (self.estimate <= HORIZON_YEARS)
        bounded = informed & (self.upper <= HORIZON_YEARS)
        return {
            f"{prefix}forecast_years": np.where(known, self.estimate, np.nan),
            f"{prefix}lower_years": self.lower,
            f"{prefix}upper_years": np.where(bounded, self.upper, np.nan),
        }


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


def kept_adjusted(share: Floats, spans: Floats) -> Flags:
    """Whether adjustments keep instruments from ageing, so that one span is like another.

    `share` of the passes were adjusted, at a mean wear of so many `spans`. Either most passes are,
    or the instruments are followed through several spans and a good part of them have had a turn.
    """
    return (share > 0.8) | (spans >= 2.5) & (share * spans >= 1 / 4)


def bounds(curves: Curves, group: Ints, at: Floats, target: Floats, confidence: float) -> Bounds:
    """For those that pass at the age `at`. They are NaN where `group` is -1."""
    found = np.full((4, len(group)), np.nan)
    rows = np.flatnonzero(group >= 0)
    years = curves.years_to_target(group[rows], at[rows], target[rows])
    levels = (1 - confidence, 1 - min(PROBABLE, confidence), 0.5, confidence)
    found[:, rows] = quantiles(years, *levels)
    found[:2] = np.minimum(found[:2], HORIZON_YEARS)
    return Bounds(*found)


def round_down(years: Floats) -> Floats:
    """To MI 1872-88's series: half years from 2 years, quarters from 3 months, months, days."""
    years = np.asarray(years, dtype=np.float64) * (1 + 1e-9)
    per_year = np.select([years >= 2, years >= 0.25, years >= 1 / 12], [2, 4, 12], 1 / DAY)
    return np.maximum(np.floor(years * per_year) / per_year, DAY)


def decide(probable: Floats, lower: Floats, rules: Rules) -> Decision:
    """Apply the rules."""
    assigned, shown = rules.assigned, round_down(lower)
    cases = [~rules.enough, np.isnan(assigned), shown > assigned * _SAME, probable < assigned]
    code = np.select(cases, [INSUFFICIENT, ASSIGN, EXTEND, SHORTEN], KEEP)
    first, longer = np.minimum(shown, 2 * rules.longest_span), np.minimum(shown, 2 * assigned)
    shorter = np.minimum(round_down(probable), assigned)
    years = np.select(cases, [assigned, first, longer, shorter], assigned)

    capped = years > rules.ceiling
    years = np.where(capped, rules.ceiling, years)
    code = np.where(capped & rules.enough & (years <= assigned), KEEP, code)
    return Decision(np.where(capped & rules.enough & (years < assigned), SHORTEN, code), years)
