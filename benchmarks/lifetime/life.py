"""One batch in service: the steps that are done to it, and what they cost and leave wrong."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np
import polars as pl

from benchmarks.lifetime.cases import FIRST_AGE, LAST_AGE, SAMPLED_TEST, VERIFICATION, Case
from transforms.history.frames import DAYS_PER_YEAR
from transforms.simulation import simulate
from transforms.simulation.campaigns import day_number

# The true share out of limits is counted at this many even moments of each year.
_LOOKS_A_YEAR = 12


@dataclass(frozen=True)
class Step:
    """What to do on a `day` since 1970.

    `meters` is the size of a sample; other steps take all. A sample with more failures than
    `replace_over` has its batch replaced on the same day.
    """

    action: Literal["sample", "verify", "replace"]
    day: int
    meters: int = 0
    replace_over: float = np.inf


@dataclass(frozen=True)
class Done:
    """A step as it was carried out: at what age, on how many meters, and how many failed."""

    action: str
    age_years: float
    meters: int
    failed: int

    def __str__(self) -> str:
        found = "" if self.action == "replace" else f" {self.failed}/{self.meters}"
        return f"{self.action[0].upper()}{self.age_years:.1f}{found}"


class Life:
    """A batch from its installation until its last meter has left. Days count from 1970."""

    def __init__(self, case: Case, seed: int) -> None:
        batch = case.batch
        self.case, self.simulated = case, simulate(batch, seed)
        self.born = day_number(batch.commissioned_on)
        self.course: list[Done] = []
        self.replaced_on: int | None = None
        self._left_on = np.where(self.simulated.in_service, self.day_at(LAST_AGE), self.born)
        self._rng = np.random.default_rng([seed, zlib.crc32(f"{batch.model}{batch.name}".encode())])
        self._rows: list[pl.DataFrame] = []

    def day_at(self, age_years: float) -> int:
        """The day on which the batch has this age."""
        return self.born + round(age_years * DAYS_PER_YEAR)

    def age_in(self, year: int) -> int:
        """Its age on 1 January of a year."""
        return year - self.case.batch.commissioned_on.year

    def awaits_policy(self, year: int) -> bool:
        """Whether there is anything to decide in this year."""
        serving = self.replaced_on is None and self.simulated.in_service.any()
        return bool(serving) and FIRST_AGE <= self.age_in(year) < LAST_AGE

    def carry_out(self, step: Step) -> None:
        """Do a step. A tested meter that fails leaves, and one that passes goes back."""
        called = self.simulated.in_service
        if step.action == "replace":
            self.replaced_on, leaving = step.day, called
        else:
            if step.action == "sample":
                drawn = self._rng.permutation(np.flatnonzero(called))[: step.meters]
                called = np.isin(np.arange(len(called)), drawn)
            self.simulated = self.simulated.tested(called, step.day, self._rng)
            leaving = called & ~self.simulated.in_service
        self._left_on[leaving] = step.day
        age = (step.day - self.born) / DAYS_PER_YEAR
        failed = 0 if step.action == "replace" else int(leaving.sum())
        self.course.append(Done(step.action, age, int(called.sum()), failed))
        if failed > step.replace_over:
            self.carry_out(Step("replace", step.day))

    def rows(self, as_of: date) -> list[pl.DataFrame]:
        """What the utility has on file: the records so far, and the inventory."""
        for visit in self.simulated.visits[len(self._rows) :]:
            self._rows.append(replace(self.simulated, visits=(visit,)).rows())
        gone = self._left_on <= day_number(as_of)
        inventory = self.simulated.inventory().with_columns(
            removed_on=pl.when(pl.Series(gone)).then(pl.Series(self._left_on).cast(pl.Date))
        )
        return [*self._rows, inventory]

    def cost(self) -> float:
        """All that was paid, for each meter-year served."""
        prices = {"sample": SAMPLED_TEST, "verify": VERIFICATION, "replace": 0}
        tests = sum(prices[done.action] * done.meters for done in self.course)
        served = float((self._left_on - self.born).sum()) / DAYS_PER_YEAR
        return (tests + self.case.replacement * self.case.batch.meters) / served

    def shares_out(self) -> np.ndarray:
        """The true share of those in service that is out of limits, month by month from age 5."""
        looks = (np.arange((LAST_AGE - FIRST_AGE) * _LOOKS_A_YEAR) + 0.5) / _LOOKS_A_YEAR
        days = np.array([self.day_at(FIRST_AGE + age) for age in looks])
        shares = []
        for day in days[days < self._left_on.max()]:
            out = self.simulated.out_of_limits(np.full(len(self._left_on), day))
            shares.append(out[self._left_on > day].mean())
        return np.array(shares)


#: Given every life and 1 January of a year, the steps to come for those that await a decision.
Policy = Callable[[Sequence[Life], date], dict[Life, list[Step]]]


def live(cases: Sequence[Case], policy: Policy, seed: int) -> list[Life]:
    """Take the batches through their years together, doing the steps that fall within each."""
    lives = [Life(case, seed) for case in cases]
    installed = [case.batch.commissioned_on.year for case in cases]
    for year in range(min(installed) + FIRST_AGE, max(installed) + LAST_AGE):
        waiting = [life for life in lives if life.awaits_policy(year)]
        if not waiting:
            continue
        start, end = day_number(date(year, 1, 1)), day_number(date(year + 1, 1, 1))
        steps = policy(lives, date(year, 1, 1))
        for life in waiting:
            for step in steps[life]:
                if step.day < min(end, life.day_at(LAST_AGE)):
                    life.carry_out(replace(step, day=max(step.day, start)))
    return lives
