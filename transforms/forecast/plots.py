"""`reliability_curves` and `observed_reliability`."""

from dataclasses import replace

import numpy as np
import polars as pl

from methods.forecast.arrays import Ints, total
from methods.forecast.cells import Cells
from methods.forecast.curves import CENTRAL, HORIZON_YEARS
from transforms.forecast.figures import Figures
from transforms.forecast.fitting import Fitted

_POINTS = 41
_BLOCK = 512
_BAND = 0.15  # in log age: observations this close together make one point


def _shown(fitted: Fitted, figures: Figures) -> Ints:
    """The subjects that have a curve of their own, model by model."""
    subject = np.flatnonzero(~figures.first.borrowed & figures.first.rules.enough)
    return subject[np.argsort(fitted.subjects.model[subject], kind="stable")]


def reliability_curves(names: pl.DataFrame, fitted: Fitted, figures: Figures) -> pl.DataFrame:
    """Each curve from zero to a little past its forecast, its interval and its observations."""
    subject, first = _shown(fitted, figures), figures.first
    unit, at, trusted = first.unit[subject], first.at[subject], first.trusted[subject]
    seen = np.where(at > 0, fitted.subjects.longest_span[subject], fitted.cells.age(1.0)[unit])
    seen = np.fmax(seen, first.rules.assigned[subject])
    reach = np.fmax(
        np.minimum(first.bounds.estimate[subject], 3 * seen), first.bounds.lower[subject]
    )
    years = np.minimum(1.25 * np.maximum(seen, reach), HORIZON_YEARS)[:, None]
    years = years * np.linspace(0, 1, _POINTS)
    share, low, high = np.empty((3, *years.shape))
    for start in range(0, len(unit), _BLOCK):
        rows = slice(start, start + _BLOCK)
        found = fitted.fit.curves.reliability(unit[rows], at[rows], years[rows], trusted[rows])
        share[rows], low[rows], high[rows] = found.estimate, found.lower, found.upper
    return names[np.repeat(subject, _POINTS)].with_columns(
        years=years.ravel(), reliability=share.ravel(), low=low.ravel(), high=high.ravel()
    )


def _observed(fitted: Fitted) -> Cells:
    """A curve from a pass at the present age is shown with just the oldest spans, from zero."""
    cells = fitted.cells
    aged = (fitted.ageing & ~fitted.subjects.from_new[fitted.subject_of])[cells.unit]
    span = cells.end - cells.start
    moved = replace(cells, start=cells.start * ~aged, end=np.where(aged, span, cells.end))
    return moved.take(~aged | (cells.end + span / 2 >= cells.age(0.9)[cells.unit]))


def observed_reliability(names: pl.DataFrame, fitted: Fitted, figures: Figures) -> pl.DataFrame:
    """The share that passed, times the fitted share that was still sound when the span began."""
    cells = _observed(fitted)
    central = fitted.fit.curves.members(slice(CENTRAL, CENTRAL + 1))
    sound = np.exp(-central.hazard(cells.unit, cells.start[:, None])[:, 0, 0])
    band = np.rint(np.log(cells.end) / _BAND).astype(np.intp) + 512
    keys, point = np.unique(cells.unit * 1024 + band, return_inverse=True)
    tested, failed, years, passed = (
        total(point, values, len(keys))
        for values in (
            cells.tested,
            cells.failed,
            cells.tested * cells.end,
            (cells.tested - cells.failed) * sound,
        )
    )
    subject = _shown(fitted, figures)
    first, last = (np.searchsorted(keys // 1024, figures.first.unit[subject] + n) for n in (0, 1))
    count = last - first
    rows = np.repeat(first - np.cumsum(count) + count, count) + np.arange(count.sum())
    return names[np.repeat(subject, count)].with_columns(
        years=(years / tested)[rows],
        reliability=np.minimum(passed / tested, 1)[rows],
        tested=tested[rows],
        failed=failed[rows],
    )
