from datetime import date, timedelta

import numpy as np
import pytest

from transforms.lots import LotTerms
from transforms.lots.ledger import Ledger
from transforms.lots.samples import Day, Run
from transforms.settings import parse_settings


def random_runs(rng):
    day = date(2020, 1, 1)
    for _ in range(rng.integers(1, 5)):
        days, share = [], rng.choice([0, 0.02, 0.05, 0.2])
        for tested in rng.choice(
            [1, 10, 32, 40, 50, 80, 100, 125, 900], rng.integers(1, 4)
        ).tolist():
            day, failed = day + timedelta(1), int(rng.binomial(tested, share))
            days.append(Day(day, tested, failed, int(rng.binomial(failed, 0.5))))
        day += timedelta(int(rng.integers(90, 2000)))
        yield Run(days, open=bool(rng.integers(2)))


@pytest.mark.parametrize("scheme", ["es-gas", "at-water"])
@pytest.mark.parametrize("double", ["true", "false"])
def test_whatever_the_tests_each_counts_once_and_no_lot_passes_short_of_its_plan(scheme, double):
    settings = parse_settings(f'[models.M]\nscheme = "{scheme}"\nscheme_options.double = {double}')
    rng, seen = np.random.default_rng(5), set()
    for size in rng.choice([30, 900, 2500, 20000], 400).tolist():
        ledger = Ledger(LotTerms.when_new(settings, "M", date(2001, 2, 28)), lambda _, n=size: n)
        runs = list(random_runs(rng))
        for run in runs:
            ledger.take(run)
        assert sum(row["tested"] for row in ledger.rows) == sum(run.tested for run in runs)
        assert len({row["seed"] for row in ledger.rows}) == len(ledger.rows)
        for row in ledger.rows:
            seen.add(row["decision"])
            assert (row["valid_until"] is not None) == (row["decision"] == "accept")
            if row["decision"] == "accept":
                assert row["tested"] >= row["sample"] and row["valid_until"] > row["tested_on"]
                shorter = row["extension_years"] == 3
                assert shorter or row["failed"] <= row["accept"]
        assert ledger.terms.finishing is None or ledger.terms.outstanding > 0
    assert seen >= {"accept", "reject", "incomplete"}
