"""`stationary`: MI 1872-88, section 4.4 and annex 4.2.

The settled density is not computed. If a new instrument passes S verifications on average, each
weighed by the chance k of no evident failure in between, the standard's equation gives
reliability = S / (1 + k·S), and S solves one linear system.
"""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtr

from methods.arrays import Array, known
from methods.errors import InputError
from methods.inputs import ERROR_UNIT, Limit, NonNegative, Target, about, checked
from methods.instability import (
    DRIFT,
    VARIANCE,
    MeanNew,
    SdNew,
    VerificationLimit,
    Walk,
    starting_sd,
)
from methods.normal import density

STEP_YEARS = 0.25
_MOST_STEPS = 400
_FINE_CELLS = (400,)
_NEVER_SURE = 1 - 1e-12  # keeps the system solvable when nothing ever fails
_ENTRIES = 2**17  # matrices solved together stay in the cache


@dataclass(frozen=True)
class StationaryResult:
    """The state that a fleet settles into."""

    reliability: Annotated[float, about("The share that passes each verification.")]
    holds_target: Annotated[bool, about("Whether that meets the target.")]
    longest_years: Annotated[
        float | None,
        about(
            "The longest interval, in steps of 3 months, that holds the target: 0 if none does; "
            "null if 100 years does, and for histograms.",
            "years",
        ),
    ]


@dataclass(frozen=True)
class Fleets:
    """Fleets whose errors walk. A missing MTBF or limit on the change (in limits) is infinite.

    The range of errors is cut into the fewest of `cells` that make a cell narrower than the SD of
    one interval's change; with an MTBF or a limit on the change, which need more, than 0.4 of it.
    """

    walk: Walk
    evident_mtbf_years: Array
    change_limit: Array
    cells: tuple[int, ...] = (12, 18, 28, 48, 96)

    def take(self, which: Array) -> "Fleets":
        """Some of the fleets."""
        mtbf, change_limit = self.evident_mtbf_years[which], self.change_limit[which]
        return Fleets(self.walk.take(which), mtbf, change_limit, self.cells)

    def reliability(self, years: Array) -> Array:
        """The settled share that passes, with each fleet verified at its own interval."""
        result = np.empty(len(years))
        sensitive = np.isfinite(np.minimum(self.evident_mtbf_years, self.change_limit))
        wanted = np.where(sensitive, 5, 2) / np.sqrt(self.walk.variance * years + 1e-24)
        level = np.searchsorted(self.cells[:-1], wanted)
        kinds = 2 * level + np.isfinite(self.change_limit)
        for kind in np.unique(kinds):
            rows, cells = np.flatnonzero(kinds == kind), self.cells[kind // 2]
            for part in np.array_split(rows, min(len(rows) * cells**2 // _ENTRIES + 1, len(rows))):
                result[part] = self.take(part)._reliability(years[part], cells)
        return result

    def longest(self, target: Array) -> Array:
        """The longest interval that holds the target: 0 if none does, NaN if 100 years does."""
        good, bad = np.zeros(len(target)), np.full(len(target), _MOST_STEPS + 1.0)
        life = 1.2 / (np.abs(self.walk.drift) + self.walk.variance)  # roughly, in years
        guess, tries = np.floor((1 - target) * life / STEP_YEARS), 0
        while len(open_ := np.flatnonzero(bad - good > 1)):
            steps = np.clip(guess[open_], good[open_] + 1, bad[open_] - 1)
            reliability = self.take(open_).reliability(steps * STEP_YEARS)
            holds = reliability >= target[open_]
            good[open_[holds]], bad[open_[~holds]] = steps[holds], steps[~holds]
            tries += 1
            # The failing share grows about in proportion to the interval; halving is the fallback.
            ratio = (1 - target[open_]) / np.maximum(1 - reliability, 1e-9)
            guess[open_] = np.floor(steps * ratio if tries < 5 else (good + bad)[open_] / 2)
        return np.where(good < _MOST_STEPS, good * STEP_YEARS, np.nan)

    def _reliability(self, years: Array, n: int) -> Array:
        """Passes to come are taken as linear between nodes that are `width` apart."""
        walk, width = self.walk, 2 / n
        kept = np.minimum(np.exp(-years / self.evident_mtbf_years), _NEVER_SURE)
        shift, variance = walk.drift * years, walk.variance * years
        limited = np.isfinite(self.change_limit).any()
        reach = 2 * n if limited else n  # a new instrument may start beyond the limits
        offsets = np.arange(-reach, reach + 1) * width
        ends = _node_shares(offsets, shift, variance, self.change_limit)
        moves = _onto_nodes(*(sliding_window_view(end, n, axis=1)[:, ::-1] for end in ends))
        within = moves[:, reach - n : reach + 1]
        system = np.eye(n + 1) - kept[:, None, None] * within
        worth = np.linalg.solve(system, np.ones((len(years), n + 1, 1)))[..., 0]
        if limited:
            start = _onto_nodes(*_node_shares(np.linspace(-3, 3, 3 * n + 1), walk.mean, walk.sd**2))
            arrive = np.einsum("fi,fij->fj", start, moves)
        else:
            nodes = np.linspace(-1, 1, n + 1)
            arrive = _onto_nodes(*_node_shares(nodes, walk.mean + shift, walk.sd**2 + variance))
        passes = (arrive * worth).sum(axis=1)
        return np.clip(passes / (1 + kept * passes), 0, 1)


def _node_shares(
    nodes: Array, mean: Array, variance: Array, bound: Array | None = None
) -> tuple[Array, Array]:
    """Each cell's share of a normal law cut off at ±bound, split between the cell's two ends."""
    width = nodes[1] - nodes[0]
    # Sharing a value between two nodes adds width²/6 to the variance, so take that off first.
    sd = np.sqrt(np.maximum(variance - width**2 / 6, variance / 2) + 1e-24)[:, None]
    centre, cut = mean[:, None], np.inf if bound is None else bound[:, None]
    z = (np.clip(nodes, -cut, cut) - centre) / sd
    mass = np.diff(ndtr(z))
    upper = ((centre - nodes[:-1]) * mass - sd * np.diff(density(z))) / width
    if bound is None:
        return mass - upper, upper
    true_sd = np.sqrt(variance + 1e-24)[:, None]
    true, used = (ndtr((cut - centre) / s) - ndtr((-cut - centre) / s) for s in (true_sd, sd))
    scale = true / np.maximum(used, 1e-12)
    return scale * (mass - upper), scale * upper


def _onto_nodes(lower: Array, upper: Array) -> Array:
    shares = np.zeros((*lower.shape[:-1], lower.shape[-1] + 1))
    shares[..., :-1] = lower
    shares[..., 1:] += upper
    return shares


def _shares(name: str, histogram: list[float]) -> Array:
    total = sum(histogram)
    if not total or (abs(total - 1) > 0.02 and any(value % 1 for value in histogram)):
        raise InputError(f"{name} adds up to {total:g}. Give shares that add up to 1, or counts.")
    return np.divide(histogram, total)


def _histogram_reliability(new: Array, change: Array, kept: float, change_limit: float) -> float:
    """`change_limit` is in limits."""
    bins = len(new)
    change = np.where(np.arange(len(change)) <= change_limit * bins + 1e-9, change, 0)
    rise = np.arange(bins) - np.arange(bins)[:, None]
    moves = np.where(rise >= 0, np.pad(change, (0, bins))[rise], 0)
    passes = new @ moves @ np.linalg.solve(np.eye(bins) - kept * moves, np.ones(bins))
    return min(float(passes / (1 + kept * passes)), 1)


@checked
def stationary(
    *,
    limit: Limit,
    interval_years: Annotated[float, about("The interval to judge.", "years", gt=0)],
    drift_per_year: Annotated[float | None, DRIFT] = None,
    variance_per_year: Annotated[float | None, VARIANCE] = None,
    sd_new: SdNew = None,
    verification_limit: VerificationLimit = None,
    mean_new: MeanNew = 0.0,
    new_histogram: Annotated[
        list[NonNegative] | None,
        about(
            "In place of the normal laws: new instruments' errors, as shares or counts in equal "
            "bins from 0 to the limit.",
            max_length=2000,
        ),
    ] = None,
    change_histogram: Annotated[
        list[NonNegative] | None,
        about("With it: the shares whose error rises by 0, 1, 2… bins in one interval."),
    ] = None,
    evident_mtbf_years: Annotated[
        float | None, about("The mean time between failures noticed at once.", "years", gt=0)
    ] = None,
    change_limit: Annotated[
        float | None, about("An error that moved further in one interval fails.", ERROR_UNIT, gt=0)
    ] = None,
    target: Target = 0.95,
) -> StationaryResult:
    """The settled reliability of instruments that are left as they are when they pass.

    Those that fail are replaced by new ones. Give normal laws (sd_new, drift_per_year and
    variance_per_year) or the two histograms.
    """
    mtbf, cut = evident_mtbf_years or math.inf, (change_limit or math.inf) / limit
    normal = (drift_per_year, variance_per_year, sd_new, verification_limit, mean_new or None)
    if new_histogram is not None or change_histogram is not None:
        if new_histogram is None or change_histogram is None or set(normal) != {None}:
            raise InputError(
                "Give new_histogram and change_histogram together, and without the normal laws "
                "(mean_new, sd_new, verification_limit, drift_per_year, variance_per_year)."
            )
        reliability = _histogram_reliability(
            _shares("new_histogram", new_histogram),
            _shares("change_histogram", change_histogram),
            min(math.exp(-interval_years / mtbf), _NEVER_SURE),
            cut,
        )
        return StationaryResult(reliability, reliability >= target, None)
    if drift_per_year is None or variance_per_year is None:
        raise InputError("Give drift_per_year and variance_per_year, or the two histograms.")
    sd = starting_sd(sd_new, verification_limit)
    walk = Walk.of(mean_new, sd, drift_per_year, variance_per_year, limit)
    fleet = Fleets(walk, np.array([mtbf]), np.array([cut]), _FINE_CELLS)
    reliability = fleet.reliability(np.array([interval_years])).item()
    if math.isnan(reliability):
        raise OverflowError
    longest = known(fleet.longest(np.array([target])))
    return StationaryResult(reliability, reliability >= target, longest)
