"""Where the batches stand as their courses are worked out, and how a step moves them on."""

from dataclasses import dataclass

import numpy as np

from methods.forecast.arrays import Columns, Flags, Floats, Ints, firsts, total
from methods.forecast.curves import Curves
from methods.forecast.grid import CURVES
from methods.forecast.schedule import Outlook
from methods.plan import tuned
from methods.plan.fleet import Batches, Cohorts
from methods.plan.samples import Beliefs, weighted_quantiles
from methods.plan.shares import out_of_limits, target_dates

# A set of curves is too coarse to take in more tests than this at once.
_MOST_IMAGINED = 400


@dataclass(frozen=True)
class Policy:
    """What holds for all batches. A `trial` sample size is forced on each first step."""

    curves: Curves
    outlook: Outlook
    confidence: float
    lead: float
    today: float
    horizon: float
    trial: int | None = None


@dataclass(frozen=True)
class Knowledge(Columns):
    """For each batch, the `dates` [batch, curve] on which its curves fall to the target.

    They are in rising order, with the number of each `curve` and its `weight`. `shown` is their
    quantile at the confidence, and infinite for a batch that does not go by its curves.
    """

    dates: Floats
    curve: Ints
    weight: Floats
    shown: Floats


@dataclass(frozen=True)
class Standing:
    """The batches still being planned, under their first `number`s. The arrays change in place.

    `now` is the date of each one's last step. A `successor` has been replaced by new meters.
    """

    policy: Policy
    batches: Batches
    cohorts: Cohorts
    known: Knowledge
    number: Ints
    now: Floats
    successor: Flags

    @classmethod
    def at_first(cls, policy: Policy, batches: Batches, cohorts: Cohorts) -> "Standing":
        """Before any step, when every curve weighs the same."""
        count = len(batches.fit)
        curve = np.tile(np.arange(CURVES), (count, 1))
        blank = (np.ones(curve.shape, np.float32), np.full(count, np.inf))
        standing = cls(
            *(policy, batches.copy(), cohorts.copy(), Knowledge(curve * 0.0, curve, *blank)),
            *(np.arange(count), np.full(count, -np.inf), np.zeros(count, dtype=bool)),
        )
        standing.read_dates(standing.by_curves)
        return standing

    def only(self, rows: Flags) -> "Standing":
        """Some of the batches."""
        if rows.all():
            return self
        kept = (self.batches.take(rows), self.cohorts.of("batch", rows), self.known.take(rows))
        return Standing(self.policy, *kept, self.number[rows], self.now[rows], self.successor[rows])

    @property
    def by_curves(self) -> Flags:
        """The batches whose steps follow from their forecast."""
        return (self.batches.fit >= 0) & ~self.successor & ~self.batches.lot

    def total(self, values: Floats | float = 1.0) -> Floats:
        """The sum over each batch's meters of a value of their cohorts."""
        return total(self.cohorts.batch, self.cohorts.count * values, len(self.number))

    def earliest(self, dates: Floats) -> Floats:
        """The least of each batch's cohorts' dates."""
        return np.minimum.reduceat(dates, firsts(self.cohorts.batch)) if len(dates) else dates

    def deadlines(self) -> tuple[Floats, Floats]:
        """For each cohort: when its first meter must be verified by law, and by law or as assigned.

        The assigned dates bind only where no forecast may stand in for them.
        """
        batches, batch = self.batches, self.cohorts.batch
        legal = self.cohorts.first_sound + batches.ceiling[batch]
        bound = (batches.held | ~self.by_curves) & ~batches.lot
        return legal, np.minimum(legal, np.where(bound[batch], self.cohorts.first_due, np.inf))

    def year_value(self, day: Floats) -> Floats:
        """What a further year of one meter's service saves, after the revenue that it loses."""
        batches = self.batches
        return batches.rate - np.maximum(
            batches.loss_new + batches.loss_slope * (day - batches.born), 0
        )

    def beliefs(self, rows: Flags, day: Floats) -> Beliefs:
        """What some batches would be expected to show if they were tested on a day."""
        cohorts, fit = self.cohorts.of("batch", rows), self.batches.fit[rows]
        share = out_of_limits(self.policy.curves, fit, cohorts, day[rows, None])[:, 0]
        share = np.take_along_axis(share, self.known.curve[rows], axis=1)
        return Beliefs(self.known.dates[rows], self.known.weight[rows], share)

    def learn(self, rows: Flags, day: Floats, tested: Floats) -> None:
        """Take some batches to have been tested, and to have shown the likeliest result."""
        if not rows.any():
            return
        beliefs, worth = (
            self.beliefs(rows, day),
            np.where(self.batches.measured, tuned.MEASURED_WORTH, 1),
        )
        tested = np.minimum(tested * worth, _MOST_IMAGINED)[rows]
        self.known.weight[rows] = beliefs.after(tested, tested * beliefs.shares(0.5)[0])
        self._show(rows)

    def read_dates(self, rows: Flags) -> None:
        """Find the dates of some batches anew, from their cohorts as they now are."""
        if not rows.any():
            return
        cohorts, fit, known = self.cohorts.of("batch", rows), self.batches.fit[rows], self.known
        dates = target_dates(self.policy.curves, fit, cohorts, self.batches.target[rows])
        dates = np.take_along_axis(dates, known.curve[rows], axis=1)
        order = dates.argsort(axis=1)
        for column, values in (
            (known.dates, dates),
            (known.curve, known.curve[rows]),
            (known.weight, known.weight[rows]),
        ):
            column[rows] = np.take_along_axis(values, order, axis=1)
        self._show(rows)

    def _show(self, rows: Flags) -> None:
        known, level = self.known, 1 - self.policy.confidence
        known.shown[rows] = weighted_quantiles(known.dates[rows], known.weight[rows], level)[0]
