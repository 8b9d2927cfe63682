"""The prospects of instruments whose last verification measured their errors."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from methods.forecast.arrays import Flags, Floats, Ints
from methods.forecast.counts import fit_counts
from methods.forecast.exponents import MIDDLE, SUDDEN_SHAPES
from methods.forecast.fit import quantile_of
from methods.forecast.instrument import Drift, Latest, Steps, fit_drift, from_own_errors
from methods.forecast.outlook import AgeGrid, Chances, mean_hazards
from transforms.forecast.errors import Points, group_key, point_groups
from transforms.forecast.fitting import Fitted
from transforms.forecast.serving import Serving
from transforms.history.frames import History

_BLOCK = 1 << 15  # instruments at a time, to stay in the processor's cache
_LEAST_ANCHORED = 20
# The least power of an anchored change: that of paired errors whose data say nothing of it.
_ANCHORED_POWER = 1.3


@dataclass(frozen=True)
class OwnProspects:
    """For some `rows` of the instruments in service; `trended` ones may outlast their batch."""

    rows: Ints
    trended: Flags
    years: Floats
    reliability: Floats


@dataclass(frozen=True)
class _Trends:
    """Each reading's `change` from the earliest error measured, at wear `since`.

    A first reading with none before it counts from an `assumed` error at time 0.
    """

    change: Floats
    since: Floats
    assumed: Flags

    @classmethod
    def of(cls, points: Points) -> "_Trends":
        change, since = points.error - points.origin, np.zeros(len(points.end), np.float32)
        assumed = ~points.paired
        later = np.flatnonzero(assumed & (points.earlier >= 0))
        later = later[points.counts[points.first[later]]]
        first = points.first[later]
        change[later], since[later] = points.error[later] - points.error[first], points.end[first]
        assumed[later] = False
        return cls(change, since, assumed)


def own_prospects(
    history: History, fitted: Fitted, serving: Serving, elapsed: Floats, grid: AgeGrid
) -> OwnProspects:
    """Forecast each instrument that has a last error, in a unit that shows how errors move."""
    points = fitted.points
    measured = np.append(fitted.fit.has_errors, False)[serving.unit]
    if not measured.any():
        return OwnProspects(np.zeros(0, np.intp), np.zeros(0, bool), np.zeros(0), np.zeros(0))
    used = np.bincount(serving.unit[measured], minlength=len(fitted.target)) > 0
    trends = _Trends.of(points)
    drift, keys, anchored = _drift(fitted, used, trends)
    change = trends.change

    instrument = history.instruments["instrument"].to_numpy()
    least = min(instrument.min(), points.instrument.min())
    place = np.full(max(instrument.max(), points.instrument.max()) - least + 1, -1, np.int32)
    place[instrument[measured] - least] = np.flatnonzero(measured)
    verified = history.instruments["last_verified_on"].cast(pl.Int32).fill_null(-(2**31)).to_numpy()
    owner = place[points.instrument - least]
    rows = np.flatnonzero((owner >= 0) & (points.day == verified[owner]) & ~np.isnan(points.left))
    owner = owner[rows]
    wanted, wanted_keys = point_groups(serving.unit[owner], points.point[rows])
    found = np.minimum(np.searchsorted(keys, wanted_keys), len(keys) - 1)
    if not (known := (keys[found] == wanted_keys)[wanted]).all():
        rows, owner, wanted = rows[known], owner[known], wanted[known]

    # A repair ends a trend; so does an adjustment, unless that is how the unit is always kept.
    ageing = fitted.ageing[serving.unit[owner]]
    moved = ~(np.isnan(change[rows]) | np.isnan(points.end[rows]) | points.failed[rows])
    moved &= ~(points.restarted[rows] & ageing)
    moved &= ~(trends.assumed[rows] & anchored[found[wanted]])
    begins = np.diff(owner, prepend=-1) != 0
    none = np.float32(0)
    latest = Latest(
        np.cumsum(begins) - 1,
        found[wanted],
        points.left[rows],
        np.where(moved, change[rows], none),
        np.where(moved, trends.since[rows], none),
        np.where(moved, points.end[rows], none),
    )
    owner, firsts = owner[begins], np.append(np.flatnonzero(begins), len(begins))
    surprises = _surprises(fitted, used, grid)
    years, reliability = np.empty((2, len(owner)))
    for first in range(0, len(owner), _BLOCK):
        some = slice(first, min(first + _BLOCK, len(owner)))
        block, at = latest.take(slice(firsts[first], firsts[some.stop])), owner[some]
        block = replace(block, instrument=block.instrument - first)
        result = from_own_errors(
            block, drift, surprises, serving.unit[at], serving.age[at], elapsed[at], fitted.target
        )
        years[some], reliability[some] = result.years, result.reliability
    # Only the last span's change is known of one that counts from its last verification; and where
    # the counts give the unit's curve, errors may bring a date forward but not put it back.
    trended = (moved & ageing)[begins] & fitted.fit.measured[serving.unit[owner]]
    return OwnProspects(owner, trended, years, reliability)


def _drift(fitted: Fitted, used: Flags, trends: _Trends) -> tuple[Drift, Ints, Flags]:
    """How errors move in each used unit and test point, and those pairs' sorted keys.

    An assumed first error mixes the spread of new instruments with drift, which then seems to
    slow down. The pairs that are *anchored* have enough later changes to do without such errors.
    """
    points, subjects = fitted.points, fitted.subjects
    own, shared = fitted.unit_of[: subjects.batches], fitted.unit_of[subjects.model_of]
    on_its_clock = fitted.points_ageing == subjects.ageing[subjects.model_of]
    used = np.append(used, False)
    parts, units = [], []
    for unit_of in (np.where(own == shared, -1, own), np.where(on_its_clock, shared, -1)):
        if used[unit_of].any():
            parts.append(np.flatnonzero(points.counts & used[unit_of][points.batch]))
            units.append(unit_of[points.batch[parts[-1]]])
    rows, unit = (np.concatenate([*arrays, np.zeros(0, np.intp)]) for arrays in (parts, units))
    group, keys = point_groups(unit, points.point[rows])
    later = np.bincount(group[trends.since[rows] > 0], minlength=len(keys) + 1)
    anchored = later >= _LEAST_ANCHORED
    if (guessed := trends.assumed[rows] & anchored[group]).any():
        rows, group = rows[~guessed], group[~guessed]
    before, since = points.earlier[rows], trends.since[rows]
    linked = (before >= 0) & points.counts[before] & (trends.since[before] == since)
    steps = Steps(
        *(group, since, points.start[rows], points.end[rows], trends.change[rows]),
        *(np.where(linked, points.end[before], np.nan), trends.change[before]),
    )
    powers = fitted.fit.powers.take(keys >> 32)
    power = np.maximum(powers.powers[:, MIDDLE + 1], _ANCHORED_POWER * anchored[:-1])
    keys = np.append(keys, group_key(np.array([len(used)]), np.array([0])))
    return fit_drift(steps, power, powers.noise), keys, anchored


def _surprises(fitted: Fitted, used: Flags, grid: AgeGrid) -> Chances:
    """The hazard of failing with no warning. Where none did, half a failure stands in."""
    cells, ages = fitted.fit.surprises, grid.ages
    hazard = 0.5 * ages / cells.sum(cells.tested * (cells.end - cells.start))[:, None]
    hazards = np.stack([hazard, hazard])
    if (seen := used & (cells.sum(cells.failed) > 0)).any():
        z = quantile_of(fitted.confidence)
        curves = fit_counts(cells.of(seen), fitted.target[seen], z, SUDDEN_SHAPES)
        hazards[:, seen] = mean_hazards(curves, ages[seen])
    return Chances.of(hazards, grid, fitted.target)
