"""The pass and fail results of each group, summed as the methods need them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from methods.arrays import Array
from methods.hazard import Exposure, Hazard
from methods.reject_rate import pooled_campaigns
from transforms.groups import Groups, alike, floats, greatest, integers, least, numbered
from transforms.history.frames import DAYS_PER_YEAR

NONE_TESTED = "Needs periodic or check verifications; there are none."
NO_SPANS = "Needs the time that each verification covers: give ages or an assigned interval."

_MOST_CAMPAIGNS = 64
# A campaign's dates straddle whole intervals before the latest date, so each is cut a little early.
_EARLY = 0.25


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


class Counts:
    """`History.spans` by group. All but `tested` and `campaigns` leave out unknown spans."""

    def __init__(self, spans: pl.DataFrame, groups: Groups) -> None:
        self._groups, self._spans = groups, spans
        self._batch = integers(spans["batch_id"])
        self._tested, self._failed = floats(spans["tested"]), floats(spans["failed"])
        self._span = floats(spans["span_years"].fill_null(0))
        self._timed = self._tested * (self._span > 0)
        self._years = self._tested * self._span
        self._failures = np.flatnonzero((self._failed > 0) & (self._span > 0))
        self.tested = groups.total(self._batch, self._tested)
        self.timed = groups.total(self._batch, self._timed)
        self.timed_failed = groups.total(self._batch[self._failures], self._failed[self._failures])
        self.years = groups.total(self._batch, self._years)
        self.mean_span = self.years / self.timed

    @property
    def lacks(self) -> dict[str, Array]:
        """Why a group's spans cannot be fitted."""
        return {NONE_TESTED: self.tested == 0, NO_SPANS: self.timed == 0}

    @cached_property
    def assumed(self) -> Array:
        """How many spans were assumed."""
        return self._groups.total(self._batch, self._timed * self._spans["assumed"].to_numpy())

    @cached_property
    def campaigns(self) -> Campaigns:
        """Rounds of verification, counted back from each batch's latest date in its intervals.

        A model's latest campaign is the latest of each of its batches, and so on back.
        """
        groups, batch, size = self._groups, self._batch, self._groups.batch_count
        day = floats(self._spans["verified_on"].to_physical())
        last, first = greatest(batch, day, size), least(batch, day, size)
        years = np.where(np.isnan(groups.assigned), self.mean_span, groups.assigned)[:size]
        length = np.nan_to_num(years, nan=1) * DAYS_PER_YEAR
        pace = np.where(last - first < length - 1, 0, 1 / length)
        back = np.fmax((last[batch] - day) * pace[batch] + _EARLY, 0)  # undated counts: the latest
        number = np.minimum(back, _MOST_CAMPAIGNS - 1).astype(np.int64)
        keys, cell = numbered(batch * _MOST_CAMPAIGNS + number)
        owner, number = np.divmod(keys, _MOST_CAMPAIGNS)
        model_keys, model_cell = numbered(groups.whole_model[owner] * _MOST_CAMPAIGNS + number)
        rows = (self._tested, self._failed, self._timed, self._years)
        sums = [np.bincount(cell, values) for values in rows]
        return Campaigns(
            np.concatenate([owner, model_keys // _MOST_CAMPAIGNS]),
            *(np.concatenate([own, np.bincount(model_cell, own)]) for own in sums),
        )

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
        groups, rows = self._groups, self._failures
        reach = np.fmax(2 * floats(self._spans["wear_years"]) - self._span, self._span)  # t₀ + t₁
        span, batch = self._span[rows], self._batch[rows]
        group, failures, years, _, squares = alike(
            np.concatenate([batch, groups.whole_model[batch]]),
            *(np.tile(v, 2) for v in (self._failed[rows], span, reach[rows], span * reach[rows])),
        )
        return Exposure(
            tested=self.timed,
            failed=self.timed_failed,
            years=self.years,
            squares=groups.total(self._batch, self._years * reach),
            failure_group=group,
            failure_count=failures,
            failure_years=years,
            failure_squares=squares,
        )
