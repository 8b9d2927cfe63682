"""Charts for the calculator's methods, from their inputs and outputs."""

from collections.abc import Callable, Sequence
from dataclasses import fields

import altair as alt
import numpy as np

from dashboards import words
from dashboards.blocks import Chart, Record
from dashboards.charts import counts, reliability
from dashboards.charts.style import BLUE, GREEN, INK, RED, finish, plot, rule
from methods.arrays import Array
from methods.binomial_laws import LAWS
from methods.cost import NO_EVIDENT_FAILURES, Upkeep
from methods.drift import DriftCurve, drift_curve
from methods.hazard import Hazard
from methods.normal import coverage_factor
from methods.registry import run
from methods.replacement_age import AGES, yearly_costs
from methods.variables import projection

_MOST_TEETH = 60


def chart_of(method: str, given: Record, result: Record) -> Chart | None:
    """The method's chart, if it has one. `given` has the defaults filled in."""
    with np.errstate(all="ignore"):
        return _CHARTS[method](given, result) if method in _CHARTS else None


def drift_band(curve: DriftCurve, limit: float, target: float, until: float) -> list[Record]:
    """The band that holds the target share of errors, as `reliability.errors` takes it."""
    ages = np.linspace(0, until, 40)
    mean, half = curve.mean + curve.slope * ages, coverage_factor(target) * curve.spread(ages)
    return _band(ages, mean * limit, np.minimum(half, 100) * limit)


def _band(ages: Array, mean: Array, half: Array) -> list[Record]:
    columns = (np.asarray(each).tolist() for each in (ages, mean, half))
    return [
        {"age": age, "mean": middle, "low": middle - side, "high": middle + side}
        for age, middle, side in zip(*columns, strict=True)
    ]


def _seen(ages: Sequence[float], means: Sequence[float], sds: Array, target: float) -> list[Record]:
    rows = _band(np.array(ages), np.array(means), coverage_factor(target) * sds)
    return [row | {"told": f"mean {words.number(row['mean'])}"} for row in rows]


def _line(xs: Sequence[float], ys: Sequence[float], x: alt.X, y: alt.Y) -> alt.Chart:
    points = enumerate(zip(xs, ys, strict=True))
    rows = [{"x": a, "y": b, "step": step} for step, (a, b) in points if np.isfinite([a, b]).all()]
    return plot(rows).mark_line(color=BLUE, strokeWidth=2.5, clip=True).encode(x, y, order="step:Q")


def _drift(given: Record, result: Record) -> Chart:
    limit, ages, target = given["limit"], (0, given["age_years"]), given["target"]
    means, sds = (np.array([given[f"{n}_new"], given[f"{n}_aged"]]) for n in ("mean", "sd"))
    curve = drift_curve(tuple(means / limit), tuple(sds / limit), ages)
    until = 1.15 * max(result["interval_years"] or 0, ages[1])
    title = f"The band that holds {words.level(target)} of the errors"
    seen = _seen(ages, means.tolist(), sds, target)
    return reliability.errors(title, seen, drift_band(curve, limit, target, until), limit)


def _regression(given: Record, result: Record) -> Chart:
    target = given["target"]
    ages = np.linspace(0, 1.15 * max(result["interval_years"] or 0, *given["ages_years"]), 40)
    mean = result["mean_new"] + result["mean_per_year"] * ages
    half = coverage_factor(target) * np.maximum(result["sd_new"] + result["sd_per_year"] * ages, 0)
    seen = _seen(given["ages_years"], given["means"], np.array(given["sds"]), target)
    title = f"The band that holds {words.level(target)} of the errors"
    return reliability.errors(title, seen, _band(ages, mean, half), given["limit"])


def _cost(given: Record, result: Record) -> Chart:
    inputs = {field.name: given[field.name] for field in fields(Upkeep)}
    inputs["evident_mtbf_hours"] = given["evident_mtbf_hours"] or NO_EVIDENT_FAILURES
    cheapest, asked = result["cheapest_hours"], given["interval_hours"]
    marked = [hours for hours in (cheapest, asked) if hours] or [given["hidden_mtbf_hours"]]
    hours = np.geomspace(min(marked) / 4, max(marked) * 3, 120)
    costs = Upkeep(**inputs).figures(hours).cost_per_hour
    x = alt.X("x:Q", title="Interval, hours").scale(nice=False)
    y = alt.Y("y:Q", title="Cost per hour of use").scale(zero=False, padding=36)
    layers = [
        _line(hours.tolist(), costs.tolist(), x, y),
        *(rule("x", cheapest, f"Cheapest: {words.number(cheapest)} h", GREEN) if cheapest else ()),
        *(rule("x", asked, f"Given: {words.number(asked)} h", row=1) if asked else ()),
    ]
    return finish(layers, "Cost over the interval")


def _checks(given: Record, result: Record) -> Chart:
    hazard, target = Hazard(given["rate"], given["ageing"]), given["target"]
    ends = [*result["check_years"], result["interval_years"]][:_MOST_TEETH]
    times, shares = [], []
    for start, end in zip([0, *ends], ends, strict=False):
        tooth = np.linspace(start, end, 8)
        level = 1 - (1 - target) ** 2 if start else 1
        times += tooth.tolist()
        shares += (level * np.exp(hazard.built_up(start) - hazard.built_up(tooth))).tolist()
    x = alt.X("x:Q", title="Years since the verification").scale(nice=False)
    y = alt.Y("y:Q", title="Share within limits").axis(format=".2~%")
    y = y.scale(domain=[1 - 1.3 * (1 - target), 1], nice=False)
    layers = [_line(times, shares, x, y), *rule("y", target, f"Target {words.level(target)}", RED)]
    cut = f"; the first {_MOST_TEETH} are shown" if result["checks"] >= _MOST_TEETH else ""
    return finish(layers, "Reliability between verifications", f"Each rise is a check{cut}")


def _channel(_: Record, result: Record) -> Chart:
    hours = result["interval_hours"]
    gains = {words.plain(name): gain["ratio"] for name, gain in result["gains"].items()}
    gains |= {"The variant": result["gain"]} if result["gain"] else {}
    if not gains:
        slopes = result["significance"].items()
        rows = [{"label": name, "value": s, "text": words.number(s)} for name, s in slopes]
        return counts.bars(rows, "How much each element matters", "Significance")
    rows = [{"label": "This channel", "value": hours, "text": f"{words.number(hours)} h"}] + [
        {
            "label": name,
            "value": hours / ratio,
            "text": f"{words.number(hours / ratio)} h; gain ×{words.number(ratio)}",
        }
        for name, ratio in gains.items()
    ]
    return counts.bars(rows, "The gain over lesser channels", "Interval, hours")


def _sampling(given: Record, result: Record) -> Chart | None:
    if None in (given["sample"], given["bad_share"]):
        return None
    end = min(max(5 * (given["accept"] + 1) / given["sample"], 1.2 * given["bad_share"]), 1)
    shares = np.linspace(0, end, 40).tolist()
    chances = [run("sampling", given | {"bad_share": s})["accept_probability"] for s in shares]
    label = f"Given: {words.level(given['bad_share'])}"
    return _chances(shares, chances, rule("x", given["bad_share"], label))


def _lot(given: Record, result: Record) -> Chart:
    allowed = result["max_bad_share"] or (result["reject"] or 1) / result["sample"]
    shares = np.linspace(0, min(4 * allowed, 1), 40).tolist()
    chances = [run("lot", given | {"true_bad_share": share})["chance"] for share in shares]
    seen = result["bad_share"]
    marks = [] if seen is None else rule("x", seen, f"The sample: {words.percent(seen)}")
    return _chances(shares, chances, marks)


def _chances(shares: list[float], chances: list[float], marks: list[alt.Chart]) -> Chart:
    x = alt.X("x:Q", title="Bad share of the lot").scale(nice=False).axis(format=".1~%")
    y = alt.Y("y:Q", title="Chance that the lot passes").axis(format=".0%")
    return finish([_line(shares, chances, x, y), *marks], "How the plan tells good lots from bad")


def _binomial(given: Record, result: Record) -> Chart | None:
    law, target = result["law"], given["target"]
    if None in (parameters := result["fits"][law]["parameters"]):
        return None
    ages = np.linspace(0, 1.15 * max(result["interval_years"] or 0, *given["ages_years"]), 80)
    bins = zip(given["ages_years"], given["tested"], given["failed"], strict=True)
    seen = [{"x": age, "y": 1 - failed / tested} for age, tested, failed in bins if tested]
    x = alt.X("x:Q", title="Years since the verification").scale(nice=False)
    y = alt.Y("y:Q", title="Share within limits").scale(zero=False).axis(format=".2~%")
    layers = [
        _line(ages.tolist(), LAWS[law].reliability(ages, *parameters).tolist(), x, y),
        plot(seen).mark_circle(color=INK, size=60, opacity=1).encode(x, y),
        *rule("y", target, f"Target {words.level(target)}", RED),
    ]
    return finish(layers, f"The law: {words.plain(law).lower()}", "Dots: the share that passed")


def _variables(given: Record, result: Record) -> Chart:
    names = ("spans_years", "changes", "degree", "start_value", "start_uncertainty")
    found = projection(*(given[name] for name in names))
    years = np.linspace(0, 1.15 * max(result["interval_years"] or 0, *given["spans_years"]), 60)
    value, uncertainty = found.at(years)
    x = alt.X("x:Q", title="Years since the calibration").scale(nice=False)
    limits = {side: given[f"{side}_limit"] for side in ("lower", "upper")}
    if limits == {"lower": None, "upper": None}:
        y = alt.Y("y:Q", title="Standard uncertainty")
        goal = rule("y", given["uncertainty_target"], "Target", RED)
        return finish([_line(years.tolist(), uncertainty.tolist(), x, y), *goal], "The uncertainty")
    ends = (np.inf if limit is None else limit for limit in limits.values())
    half = found.coverage_factor(next(ends), next(ends), given["confidence"]) * uncertainty
    y = alt.Y("y:Q", title="Value").scale(zero=False)
    layers = [_line(years.tolist(), value.tolist(), x, y)]
    for (side, limit), edge in zip(limits.items(), (value - half, value + half), strict=True):
        if limit is not None:
            bound = _line(years.tolist(), edge.tolist(), x, y)
            layers += [bound.mark_line(color=BLUE, strokeDash=[2, 3])]
            layers += rule("y", limit, f"{side.capitalize()} limit", RED)
    return finish(layers, "The projected value", f"Dotted: {words.level(given['confidence'])} sure")


def _replacement_age(given: Record, result: Record) -> Chart:
    names = ("revenue_per_year", "replacement", "loss_new", "loss_per_year", "discount")
    costs, age = yearly_costs(*(given[name] for name in names))[:, 0], result["age_years"]
    shown = slice(result["earliest_years"] // 3, 2 * (result["latest_years"] or len(AGES)))
    x = alt.X("x:Q", title="Age at replacement, years").scale(nice=False)
    y = alt.Y("y:Q", title="Cost a year").scale(zero=False, padding=36)
    layers = [
        _line(AGES[shown].tolist(), costs[shown].tolist(), x, y),
        *(rule("x", age, f"Cheapest: {words.years(age)}", GREEN) if age else ()),
    ]
    return finish(layers, "Replacements and lost revenue")


_CHARTS: dict[str, Callable[[Record, Record], Chart | None]] = {
    "drift": _drift,
    "regression": _regression,
    "cost": _cost,
    "checks": _checks,
    "channel": _channel,
    "sampling": _sampling,
    "lot": _lot,
    "binomial": _binomial,
    "variables": _variables,
    "replacement-age": _replacement_age,
}
