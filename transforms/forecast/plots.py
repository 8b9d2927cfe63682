"""`reliability_curves` and `observed_reliability`."""

from dataclasses import replace

import numpy as np
import polars as pl

from methods.forecast.arrays import Ints, total
from methods.forecast.cells import Cells
from methods.forecast.curves import HORIZON_YEARS, Curves, quantiles
from transforms.forecast.figures import Figures
from transforms.forecast.fitting import Fitted

_POINTS = 41
_BAND = 0.15  # in log age: observations this close together make one point


def _shown(fitted: Fitted, figures: Figures) -> Ints:
    """The groups that have a curve of their own, model by model."""
    group = np.flatnonzero(~figures.first.borrowed & figures.first.rules.enough)
    return group[np.argsort(fitted.groups.model_id[group], kind="stable")]


def reliability_curves(fitted: Fitted, figures: Figures, confidence: float) -> pl.DataFrame:
    """Each curve from zero to a little past its forecast, its interval and its observations."""
    group, first = _shown(fitted, figures), figures.first
    row, at = first.row[group], first.at[group]
    oldest = fitted.cells.age(len(fitted.doubted), 1.0)[row]
    seen = np.where(at > 0, fitted.tally.longest_span[group], oldest)
    seen = np.fmax(seen, first.rules.assigned[group])
    reach = np.fmax(np.minimum(first.bounds.estimate[group], 3 * seen), first.bounds.lower[group])
    years = np.minimum(1.25 * np.maximum(seen, reach), HORIZON_YEARS)[:, None]
    years = years * np.linspace(0, 1, _POINTS)

    def within(curves: Curves, rows: Ints, *levels: float) -> list[np.ndarray]:
        out = curves.failing(row[rows], at[rows], years[rows])
        return [1 - each for each in quantiles(out, *levels)]

    levels = (1 - confidence, 0.5, confidence)
    high, share, low = within(fitted.fit.curves, np.arange(len(row)), *levels)
    doubted = np.flatnonzero(fitted.doubted[row])
    low[doubted] = np.minimum(low[doubted], within(fitted.wary, doubted, confidence)[0])
    return fitted.groups.frame.select("model", "batch")[np.repeat(group, _POINTS)].with_columns(
        years=years.ravel(), reliability=share.ravel(), low=low.ravel(), high=high.ravel()
    )


def _observed(fitted: Fitted) -> Cells:
    """A curve from a pass at the present age is shown with just the oldest spans, from zero."""
    cells, aged = fitted.cells, np.zeros(len(fitted.doubted) + 1, dtype=bool)
    aged[fitted.row] = fitted.tally.ageing & ~fitted.tally.from_new
    oldest, aged = cells.age(len(aged), 0.9)[cells.group], aged[cells.group]
    span = cells.end - cells.start
    moved = replace(cells, start=cells.start * ~aged, end=np.where(aged, span, cells.end))
    return moved.take(~aged | (cells.end + span / 2 >= oldest))


def observed_reliability(fitted: Fitted, figures: Figures, central: Curves) -> pl.DataFrame:
    """The share that passed, times the fitted share that was still sound when the span began."""
    cells = _observed(fitted)
    sound = np.exp(-central.hazard(cells.group, cells.start)[:, 0])
    band = np.rint(np.log(cells.end) / _BAND).astype(np.intp) + 512
    keys, point = np.unique(cells.group * 1024 + band, return_inverse=True)
    aged, kept = cells.tested * cells.end, (cells.tested - cells.failed) * sound
    sums = (total(point, values, len(keys)) for values in (cells.tested, cells.failed, aged, kept))
    tested, failed, years, passed = sums
    group = _shown(fitted, figures)
    first, last = (np.searchsorted(keys // 1024, figures.first.row[group] + n) for n in (0, 1))
    count = last - first
    rows = np.repeat(first - np.cumsum(count) + count, count) + np.arange(count.sum())
    return fitted.groups.frame.select("model", "batch")[np.repeat(group, count)].with_columns(
        years=(years / tested)[rows],
        reliability=np.minimum(passed / tested, 1)[rows],
        tested=tested[rows],
        failed=failed[rows],
    )
