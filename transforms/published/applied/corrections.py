"""`reject-rate`, and the two methods that correct the share it sees."""

from functools import partial
from typing import get_args

import numpy as np

from methods import bench_error, reject_rate
from methods.arrays import Array
from methods.shares import observed_share
from transforms.groups import Groups
from transforms.published.answers import Answers, needs, whole
from transforms.published.counts import NONE_TESTED, Counts
from transforms.published.evidence import Evidence

_LAWS: tuple[bench_error.Law, ...] = get_args(bench_error.Law)
_SPAN_TOLERANCE = 1.25
_NO_INTERVAL = "Needs the interval that the instruments served: give ages or an assigned interval."
_FROM_SPAN = "It corrects the mean time served, since the assigned interval is unknown or differs."
_FEW = "It rests on 10 verifications or fewer, where the standard finds it inexact."
_BENCH_ALONE = "The bench alone would reject more than were found: check test_ratio and guard."
_NOT_SYMMETRIC = "The correction for the bench is made for symmetric limits, and these are not."
_ALONE = "It is reject-rate's interval with this correction alone."


def answers(evidence: Evidence) -> dict[str, Answers]:
    """`reject-rate` with every correction that is set, and with each of the two alone."""
    counts, groups = evidence.counts, evidence.groups
    hidden, ratio = groups.setting("hidden_failures", "share"), groups.bench_ratio
    none = np.full(len(groups), np.nan)
    corrected = partial(_corrected, counts, groups, evidence.series.lopsided)
    found = {"reject-rate": corrected(hidden, ratio)}
    for method, reason, given, pair in (
        ("test-error", needs("test_error", "the bench's accuracy"), ratio, (none, ratio)),
        ("hidden-failures", needs("hidden_failures", "weights of causes"), hidden, (hidden, none)),
    ):
        unset = np.isnan(given)
        alone = Answers(none, {}) if unset.all() else corrected(*pair)
        found[method] = Answers(
            alone.interval_years,
            {reason: unset, **alone.lacks},
            {_ALONE: ~unset, **alone.cautions},
            alone.details,
        )
    return found


def _corrected(
    counts: Counts, groups: Groups, lopsided: Array, hidden: Array, ratio: Array
) -> Answers:
    guard = groups.setting("test_error", "guard")
    law = groups.by_model(lambda model: model.test_error and _LAWS.index(model.test_error.law))

    def true_share(group: Array, tested: Array, failed: Array) -> Array:
        """NaN where the bench explains every failure."""
        share = observed_share(tested, failed * np.nan_to_num(hidden[group], nan=1))
        for number, name in enumerate(_LAWS):
            if (rows := (law[group] == number) & (ratio[group] >= 0)).any():
                bench = (ratio[group[rows]], guard[group[rows]])
                scale = bench_error.error_scale(name, share[rows], *bench)
                share[rows] = bench_error.beyond(name, 1, scale)
        return share

    def floored(share: Array, tested: Array) -> Array:
        return np.fmax(share, observed_share(tested, 0))

    each = counts.campaigns
    shares = floored(true_share(each.group, each.tested, each.failed), each.tested)
    campaigns, tested, failed, timed, years = each.pooled(shares, groups)
    share = true_share(np.arange(len(groups)), tested, failed)
    correction = reject_rate.correct(floored(share, tested), tested, groups.target)
    span = years / timed
    differs = np.abs(np.log(span / groups.assigned)) > np.log(_SPAN_TOLERANCE)
    from_span = differs | np.isnan(groups.assigned)
    served = np.where(from_span, span, groups.assigned)
    interval = served * correction.capped
    too_long = interval > 2 * groups.assigned
    cautions = correction.cautions
    cautions[reject_rate.CAPPED] |= too_long
    return Answers(
        np.where(too_long, 2 * groups.assigned, interval),
        {NONE_TESTED: counts.tested == 0, _NO_INTERVAL: np.isnan(served)},
        {
            **cautions,
            _FROM_SPAN: from_span,
            _FEW: tested <= 10,
            _BENCH_ALONE: np.isnan(share) & (failed > 0),
            _NOT_SYMMETRIC: lopsided & (ratio > 0),
        },
        {
            "tested": whole(tested),
            "failed": whole(failed),
            "campaigns": whole(campaigns),
            "served_years": served,
            "observed_share": observed_share(tested, failed),
            "hidden_share": hidden,
            "test_ratio": ratio,
            "true_share": floored(share, tested),
            "table_share": correction.table_share,
            "factor": correction.factor,
            "max_rejects": whole(reject_rate.max_rejects(tested, groups.target)),
        },
    )
