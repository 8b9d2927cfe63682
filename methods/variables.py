"""`variables`: NASA-HDBK-8739.19-5, the interval from changes of a measured value.

The change over a span t is regressed on x = (t, …, t^m), with no constant. From n pairs come the
coefficients β, the scatter s² = RSS/(n − m) and V = s²(XᵀX)⁻¹. A value that starts at y₀ ± u₀ is
then y(t) = y₀ + xᵀβ, with the uncertainty u(t)² = u₀² + s² + xᵀVx.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy.special import stdtrit

from methods.arrays import Array, Values, known
from methods.errors import InputError
from methods.inputs import Warnings, about, applying, checked, same_length
from methods.search import NEVER, first_time

_VALUE = "as the changes"
MISSED_AT_ONCE = "The value is too near a limit, or too uncertain, from the start."
PAST_LONGEST_SPAN = "The answer lies past the longest span seen, so it rests on the fitted curve."


@dataclass(frozen=True)
class VariablesResult:
    """When the projected value meets a limit, or grows too uncertain."""

    interval_years: Annotated[float | None, about("The earlier of the two times.", "years")]
    limit_years: Annotated[
        float | None, about("When value ± t·uncertainty meets a limit.", "years")
    ]
    uncertainty_years: Annotated[
        float | None, about("When the uncertainty reaches its target.", "years")
    ]
    coefficients: Annotated[tuple[float, ...], about("Of t, t², … in the change; t is in years.")]
    residual_sd: Annotated[float, about("The changes' scatter about the curve.", _VALUE)]
    warnings: Warnings


@dataclass(frozen=True)
class Projection:
    """The fitted change of many values. Each array's first axis is the value."""

    coefficients: Array
    covariance: Array
    scatter: Array
    freedom: Array
    start: Array
    start_uncertainty: Array

    @classmethod
    def fitted(cls, count: Array, tt: Array, dt: Array, dd: Array, *start: Array) -> "Projection":
        """From the changes d: `tt` has Σt^k for k = 2…2m, `dt` Σd·t^k for k = 1…m, `dd` Σd².

        It is NaN where the spans are too alike to fix m coefficients.
        """
        powers = np.arange(dt.shape[1])
        normal = tt[:, powers[:, None] + powers]
        size = np.sqrt(tt[:, ::2])
        scale = size[:, :, None] * size[:, None]
        unit = np.nan_to_num(normal / scale)
        fixed = (np.linalg.det(unit) > 1e-12)[:, None, None]
        inverse = np.linalg.inv(np.where(fixed, unit, np.eye(len(powers)))) / scale
        inverse = np.where(fixed, inverse, np.nan)
        coefficients, freedom = (inverse * dt[:, None]).sum(axis=2), count - len(powers)
        scatter = np.maximum(dd - (coefficients * dt).sum(axis=1), 0) / freedom
        return cls(coefficients, scatter[:, None, None] * inverse, scatter, freedom, *start)

    def at(self, years: Array) -> tuple[Array, Array]:
        """The value and its standard uncertainty."""
        x = years[..., None] ** np.arange(1, self.coefficients.shape[1] + 1)
        of_curve = (x[..., None] * self.covariance * x[..., None, :]).sum(axis=(-1, -2))
        variance = self.start_uncertainty**2 + self.scatter + of_curve
        return self.start + (x * self.coefficients).sum(axis=-1), np.sqrt(variance)

    def coverage_factor(self, lower: Values, upper: Values, confidence: Values) -> Array:
        """Student's t, two-sided where both limits are finite."""
        sides = np.isfinite(lower) * 1 + np.isfinite(upper)
        return stdtrit(self.freedom, 1 - (1 - confidence) / sides)

    def time_to_limit(self, lower: Values, upper: Values, confidence: Values) -> Array:
        """When value ± t·uncertainty first meets a limit. An absent limit is infinite."""
        factor = self.coverage_factor(lower, upper, confidence)
        return self._first_time(lambda y, u: (y - factor * u > lower) & (y + factor * u < upper))

    def time_to_uncertainty(self, target: Values) -> Array:
        """When the uncertainty first reaches a target."""
        return self._first_time(lambda _, u: u < target)

    def _first_time(self, holds: Callable[[Array, Array], Array]) -> Array:
        until = np.full(len(self.scatter), NEVER)
        if self.coefficients.shape[1] > 1:  # A bent curve can leave the limits and come back.
            for years in np.geomspace(1e3, 1e-4, 330):
                until = np.where(holds(*self.at(np.asarray(years))), until, years)
        return first_time(lambda years: holds(*self.at(years)), until)


def projection(
    spans: list[float], changes: list[float], degree: int, start: float, uncertainty: float
) -> Projection:
    """One value's projection, from its pairs."""
    t, d = np.power.outer(spans, np.arange(1, 2 * degree + 1)), np.array(changes)
    sums = (len(d), t[:, 1:].sum(axis=0), d @ t[:, :degree], d @ d, start, uncertainty)
    if not all(np.isfinite(each).all() for each in sums):
        raise OverflowError
    return Projection.fitted(*(np.array([each]) for each in sums))


@checked
def variables(
    *,
    spans_years: Annotated[
        list[Annotated[float, about("", gt=0)]],
        about("The time between each pair of calibrations.", "years"),
    ],
    changes: Annotated[list[float], about("As found, less the previous as left.", "any unit")],
    degree: Annotated[int, about("Of the polynomial in time.", ge=1, le=3)] = 1,
    start_value: Annotated[float, about("The value at the interval's start.", _VALUE)] = 0.0,
    start_uncertainty: Annotated[float, about("Its standard uncertainty.", _VALUE, ge=0)] = 0.0,
    lower_limit: Annotated[float | None, about("The least value allowed.", _VALUE)] = None,
    upper_limit: Annotated[float | None, about("The greatest value allowed.", _VALUE)] = None,
    confidence: Annotated[
        float, about("How sure the value must be to lie within the limits.", ge=0.5, lt=1)
    ] = 0.95,
    uncertainty_target: Annotated[
        float | None, about("Or the greatest standard uncertainty allowed.", _VALUE, gt=0)
    ] = None,
) -> VariablesResult:
    """The interval from how a measured value changed between calibrations.

    Give one limit or both, or an uncertainty target. With both kinds, the earlier time wins.
    """
    same_length(spans_years=spans_years, changes=changes)
    lower = -np.inf if lower_limit is None else lower_limit
    upper = np.inf if upper_limit is None else upper_limit
    limited = lower_limit is not None or upper_limit is not None
    if not limited and uncertainty_target is None:
        raise InputError("Give lower_limit, upper_limit or both, or an uncertainty_target.")
    if lower >= upper:
        raise InputError(
            f"lower_limit = {lower:g} is not under upper_limit = {upper:g}. Check both."
        )
    if len(changes) <= degree:
        raise InputError(f"degree = {degree} needs {degree + 1} or more changes. Add some.")
    found = projection(spans_years, changes, degree, start_value, start_uncertainty)
    if np.isnan(found.scatter).any():
        raise InputError(
            f"degree = {degree} needs {degree} clearly different spans_years. Lower the degree."
        )
    to_limit = found.time_to_limit(lower, upper, confidence) if limited else np.nan
    to_doubt = found.time_to_uncertainty(uncertainty_target) if uncertainty_target else np.nan
    interval = known(np.fmin(to_limit, to_doubt))
    doubts = {MISSED_AT_ONCE: interval == 0, PAST_LONGEST_SPAN: (interval or 0) > max(spans_years)}
    return VariablesResult(
        interval,
        known(to_limit),
        known(to_doubt),
        tuple(found.coefficients[0].tolist()),
        float(np.sqrt(found.scatter[0])),
        applying(doubts),
    )
