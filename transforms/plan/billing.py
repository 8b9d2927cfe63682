"""The share of its revenue that a meter fails to bill, as a straight line in its wear."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np
import polars as pl

from methods.forecast.arrays import Floats, ratio, total
from methods.forecast.tuned import LEAST_MEASURED
from transforms.groups import Groups
from transforms.history.frames import History
from transforms.identity import fold
from transforms.parts import each_part
from transforms.published.applied import replacement
from transforms.settings import ModelSettings, Settings
from transforms.settings.prices import prices_of

# Ages with less than this SD in years are one campaign's, which show no slope of their own.
_ONE_CAMPAIGN = 0.5


@dataclass(frozen=True)
class Losses:
    """`lines` [batch, 2] is the share lost when new, and how much more each year; 0 if unknown."""

    lines: Floats
    warnings: pl.DataFrame


def revenue_losses(parts: Sequence[History], batches: pl.DataFrame, settings: Settings) -> Losses:
    """From the errors in percent, weighted over the test points. A small batch takes its model's.

    With one campaign only, the line starts from no error when new.
    """
    groups = Groups.of(batches, settings)
    weighted = {number: model for number, model in groups.configured.items() if model.weights}
    billed, lines = ~np.isnan(groups.price("revenue")), np.zeros((len(groups), 2))
    faults = _unpriced(groups, settings, billed)
    if weighted:
        faults += _unknown_points(parts, groups, weighted)
    if billed.any():
        found = each_part(parts, lambda part: replacement.summary(part, groups)["trends"])
        sums = reduce(add, found).by_group(groups)
        group, count = sums.key("group"), sums["count"]
        age, mean = sums["t"] / count, sums["e"] / count
        spread = sums["tt"] - count * age**2
        sloped = spread >= count * _ONE_CAMPAIGN**2
        slope = np.where(sloped, ratio(sums["te"] - count * age * mean, spread), ratio(mean, age))
        weight = replacement.point_weights(sums, groups)
        share = ratio(weight, total(group, weight, len(groups))[group]) / 100
        lines[:] = -np.array(
            [total(group, share * v, len(groups)) for v in (mean - slope * age, slope)]
        ).T
        few = total(group, (count * (weight > 0) >= LEAST_MEASURED) & (age > 0), len(groups)) == 0
        lines[few] = 0
        lines[few] = lines[groups.batch_count + groups.model_id[few]]
        lines[np.isin(groups.model_id, [number for number, _, _ in faults])] = 0
    names = groups.frame["model"][groups.batch_count :]
    rows = [(names[n], kind, message) for n, kind, message in faults]
    warnings = pl.DataFrame(
        rows, dict.fromkeys(("model", "kind", "message"), pl.String), orient="row"
    )
    return Losses(lines[: groups.batch_count], warnings)


def _unpriced(groups: Groups, settings: Settings, billed: np.ndarray) -> list[tuple[int, str, str]]:
    message = (
        "prices.revenue is left out of the plan, since no cost is priced in the same money. "
        "Set prices.verification or prices.replacement too."
    )
    return [
        (number, "revenue_unpriced", message)
        for number in np.flatnonzero(billed[groups.batch_count :]).tolist()
        if not prices_of(settings.prices, groups.configured.get(number, _UNSET).prices).revenue
    ]


_UNSET = ModelSettings()


def _unknown_points(
    parts: Sequence[History], groups: Groups, weighted: dict[int, ModelSettings]
) -> list[tuple[int, str, str]]:
    seen = pl.concat(
        each_part(parts, lambda p: p.readings.select("batch_id", "test_point").unique())
    )
    points: dict[int, dict[str, str]] = {number: {} for number in weighted}
    for batch, point in seen.drop_nulls().iter_rows():
        points.get(int(groups.model_id[batch]), {})[fold(point)] = point
    return [
        (
            number,
            "unknown_weights",
            f'The setting "weights.{name}" names a test point that has no errors on record '
            f"(known: {', '.join(sorted(points[number].values())) or 'none'}). "
            "Lost revenue is left out of the plan until the name is corrected.",
        )
        for number, model in weighted.items()
        for name in model.weights
        if fold(name) not in points[number]
    ]
