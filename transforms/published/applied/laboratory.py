"""The calibration laboratories' methods that need only verdicts: `interval-test` and `binomial`."""

import numpy as np
import polars as pl

from methods import binomial
from methods.arrays import Array
from methods.binomial_laws import LAWS, Bins, bounds, fit_laws
from methods.interval_test import judge
from transforms.groups import Groups, greatest, least, scattered
from transforms.published.answers import Answers, any_of, whole
from transforms.published.counts import Counts
from transforms.published.evidence import Evidence

#: A span counts as the interval within this factor, as it does for `reject-rate`.
_NEAR = 1.25
_NONE_NEAR = "Needs verifications made at about the end of the interval; there are none."
_NO_INTERVAL = "It tests the mean time served, since the assigned interval is unknown."

#: Bins are this few so that each has enough tests for the test of fit, and the fit is quick.
_MOST_BINS = 12
#: With less, chance would choose the law. It also spares each tiny model a millisecond.
_LEAST_TESTED, _LEAST_FAILED = 100, 10
#: A curve's shape needs so many tests at each of two spans this far apart.
_LEAST_AT_AN_END, _LEAST_RANGE = 10, 1.5
_BY_MODEL = "It is fitted to the whole model only; see the model's row."
_TOO_FEW = "Needs 100 verifications, with ten failures and some passes, to tell its laws apart."
_ONE_SPAN = (
    "Needs ten or more verifications after a short time in service, and as many after one and a "
    "half times as long."
)
_FEW_BINS = "The law in the settings has more parameters than the records have different spans."


def answers(evidence: Evidence) -> dict[str, Answers]:
    """`interval-test` and `binomial`."""
    counts, groups = evidence.counts, evidence.groups
    return {
        "interval-test": _interval_test(counts, groups),
        "binomial": _binomial(counts, groups, evidence.settings.confidence),
    }


def _interval_test(counts: Counts, groups: Groups) -> Answers:
    cells, unassigned = counts.by_span, np.isnan(groups.assigned)
    present = np.where(unassigned, counts.mean_span, groups.assigned)
    ratio = cells["years"] / cells["tested"] / present[cells.key("group")]
    near = np.abs(np.log(ratio)) <= np.log(_NEAR)
    tested, failed = counts.total("tested", near), counts.total("failed", near)
    found = judge(tested, failed, groups.target, groups.input("interval_test", "confidence"))
    return Answers(
        present * found.factor,
        {**counts.lacks, _NONE_NEAR: tested == 0},
        {_NO_INTERVAL: unassigned, **found.cautions},
        {
            "tested": whole(tested),
            "failed": whole(failed),
            "served_years": present,
            "reliability": found.reliability,
            "rejection_confidence": found.rejection_confidence,
            "factor": found.factor,
        },
    )


def _binomial(counts: Counts, groups: Groups, confidence: float) -> Answers:
    names, sizes = list(LAWS), np.array([len(law.powers) for law in LAWS.values()] + [0])
    named = groups.by_model(
        lambda m: m.binomial and m.binomial.law and names.index(m.binomial.law), -1
    )
    named = named.astype(int)
    spans = np.bincount(counts.by_span.key("group"), minlength=len(groups))
    tested, failed = counts.timed, counts.timed_failed
    lacks = {
        **counts.lacks,
        _BY_MODEL: np.arange(len(groups)) < groups.batch_count,
        _TOO_FEW: (tested < _LEAST_TESTED) | (failed < _LEAST_FAILED) | (failed == tested),
        _ONE_SPAN: ~(_range_of_spans(counts) >= _LEAST_RANGE),
        _FEW_BINS: spans < sizes[named],
    }
    run = ~any_of(lacks)
    if not run.any():
        return Answers(np.full(len(groups), np.nan), lacks)
    bins, target, named = _bins(counts, run), groups.target[run], named[run]
    fits = fit_laws(bins, target)
    law = np.where(named < 0, fits.chosen(), named)
    own, ends = (law, np.arange(len(law))), np.empty((2, len(law)))
    for number in np.unique(law):
        sets = law == number
        fitted = (LAWS[names[number]], fits.parameters[number][:, sets], bins.take(sets))
        ends[:, sets] = bounds(*fitted, target[sets], confidence)
    cautions = binomial.cautions(fits, law, named >= 0, bins)
    figures = {
        "lower_years": ends[0],
        "upper_years": ends[1],
        "rejection_confidence": fits.rejection[own],
        "merit": fits.merit[own],
    }
    place = np.maximum(np.cumsum(run) - 1, 0)
    return Answers(
        scattered(run, fits.interval[own]),
        lacks,
        {text: scattered(run, holds, False) for text, holds in cautions.items()},
        {
            "law": pl.Series(names).gather(law[place]),
            **{name: scattered(run, values) for name, values in figures.items()},
            "ages_years": _lists(bins, bins.ages)[place],
            "tested": _lists(bins, bins.tested.astype(int))[place],
            "failed": _lists(bins, bins.failed.astype(int))[place],
        },
        at_once=binomial.MISSED_AT_ONCE,
    )


def _range_of_spans(counts: Counts) -> Array:
    """Each group's long span over its short one, leaving out the few stragglers at either end."""
    cells, size = counts.by_span, len(counts.timed)
    group, tested, span = cells.key("group"), cells["tested"], cells["years"] / cells["tested"]
    so_far = np.cumsum(tested) - (np.cumsum(counts.timed) - counts.timed)[group]
    from_here = counts.timed[group] - so_far + tested
    short = least(group, np.where(so_far >= _LEAST_AT_AN_END, span, np.nan), size)
    long = greatest(group, np.where(from_here >= _LEAST_AT_AN_END, span, np.nan), size)
    return long / short + 1e-9


def _bins(counts: Counts, wanted: Array) -> Bins:
    """The wanted groups' cells of like spans, with neighbours merged where there are too many."""
    cells = counts.by_span.take(wanted[counts.by_span.key("group")])
    _, first, row, many = np.unique(
        cells.key("group"), return_index=True, return_inverse=True, return_counts=True
    )
    column = (np.arange(len(row)) - first[row]) * _MOST_BINS // many[row]
    years, tested, failed = (
        np.bincount(row * _MOST_BINS + column, cells[name], len(many) * _MOST_BINS).reshape(
            -1, _MOST_BINS
        )
        for name in ("years", "tested", "failed")
    )
    return Bins(np.where(tested > 0, years / tested, 1), tested, failed)


def _lists(bins: Bins, values: Array) -> pl.Series:
    rows = zip(values, bins.tested > 0, strict=True)
    return pl.Series([row[used].tolist() for row, used in rows])
