"""A failed check stops every model's forecast, so no file that can be read may bring one about."""

import csv
import random
from datetime import date, timedelta

import pytest

RECORDS = (
    "model batch manufacturer variant serial commissioned_on year_made verified_on kind stage "
    "result test_point error limit interval_years"
)
COUNTS = (
    "model batch manufacturer age_years previous_age_years tested failed interval_years verified_on"
)


def odd_records(rng, model):
    """One model's rows, in habits drawn at random and with gaps in every column."""
    pick = rng.choice
    limit, spread = pick([1e-6, 1, 1, 1, 5e4]), pick([0, 0.01, 0.3, 0.5, 1, 300])
    step, failing = pick([1, 30, 365, 2900, 9000]), pick([0, 0.02, 0.5, 1])
    interval, gaps = pick([None, 0.003, 0.25, 8, 100]), pick([0, 0, 0.3])
    dated, measured, digits = pick("ccyn"), rng.random() < 0.7, pick([0, 1, 6])
    start, points = (
        date(pick([1950, 2000, 2020, 2030]), 1, 1),
        pick([[None], ["A"], ["A", "B", "B"]]),
    )
    primary, visits = rng.random() < 0.5, pick([1, 2, 3, 8])

    def maybe(value):
        return None if rng.random() < gaps else value

    for serial in range(pick([1, 2, 35, 120])):
        born = start + timedelta(rng.randrange(pick([1, 900])))
        who = [model, maybe(pick("xy")), maybe(pick(["North", "South"])), None, maybe(f"S{serial}")]
        who += [maybe(born) if dated == "c" else None, born.year if dated == "y" else None]
        for visit in range(1 - primary, visits + 1):
            day = born + timedelta(min(visit * step, 25_000))
            kind = pick(["periodic"] * 20 + ["check", "complaint", "after_repair"])
            for point in points:
                error = round(rng.gauss(0, spread), digits) * limit if measured else None
                result = "fail" if rng.random() < failing else "pass"
                stage = "as_left" if rng.random() < gaps / 2 else "as_found"
                what = [day, kind if visit else "primary", stage]
                what += [result if gaps or not measured else None, maybe(point), maybe(error)]
                yield [*who, *what, maybe(limit), maybe(interval)]


def odd_counts(rng, model):
    pick = rng.choice
    for _ in range(pick([1, 1, 2, 6])):
        age, tested = pick([0.001, 1, 8, 8, 30, 99]), pick([0, 1, 29, 30, 1000, 10**9])
        before = pick([None, None, 0, age / 2])
        failed = pick([0, min(1, tested), tested // 20, tested])
        day = pick([None, date(2015, 1, 1), date(2020, 1, 1)])
        yield [model, pick("xy"), "North", age, before, tested, failed, pick([None, 0.1, 8]), day]


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.usefixtures("without_dagster")
def test_an_odd_fleet_is_published(tmp_path, command, query, seed):
    rng, models = random.Random(seed), [f"M{number}" for number in range(150)]
    for name, header, rows, some in (
        ("records", RECORDS, odd_records, models[:110]),
        ("counts", COUNTS, odd_counts, models[90:]),
    ):
        with (tmp_path / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows([header.split(), *(r for m in some for r in rows(rng, m))])
    keys = [
        "",
        "",
        "target = 0.5",
        "target = 0.9999",
        'renewal = "always"',
        "interval_years = 0.01",
    ]
    keys += ["interval_years = 100", "max_interval_years = 0.5"]
    settings = "".join(f"[models.{model}]\n{rng.choice(keys)}\n" for model in models)
    (tmp_path / "odd.toml").write_text(settings)

    home = tmp_path / "home"
    assert command("run", tmp_path, "--config", tmp_path / "odd.toml", home=home) == 0
    assert query(home, "SELECT count(*) FROM forecast_intervals") == query(
        home, "SELECT count(*) FROM batches"
    )
    assert query(home, "SELECT count(DISTINCT model) > 100 FROM forecast_intervals") == [(True,)]
