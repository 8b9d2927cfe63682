"""The pass and fail results of each group, summed as the methods need them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add

import numpy as np

from methods.arrays import Array
from methods.hazard import Exposure, Hazard
from methods.reject_rate import pooled_campaigns
from transforms.groups import Groups, floats, integers, least
from transforms.history.frames import DAYS_PER_YEAR, History
from transforms.parts import each_part
from transforms.sums import Sums

NONE_TESTED = "Needs periodic or check verifications; there are none."
NO_SPANS = "Needs the time that each verification covers: give ages or an assigned interval."

_MOST_CAMPAIGNS = 64
# A campaign's dates straddle whole intervals before the latest date, so each is cut a little early.
_EARLY = 0.25
#: Spans share a cell within 5%, which keeps whole years apart up to 20. Failures, on which the
#: hazard's fit turns, do so within 2%.
_SPAN_WIDTH, _FAILURE_WIDTH = 0.05, 0.02
_SHORTEST_YEARS, _LONGEST_YEARS = 1e-4, 1e4


@dataclass(frozen=True)
class Campaigns:
    """A row for each group and campaign, sorted by group, the latest first.

    `years` adds up the spans of the `timed` verifications, those whose span is known.
    """

    group: Array
    tested: Array
    failed: Array
    timed: Array
    years: Array

    def pooled(self, shares: Array, groups: Groups) -> list[Array]:
        """For each group, how many campaigns count, and their tested, failed, timed and years."""
        used = pooled_campaigns(self.group, self.tested, shares, groups.target[self.group])
        sums = (1, self.tested, self.failed, self.timed, self.years)
        return [np.bincount(self.group, v * used, len(groups)).astype(float) for v in sums]


def log_step(years: Array, width: float = _FAILURE_WIDTH) -> Array:
    """A key that times share when they agree within the share `width`. NaN counts as tiny."""
    # Single precision is ample for a key, and twice as quick.
    clipped = np.fmin(np.fmax(years.astype(np.float32), _SHORTEST_YEARS), _LONGEST_YEARS)
    return np.rint(np.log(clipped) / width).astype(np.int16)


def span_sums(part: History, _: Groups) -> dict[str, Sums]:
    """One part's `spans` by batch and length, and its `failures` by the wear that they cover."""
    spans = part.spans
    batch, tested, failed = (integers(spans[name]) for name in ("batch_id", "tested", "failed"))
    span, day = floats(spans["span_years"].fill_null(0)), floats(spans["verified_on"].to_physical())
    reach = np.fmax(2 * floats(spans["wear_years"]) - span, span)  # t₀ + t₁
    lengths = Sums.of(
        {"batch": batch, "step": log_step(span, _SPAN_WIDTH) - (span == 0)},
        {"first_day": day, "minus_last_day": -day},
        tested=tested,
        failed=failed,
        assumed=tested * spans["assumed"].to_numpy(),
        years=(tested, span),
        squares=(tested, span, reach),
    )
    rows = np.flatnonzero((failed > 0) & (span > 0))
    failed, span, reach = failed[rows], span[rows], reach[rows]
    by = {"batch": batch[rows], "span": log_step(span), "reach": log_step(reach)}
    failures = Sums.of(by, failed=failed, years=failed * span, squares=failed * span * reach)
    return {"spans": lengths, "failures": failures}


class Counts:
    """`History.spans` by group. All but `tested` and `campaigns` leave out unknown spans.

    `by_span` has each group's `tested`, `failed` and `years` by length of span, shortest first.
    """

    def __init__(self, sums: Mapping[str, Sums], groups: Groups, parts: Sequence[History]) -> None:
        self._groups, self._sums, self._parts = groups, sums, parts
        cells = sums["spans"].by_group(groups)
        self.by_span = cells.take(cells["years"] > 0)
        self.tested = np.bincount(cells.key("group"), cells["tested"], len(groups)) * 1.0
        self.timed, self.timed_failed = self.total("tested"), self.total("failed")
        self.years, self.assumed = self.total("years"), self.total("assumed")
        self.mean_span = self.years / self.timed

    def total(self, name: str, which: Array | float = 1) -> Array:
        """Each group's total of a column of `by_span`, over the cells chosen by `which`."""
        cells = self.by_span
        return np.bincount(cells.key("group"), cells[name] * which, len(self._groups)) * 1.0

    @property
    def lacks(self) -> dict[str, Array]:
        """Why a group's spans cannot be fitted."""
        return {NONE_TESTED: self.tested == 0, NO_SPANS: self.timed == 0}

    @cached_property
    def campaigns(self) -> Campaigns:
        """Rounds of verification, counted back from each batch's latest date in its intervals.

        A model's latest campaign is the latest of each of its batches, and so on back.
        """
        groups, cells, size = self._groups, self._sums["spans"], self._groups.batch_count
        first = least(cells.key("batch"), cells["first_day"], size)
        last = -least(cells.key("batch"), cells["minus_last_day"], size)
        years = np.where(np.isnan(groups.assigned), self.mean_span, groups.assigned)[:size]
        length = np.nan_to_num(years, nan=1) * DAYS_PER_YEAR
        pace = np.where(last - first < length - 1, 0, 1 / length)

        def summed(part: History) -> Sums:
            spans = part.spans
            batch, tested = integers(spans["batch_id"]), integers(spans["tested"])
            day, span = spans["verified_on"].to_physical(), floats(spans["span_years"].fill_null(0))
            # Undated counts fall in the latest.
            back = np.fmax((last[batch] - floats(day)) * pace[batch] + _EARLY, 0)
            return Sums.of(
                {"batch": batch, "back": np.minimum(back, _MOST_CAMPAIGNS - 1).astype(np.int64)},
                tested=tested,
                failed=integers(spans["failed"]),
                timed=tested * (span > 0),
                years=(tested, span),
            )

        # Counting back needs every part's dates first, so this is a second walk.
        rounds = reduce(add, each_part(self._parts, summed)).by_group(groups)
        sums = (rounds[name] for name in ("tested", "failed", "timed", "years"))
        return Campaigns(rounds.key("group"), *sums)

    @cached_property
    def constant_rate(self) -> Array:
        """Failures a year, if they come at a constant rate."""
        return self._exposure.constant_rate()

    @cached_property
    def hazard(self) -> Hazard:
        """The rate and its growth with wear."""
        return self._exposure.hazard()

    @cached_property
    def _exposure(self) -> Exposure:
        failures = self._sums["failures"].by_group(self._groups)
        return Exposure(
            tested=self.timed,
            failed=self.timed_failed,
            years=self.years,
            squares=self.total("squares"),
            failure_group=failures.key("group"),
            failure_count=failures["failed"],
            failure_years=failures["years"] / failures["failed"],
            failure_squares=failures["squares"] / failures["failed"],
        )
