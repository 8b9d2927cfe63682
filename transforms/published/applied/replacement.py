"""`replacement-age`, from a model's prices and the trend of its errors, taken to be in percent."""

import numpy as np
import polars as pl

from methods.arrays import Array
from methods.replacement_age import cheapest, yearly_costs
from transforms.groups import Groups, floats, scattered
from transforms.history.frames import History
from transforms.identity import fold
from transforms.published.answers import Answers, any_of, whole
from transforms.published.evidence import Evidence
from transforms.sums import Sums

#: A trend needs so many errors, whose ages have this SD. One year's campaign has 0.29 years.
_LEAST_ERRORS, _LEAST_SD_YEARS = 10, 0.4
_NO_PRICES = "Needs revenue and replacement under prices in metrolife.toml."
_NO_ERRORS = "Needs measured errors at known ages; there are none."
_POINT_MISSING = "A test point named in weights has no errors. Check its name in metrolife.toml."
_NO_TREND = "Needs ten or more errors at each test point, at ages that are a year or more apart."
_NOT_PERCENT = "The mean error is past 100%, or moves by that in a year. Errors must be in percent."
_MEANING = (
    "It is the cheapest age to replace at, for errors in percent; not an interval to verify at."
)
_EQUAL_WEIGHTS = "The test points count equally; set weights in metrolife.toml."
_LOOSE = "The errors' trend is within two standard errors of none, so the age is rough."


def summary(part: History, groups: Groups) -> dict[str, Sums]:
    """The sums for a straight line through the errors by wear, for the models that bill."""
    billed, new = ~np.isnan(groups.price("revenue")), pl.col("new")
    rows = part.readings if billed.any() else part.readings.clear()
    rows = (
        rows.lazy()
        .filter(pl.lit(pl.Series(billed)).gather(pl.col("batch_id")), new | pl.col("tested"))
        .select(
            "batch_id",
            "test_point",
            t=pl.when(new).then(0.0).otherwise("wear_years"),
            e=pl.when(new).then(pl.coalesce("left_error", "error")).otherwise("error"),
        )
        .drop_nulls(["t", "e"])
        .collect()
    )
    t, e = floats(rows["t"]), floats(rows["e"])
    by = {"batch": rows["batch_id"], "test_point": rows["test_point"]}
    return {"trends": Sums.of(by, t=t, e=e, tt=(t, t), te=(t, e), ee=(e, e))}


def answers(evidence: Evidence) -> dict[str, Answers]:
    """`replacement-age`. The loss is the weighted mean error, with its sign turned."""
    groups = evidence.groups
    lines = evidence.sums["trends"].by_group(groups)
    group, count = lines.key("group"), lines["count"]
    age, mean = lines["t"] / count, lines["e"] / count
    spread = lines["tt"] - count * age**2
    slope = (lines["te"] - count * age * mean) / spread
    scatter = np.maximum(lines["ee"] - count * mean**2 - slope**2 * spread, 0) / (count - 2)
    weight = point_weights(lines, groups)

    def total(values: Array) -> Array:
        return np.bincount(group, np.where(weight > 0, values, 0), len(groups)) * 1.0

    share, points = weight / total(weight)[group] / 100, total(weight > 0)
    loss_new, loss_per_year = -total(share * (mean - slope * age)), -total(share * slope)
    # A meter's test points err together, so their standard errors add.
    doubt = total(share * np.sqrt(scatter / spread))
    revenue, replacement = groups.price("revenue"), groups.price("replacement")
    named = groups.by_model(lambda model: len(model.weights), 0)
    lacks = {
        _NO_PRICES: np.isnan(revenue + replacement),
        _NO_ERRORS: np.bincount(group, minlength=len(groups)) == 0,
        _POINT_MISSING: points < named,
        _NO_TREND: total((count < _LEAST_ERRORS) | (spread < count * _LEAST_SD_YEARS**2)) > 0,
        _NOT_PERCENT: ~(np.maximum(np.abs(loss_new), np.abs(loss_per_year)) < 1),
    }
    run = ~any_of(lacks)
    inputs = {
        "revenue_per_year": revenue,
        "replacement": replacement,
        "loss_new": loss_new,
        "loss_per_year": loss_per_year,
        "discount": groups.input("replacement_age", "discount"),
    }
    life = groups.by_model(lambda model: model.max_life_years, np.inf)
    found = cheapest(yearly_costs(*(values[run] for values in inputs.values())), life[run])
    cautions = {
        _MEANING: scattered(run, ~np.isnan(found.age), False),
        **{text: scattered(run, holds, False) for text, holds in found.cautions.items()},
        _EQUAL_WEIGHTS: (named == 0) & (points > 1),
        _LOOSE: np.abs(loss_per_year) < 2 * doubt,
    }
    details: dict[str, Array | pl.Series] = {
        **inputs,
        "earliest_years": whole(scattered(run, found.earliest)),
        "latest_years": whole(scattered(run, found.latest)),
        "cost_per_year": scattered(run, found.cost),
    }
    return {"replacement-age": Answers(scattered(run, found.age), lacks, cautions, details)}


def point_weights(lines: Sums, groups: Groups) -> Array:
    """Each line's weight: 1 if its model sets none, and 0 at a test point that they leave out."""
    given = {
        number: {fold(point): weight for point, weight in model.weights.items()}
        for number, model in groups.configured.items()
        if model.weights
    }
    if not given:
        return np.ones(lines.keys.height)
    models = groups.model_id[lines.key("group")].tolist()
    return np.array(
        [
            given[model].get(fold(point or ""), 0) if model in given else 1
            for model, point in zip(models, lines.keys["test_point"], strict=True)
        ],
        dtype=float,
    )
