"""Each batch's and model's forecasts and decisions, as arrays over the groups."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from methods.forecast.arrays import Flags, Floats, Ints, quantile, total
from methods.forecast.curves import HORIZON_YEARS
from methods.forecast.decision import ENOUGH_TESTED, Bounds, Decision, Rules, bounds, decide
from methods.forecast.outlier import condemns
from transforms.forecast.evidence import Evidence
from transforms.forecast.fitting import Fitted, model_of
from transforms.forecast.serving import Serving, years_since_1970
from transforms.groups import floats, greatest, integers
from transforms.history.frames import DAYS_PER_YEAR


@dataclass(frozen=True)
class Interval:
    """One interval of every group, from a pass at the wear `at`.

    It is read from the fit `row` (-1 if there is none) of the group `source`. That is the model for
    a small batch, unless its own few tests have `condemned` it. An extension is `withheld` where
    only a doubt about the records stands in its way.
    """

    source: Ints
    row: Ints
    at: Floats
    condemned: Flags
    withheld: Flags
    bounds: Bounds
    rules: Rules
    decision: Decision

    @property
    def borrowed(self) -> Flags:
        """Which take their model's figures."""
        return self.source != np.arange(len(self.source))


@dataclass(frozen=True)
class Figures:
    """The interval of new instruments, and that of those in service at their `age` and `wear`.

    `doubt` is a clause that says why a group's records cannot carry an extension, or null.
    """

    first: Interval
    next: Interval
    age: Floats
    wear: Floats
    doubt: pl.Series


def figures(
    evidence: Evidence, fitted: Fitted, serving: Serving, confidence: float, as_of: date
) -> Figures:
    """Apply the rules of decision to every group."""
    groups, tally, model = fitted.groups, fitted.tally, model_of(fitted.groups)
    own, small = np.arange(len(groups)), tally.proven < ENOUGH_TESTED
    ceiling = groups.by_model(lambda settings: settings.max_interval_years)
    age, wear = _present(evidence, fitted, serving, years_since_1970(as_of))
    doubts = evidence.batches.group_by("model_id").agg(pl.min("doubt")).sort("model_id")
    doubt = pl.concat([evidence.batches["doubt"], doubts["doubt"]])

    def read(row: Ints, at: Floats) -> tuple[Bounds, Floats]:
        """The figures, and the lower bound if no meter were missing."""
        found = bounds(fitted.fit.curves, row, at, groups.target, confidence)
        doubted = np.where(np.append(fitted.doubted, False)[row], row, -1)
        lower = bounds(fitted.wary, doubted, at, groups.target, confidence).lower
        return replace(found, lower=np.fmin(found.lower, lower)), found.lower

    def interval(worn: Flags, already: Flags) -> Interval:
        alone, _ = read(np.where(small, fitted.row, -1), wear * worn)
        condemned = small & (already | condemns(alone, groups.assigned, tally.failed))
        source = np.where(small & ~condemned, model, own)
        row, at = fitted.row[source], wear * worn[source]
        found, trusting = read(row, at)
        enough = (~small | condemned)[source] & (row >= 0)
        rules = Rules(groups.assigned, ceiling, tally.longest_span[source], enough)
        doubted = doubt.is_not_null().to_numpy()
        most = np.where(np.isnan(groups.assigned), tally.longest_span[source], groups.assigned)
        held = np.where(doubted | doubted[source], most, np.nan)
        found = replace(found, lower=np.fmin(found.lower, held))
        decision = decide(found.probable, found.lower, rules)
        withheld = decide(found.probable, trusting, rules).years > np.fmax(decision.years, most)
        return Interval(source, row, at, condemned, withheld, found, rules, decision)

    first = interval(tally.ageing & ~tally.from_new, np.zeros(len(groups), dtype=bool))
    return Figures(first, interval(tally.ageing, first.condemned), age, wear, doubt)


def _present(
    evidence: Evidence, fitted: Fitted, serving: Serving, today: float
) -> tuple[Floats, Floats]:
    """Every group's age, and the wear at which its curve is read.

    The age is the median of those in service, else that of the oldest verified. Repairs and
    adjustments make the wear less: it is that which three in four are under.
    """
    groups, births, tests = fitted.groups, evidence.births.drop_nulls(), evidence.tests
    batches, batch = groups.batch_count, integers(births["batch_id"])
    born, count = floats(births["born"]) / DAYS_PER_YEAR, floats(births["count"])
    # The median is halfway between those from below and from above.
    middle = sum(side * quantile(batch, side * born, count, batches, 0.5) for side in (1, -1)) / 2
    tested_age = floats(tests["max_age"]) + today * tests["max_day"].is_not_null().to_numpy()
    oldest = greatest(integers(tests["batch_id"]), tested_age, batches)
    age = np.where(np.isnan(middle), np.where(oldest < 0, np.nan, oldest), today - middle)
    weight = np.where(np.isnan(middle), evidence.batches["tested"], total(batch, count, batches))

    def with_models(values: Floats, level: float) -> Floats:
        known = ~np.isnan(values)
        found = (groups.whole_model[known], values[known], np.maximum(weight, 1)[known])
        models = quantile(*found, len(groups), level)[batches:]
        return np.clip(np.append(values, models), 0, 2 * HORIZON_YEARS)

    now = serving.wear + np.maximum(today - np.nan_to_num(serving.sound, nan=today), 0)
    wear = quantile(serving.batch, now, serving.count, batches, 0.75)
    # A batch known by its counts alone has the wear of its age.
    age, wear = with_models(age, 0.5), with_models(np.where(np.isnan(wear), age, wear), 0.75)
    wear = np.fmin(age, wear)
    wear = np.where(np.isnan(wear), wear[model_of(groups)], wear)
    return age, np.where(np.isnan(wear), fitted.tally.usual_wear, wear)
