"""The methods that need only pass and fail results: attribute, cost and the checks."""

import dataclasses

import numpy as np

from methods import attribute, checks, cost
from methods.arrays import HOURS_PER_YEAR, Array
from methods.checks_budget import first_check
from methods.hazard import Hazard
from methods.reject_rate import LEAST_GROUP
from methods.shares import inner_share
from transforms.groups import Groups, scattered
from transforms.published.answers import Answers, any_of, needs, whole
from transforms.published.counts import Counts
from transforms.published.evidence import Evidence

FEW_TESTED = "It rests on fewer than 30 verifications."
_NOTHING_SHOWN = "None failed, but so few were tested that this cannot show the target."
_NOT_CENTRED = (
    "It takes new instruments to lie midway between two limits, but these limits are not symmetric."
)
_NO_AGEING = "The records show no ageing, so the failure rate is taken as constant."


def answers(evidence: Evidence) -> dict[str, Answers]:
    """`attribute`, `cost`, `checks` and `checks-budget`."""
    counts, groups = evidence.counts, evidence.groups
    return {
        "attribute": _attribute(counts, groups, evidence.series.lopsided),
        "cost": _cost(counts, groups),
        **_checks(counts, groups),
    }


def attribute_curves(counts: Counts, groups: Groups) -> attribute.AttributeCurves:
    """Both of `attribute`'s models for each group."""
    by_sd = groups.by_model(lambda m: m.attribute and m.attribute.fan_growth == "sd", 0)
    share = inner_share(counts.timed, counts.timed_failed)
    return attribute.attribute_curves(share, counts.mean_span, 2 - by_sd)


def _attribute(counts: Counts, groups: Groups, lopsided: Array) -> Answers:
    """`attribute`, at the mean span."""
    fan, linear = attribute_curves(counts, groups).crossings(groups.target)
    interval = np.fmin(fan, linear)
    return Answers(
        interval,
        _lacks(counts, groups),
        _cautions(counts) | {_NOT_CENTRED: lopsided},
        {**_tally(counts), "age_years": counts.mean_span, "fan_years": fan, "linear_years": linear},
        at_once=attribute.TARGET_TOO_HIGH,
    )


def _cost(counts: Counts, groups: Groups) -> Answers:
    """`cost`. Its details give the hidden MTBF even without the costs, for channels to use."""
    rate = counts.constant_rate * groups.setting("hidden_failures", "share", 1)
    inputs = {
        field.name: groups.setting("cost", field.name)
        for field in dataclasses.fields(cost.Upkeep)
        if not field.name.endswith("mtbf_hours")
    }
    unset = np.isnan(inputs["loss_per_hour"])
    inputs["hidden_mtbf_hours"] = HOURS_PER_YEAR / rate
    inputs["evident_mtbf_hours"] = groups.setting(
        "cost", "evident_mtbf_hours", cost.NO_EVIDENT_FAILURES
    )
    lacks = {needs("cost", "the costs and times of upkeep"): unset, **_lacks(counts, groups)}
    run = ~any_of(lacks)
    mtbf = np.where(any_of(_lacks(counts, groups)), np.nan, inputs["hidden_mtbf_hours"])
    partial = {"hidden_mtbf_hours": mtbf}
    if not run.any():
        return Answers(np.full(len(groups), np.nan), lacks, partial=partial)
    upkeep = cost.Upkeep(**{name: values[run] for name, values in inputs.items()})
    floors = (groups.setting("cost", key, 0)[run] for key in ("min_trust", "min_availability"))
    best = upkeep.optimum(*floors)
    cheapest = scattered(run, best.cheapest_hours)
    figures = vars(upkeep.figures(groups.assigned[run] * HOURS_PER_YEAR))
    unreachable = "No interval holds min_trust and min_availability. Lower them in metrolife.toml."
    return Answers(
        cheapest / HOURS_PER_YEAR,
        {**lacks, unreachable: scattered(run, ~best.feasible, False)},
        {
            cost.NEVER_PAYS: np.isnan(cheapest),
            cost.AT_A_FLOOR: scattered(run, best.at_floor, False),
            **_cautions(counts),
        },
        {
            **partial,
            "cheapest_hours": cheapest,
            "most_available_hours": scattered(run, best.most_available_hours),
            "interval_hours": groups.assigned * HOURS_PER_YEAR,
            **{name: scattered(run, values) for name, values in figures.items()},
        },
        partial=partial,
        at_once=cost.COSTS_NOTHING,
    )


def _checks(counts: Counts, groups: Groups) -> dict[str, Answers]:
    """`checks` and `checks-budget`. Given both goals, `checks` takes the number of checks."""
    downtime, number, availability, shrink = (
        groups.setting("checks", key)
        for key in ("downtime_years", "checks", "availability", "shrink")
    )
    unset = np.isnan(downtime)
    hazard = Hazard(downtime, downtime) if unset.all() else counts.hazard
    lacks = {needs("checks", "the downtime and the checks"): unset, **_lacks(counts, groups)}
    cautions = {_NO_AGEING: np.asarray(hazard.ageing) == 0, **_cautions(counts)}
    fitted = {"rate": np.asarray(hazard.rate), "ageing": np.asarray(hazard.ageing)}

    available = np.asarray(checks.interval_for(availability, downtime))
    interval = np.where(np.isnan(number), available, checks.time_due(hazard, groups.target, number))
    first = checks.time_due(hazard, groups.target, 0)
    plan = {
        "checks": whole(checks.checks_before(hazard, groups.target, interval)),
        "first_check_years": first,
        "availability": interval / (interval + downtime),
        "checks_geometric": checks.geometric_checks(interval, first, shrink),
    }

    start = np.asarray(first_check(available, number, np.nan_to_num(shrink)))
    held = hazard.reliability(start)
    budget_lacks = {
        needs("checks", "both checks and availability"): np.isnan(number + availability),
        **_lacks(counts, groups),
        "checks × shrink is over 1. Lower shrink in metrolife.toml.": number * shrink > 1,
    }
    return {
        "checks": Answers(interval, lacks, cautions, fitted | plan),
        "checks-budget": Answers(
            available,
            budget_lacks,
            {"These checks do not hold the target.": held < groups.target, **cautions},
            fitted | {"checks": whole(number), "first_check_years": start, "reliability": held},
        ),
    }


def _lacks(counts: Counts, groups: Groups) -> dict[str, Array]:
    # 1/(2N+2) would put a handful of sound instruments under the target by convention alone.
    unproven = inner_share(counts.timed, 0) > 1 - groups.target + 1e-12
    return {**counts.lacks, _NOTHING_SHOWN: unproven & (counts.timed_failed == 0)}


def _cautions(counts: Counts) -> dict[str, Array]:
    return {
        FEW_TESTED: counts.timed < LEAST_GROUP,
        attribute.NONE_FAILED: counts.timed_failed == 0,
        attribute.ALL_FAILED: counts.timed_failed == counts.timed,
    }


def _tally(counts: Counts) -> dict[str, Array]:
    totals = {
        "tested": counts.timed,
        "failed": counts.timed_failed,
        "spans_assumed": counts.assumed,
    }
    return {name: values.astype(np.int64) for name, values in totals.items()}
