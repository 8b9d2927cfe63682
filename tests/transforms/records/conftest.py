from datetime import date
from functools import cached_property

import numpy as np
import polars as pl
import pytest

from transforms.history import account_tables, as_records, assemble
from transforms.reviews import review_tables
from transforms.settings import parse_settings


class Meters:
    """Simulated meters installed over the first months of 2010, whose lives are Weibull."""

    def __init__(self, size, true_years=5.5, seed=0, rollout=0.3, prefix="S"):
        self.rng, self.size = np.random.default_rng(seed), size
        self.life = true_years * (self.rng.exponential(size=size) / -np.log(0.95)) ** (1 / 2.5)
        self.start = self.rng.uniform(0, rollout, size)
        self.serials = [f"{prefix}{number}" for number in range(size)]

    def at(self, age):
        days = np.rint((self.start + age) * 365.25).astype("timedelta64[D]")
        return np.datetime64("2010-01-01") + days

    def some(self, share):
        return self.rng.random(self.size) < share

    def rows(self, who=True, **columns):
        known = {"model": "M", "batch": "B", "serial": self.serials, "commissioned_on": self.at(0)}
        return pl.DataFrame(known | columns).filter(np.broadcast_to(who, self.size).copy())

    def tests(self, age, who=True, **columns):
        result = np.where(self.life > age, "pass", "fail")
        found = {"verified_on": self.at(age), "result": result, "interval_years": 8.0}
        return self.rows(who, **found | columns)

    def inventory(self, removed=False, age=0):
        gone = pl.Series(np.broadcast_to(removed, self.size).copy())
        listed = self.rows(removed_on=self.at(age))
        return listed.with_columns(pl.when(gone).then("removed_on"))


class Seen:
    """What the transforms make of some frames or dicts of rows."""

    def __init__(self, *rows, settings="", as_of=date(2030, 1, 1)):
        frames = (pl.DataFrame([each]) if isinstance(each, dict) else each for each in rows)
        self.rows = as_records(pl.concat(frames, how="diagonal_relaxed"))
        self.settings, self.as_of = parse_settings(settings), as_of
        self.built = assemble(self.rows, self.settings, as_of)
        self.history = self.built.history

    @cached_property
    def accounts(self):
        return account_tables([self.history], self.as_of)

    @cached_property
    def reviews(self):
        return review_tables([self.history], self.settings)

    @property
    def account(self):
        """The only batch's account, without its zeros."""
        [row] = self.accounts["batch_accounts"].drop("model", "batch").to_dicts()
        return {fate: count for fate, count in row.items() if count}

    @property
    def missing(self):
        return self.history.missing_on(self.as_of)

    @property
    def warnings(self):
        found = pl.concat(
            [self.built.warnings, self.accounts["warnings"], self.reviews["warnings"]]
        )
        return dict(found.select("kind", "message").iter_rows())


@pytest.fixture(scope="session")
def meters():
    return Meters


@pytest.fixture(scope="session")
def seen():
    return Seen
