"""`test-error`: MI 1872-88, annexes 3.1 and 3.3. Errors are in limits throughout."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from scipy.special import ndtr

from methods.arrays import Array, Values
from methods.errors import InputError
from methods.inputs import ERROR_UNIT, NonNegative, about, checked, exactly_one
from methods.normal import density
from methods.search import boundary, first_time

Law = Literal["rayleigh", "normal", "uniform"]

_WORST = 0.005
_LARGE_GROUP = 1.2
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


@dataclass(frozen=True)
class BenchErrorResult:
    """What lies behind an observed share of rejects. Shares are of all those tested."""

    true_share: Annotated[float, about("The share truly beyond the limit.")]
    false_rejects: Annotated[float, about("The share within the limit but rejected.")]
    missed_failures: Annotated[float, about("The share beyond the limit but passed.")]
    worst_error_ratio: Annotated[
        float, about("The 99.5% point of the error's size before the test.", "limits")
    ]
    worst_error_ratio_1000: Annotated[float, about("The same for a group of 1,000.", "limits")]
    worst_passed_ratio: Annotated[float, about("The 99.5% point among those that pass.", "limits")]
    test_ratio: Annotated[float, about("The test ratio used.")]


def beyond(law: Law, size: Values, scale: Values) -> Array:
    """The share of errors larger than `size`."""
    z = np.divide(size, scale)
    if law == "normal":
        return 2 * ndtr(-z)
    return np.maximum(1 - z, 0) if law == "uniform" else np.exp(-(z**2) / 2)


def rejected(law: Law, scale: Values, bench_sd: Values, guard: Values) -> Array:
    """The share whose error plus the bench's lies beyond the guard."""
    both = np.hypot(scale, bench_sd)
    if law == "normal":
        return 2 * ndtr(-guard / both)
    if law == "uniform":
        edges = np.array([(scale - guard) / bench_sd, (-scale - guard) / bench_sd])
        upper, lower = edges * ndtr(edges) + density(edges)
        return bench_sd / scale * (upper - lower)
    inner = 2 * ndtr(guard * scale / (bench_sd * both)) - 1
    return 2 * ndtr(-guard / bench_sd) + scale / both * np.exp(-((guard / both) ** 2) / 2) * inner


def error_scale(law: Law, observed: Values, test_ratio: Values, guard: Values) -> Array:
    """The law's scale at which `observed` is rejected; NaN if the bench alone rejects as many."""
    sd = _bench_sd(test_ratio)
    scale = boundary(lambda scale: rejected(law, scale, sd, guard) < observed, 1e-4, 1e9)
    return np.where(observed > 2 * ndtr(-guard / sd), scale, np.nan)


def bench_ratio(
    test_ratio: float | None,
    reference_limit: float | None,
    limit: float | None,
    coverage: float,
    influence_sds: Sequence[float],
) -> float:
    """The test ratio as given, or from the bench's parts (equations 6 and 9)."""
    exactly_one(test_ratio=test_ratio, reference_limit=reference_limit)
    if test_ratio is not None:
        if influence_sds:
            raise InputError("influence_sds go with reference_limit; a test_ratio includes them.")
        return test_ratio
    if not (reference_limit and limit):
        raise InputError("reference_limit needs limit, the instrument's own, in the same unit.")
    return 3 * math.hypot(reference_limit / coverage, *influence_sds) / limit


def _bench_sd(test_ratio: Values) -> Array:
    return np.maximum(test_ratio / 3, 1e-9)


def _passed_beyond(law: Law, size: float, scale: float, sd: float, guard: float) -> float:
    """The share that is larger than `size` and passes, integrated either side of the guard."""
    top = min(guard + 9 * sd, scale if law == "uniform" else 9 * scale)
    edges = np.clip([0, guard - 9 * sd, guard, top], size, max(top, size))
    half = np.diff(edges)[:, None] / 2
    x = edges[:-1, None] + half * (_NODES + 1)
    z = x / scale
    shape = {"normal": 2 * density(z), "uniform": 1, "rayleigh": z * np.exp(-(z**2) / 2)}[law]
    passes = ndtr((guard - x) / sd) - ndtr((-guard - x) / sd)
    return float(np.sum(half * _WEIGHTS * shape / scale * passes))


@checked
def bench_error(
    *,
    observed_share: Annotated[float, about("The share that the bench rejected.", gt=0, lt=1)],
    test_ratio: Annotated[
        float | None, about("The bench's error limit (3 SDs) over the instrument's.", ge=0)
    ] = None,
    guard: Annotated[float, about("The bench rejects beyond this.", "limits", gt=0, le=1)] = 1.0,
    law: Annotated[Law, about("The law of the instruments' errors.")] = "rayleigh",
    reference_limit: Annotated[
        float | None, about("In place of test_ratio: the standard's limit.", ERROR_UNIT, gt=0)
    ] = None,
    limit: Annotated[
        float | None, about("With it: the instrument's limit.", "any unit", gt=0)
    ] = None,
    coverage: Annotated[
        float, about("With it: the standard's limit in its SDs, usually 2.3 to 2.6.", ge=1)
    ] = 2.3,
    influence_sds: Annotated[
        list[NonNegative] | None, about("With it: the influence quantities' SDs.", ERROR_UNIT)
    ] = None,
) -> BenchErrorResult:
    """The true share of failures behind the observed one, given the test bench's own error."""
    test_ratio = bench_ratio(test_ratio, reference_limit, limit, coverage, influence_sds or ())
    sd = float(_bench_sd(test_ratio))
    scale = float(error_scale(law, observed_share, test_ratio, guard))
    if math.isnan(scale):
        raise InputError(
            f"observed_share = {observed_share:g} is less than this bench would reject of perfect "
            f"instruments ({2 * ndtr(-guard / sd):.3g}). Check test_ratio and guard."
        )
    true_share, missed = float(beyond(law, 1, scale)), _passed_beyond(law, 1, scale, sd, guard)
    unaided = first_time(lambda scale: beyond(law, 1, scale) < observed_share, 1e17)
    worst = guard * float(unaided * first_time(lambda size: beyond(law, size, 1) > _WORST))
    allowed = _WORST * (1 - observed_share)
    worst_passed = first_time(
        lambda size: np.asarray(_passed_beyond(law, float(size), scale, sd, guard) > allowed)
    )
    return BenchErrorResult(
        true_share=true_share,
        false_rejects=max(observed_share - true_share + missed, 0),
        missed_failures=missed,
        worst_error_ratio=worst,
        worst_error_ratio_1000=_LARGE_GROUP * worst,
        worst_passed_ratio=float(worst_passed),
        test_ratio=test_ratio,
    )
