"""`margin-ages`: Konopelko, Fatina and Efremov, fragment 3."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from methods.arrays import Array, known
from methods.inputs import NonNegative, about, checked, same_length


@dataclass(frozen=True)
class MarginAgesResult:
    """How a model's margins go with age."""

    mean_correlation: Annotated[float | None, about("Of age with the size of the mean error.")]
    sd_correlation: Annotated[float | None, about("Of age with the SD.")]
    unfit_from_years: Annotated[
        float | None, about("The least age from which all are unfit.", "years")
    ]
    instruments: Annotated[int, about("How many instruments there are.")]
    fit_instruments: Annotated[int, about("How many of them are fit.")]


def correlation(group: Array, size: int, x: Array, y: Array) -> Array:
    """Pearson's r in each group; NaN with under three points, or where either is constant."""
    count = np.bincount(group, minlength=size)

    def standardised(values: Array) -> Array:
        mean = np.bincount(group, values, size) / count
        offset = values - mean[group]
        spread = np.sqrt(np.bincount(group, offset**2, size) / count)
        return offset / np.where(spread > 1e-9 * np.abs(mean), spread, np.nan)[group]

    r = np.bincount(group, standardised(x) * standardised(y), size) / count
    return np.where(count >= 3, np.clip(r, -1, 1), np.nan)


def unfit_from(group: Array, size: int, ages: Array, fit: Array) -> Array:
    """In each group, the least age above that of every fit instrument."""
    oldest_fit, result = np.full(size, -np.inf), np.full(size, np.nan)
    np.maximum.at(oldest_fit, group[fit], ages[fit])
    older = ages > oldest_fit[group]
    np.fmin.at(result, group[older], ages[older])
    return result


@checked
def margin_ages(
    *,
    ages_years: Annotated[
        list[NonNegative], about("Each instrument's age.", "years", min_length=1)
    ],
    means: Annotated[list[float], about("Its mean error, from `margin`.", "any unit")],
    sds: Annotated[list[NonNegative], about("Its SD, from `margin`.", "any unit")],
    fit: Annotated[list[bool], about("Whether `margin` found it fit.")],
) -> MarginAgesResult:
    """Whether a model's bias or its scatter grows with age, and the age from which none is fit."""
    same_length(ages_years=ages_years, means=means, sds=sds, fit=fit)
    group, ages = np.zeros(len(fit), dtype=int), np.array(ages_years)
    return MarginAgesResult(
        mean_correlation=known(correlation(group, 1, ages, np.abs(means))),
        sd_correlation=known(correlation(group, 1, ages, np.array(sds))),
        unfit_from_years=known(unfit_from(group, 1, ages, np.array(fit))),
        instruments=len(fit),
        fit_instruments=sum(fit),
    )
