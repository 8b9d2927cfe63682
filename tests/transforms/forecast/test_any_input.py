"""Odd data never breaks a table, and a model's results are its own."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.transforms.forecast.fleets import TODAY, counts, fan, forecast, meters
from transforms.forecast import predicted_failures
from transforms.history import history_of
from transforms.settings import Settings

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def odd_records(rng, model):
    size = int(rng.choice([1, 5, 60, 400]))

    def column(*choices):
        """Some of the choices, mixed; often only one."""
        some = rng.choice(len(choices), rng.choice([1, 1, 2, len(choices)]))
        return pl.Series(choices)[rng.choice(some, size)]

    ago = (rng.random(size) * rng.choice([1, 30, 3000, 20_000])).astype(int)
    rows = pl.DataFrame(
        {
            "serial": rng.integers(0, rng.choice([3, size, 10 * size]), size).astype(str),
            "batch": column("a", "b", "c"),
            "verified_on": [TODAY - timedelta(days=int(day)) for day in ago],
            "commissioned_on": column(None, *(TODAY - timedelta(d) for d in (1, 3000, 40_000))),
            "kind": column("periodic", "periodic", "primary", "check", "after_repair", "complaint"),
            "stage": column("as_found", "as_found", "as_found", "as_left"),
            "result": column(None, None, "pass", "fail"),
            "test_point": column(None, "low", "high"),
            "error": column(0.0, 1e-9, 0.2, 0.5, 1.0, 1e9) * rng.standard_t(2, size).round(1),
            "limit": column(1.0, 1.0, 1.0, 1e-6),
            "interval_years": column(None, 0.003, 0.0833, 2.0, 8.0, 100.0),
        }
    )
    born_first = (pl.col("commissioned_on") <= pl.col("verified_on")).fill_null(True)
    return rows.filter(born_first).with_columns(model=pl.lit(model))


def odd_counts(rng, model):
    cells = []
    for _ in range(rng.integers(1, 6)):
        age, tested = rng.choice([0, 0.001, 0.5, 8, 8.01, 90]), rng.choice([1, 30, 1000, 10**12])
        failed = rng.choice([0, 1, tested // 20, tested - 1, tested])
        cells.append((age * rng.choice([0, 0, 0.5, 0.999]), age, tested, failed))
    return counts(*cells, model=model, interval=rng.choice([None, 0.0833, 8.0]))


def odd_fleet(seed, models):
    rng = np.random.default_rng(seed)
    rows = [(odd_records if n % 3 else odd_counts)(rng, f"M{n:03}") for n in range(models)]
    for n in range(models // 4):
        ages = sorted(rng.choice([0, 0.01, 1, 4, 8, 16, 60], rng.integers(1, 4), replace=False))
        errors = fan(rng.choice([25, 200]), rng.choice([0.1, 8, 1e3]), ages, rng.uniform(0.1, 3), n)
        errors[rng.random(errors.shape) < rng.choice([0, 0.02, 0.6])] = np.nan
        rows.append(meters(errors, ages, f"M{n:03}", "d", leave=rng.random() < 0.5))
    return pl.concat(rows, how="diagonal_relaxed")


@pytest.mark.parametrize(
    ("seed", "settings"),
    [
        (0, {}),
        (1, {"target": 0.5, "confidence": 0.5}),
        (2, {"target": 0.9999, "confidence": 0.9999}),
        (3, {"models": {f"M{n:03}": {"renewal": "always"} for n in range(0, 200, 2)}}),
    ],
)
def test_odd_data_gives_valid_tables(seed, settings):
    rows = odd_fleet(seed, 200)
    table = forecast(rows, **settings)["forecast_intervals"]
    decided = table.filter(pl.col("decision") != "insufficient_data")
    assert set(decided["method"]) == {"pass_fail", "measured_errors"}
    assert decided["lower_years"].null_count() == decided["recommended_years"].null_count() == 0
    assert not table["reason"].str.contains(r"None|nan|\binf\b|\. ").any()

    history = history_of(rows, Settings.model_validate(settings), TODAY)
    predicted = predicted_failures(history, Settings.model_validate(settings), history.spans)
    assert predicted["predicted"].is_between(predicted["low"], predicted["high"]).all()


def test_a_model_alone_shuffled_or_in_pieces_gives_the_same_bits(monkeypatch):
    rows = odd_fleet(4, 28).with_row_index("row")
    together = forecast(rows)
    for model in rows["model"].unique().sort():
        for name, alone in forecast(rows.filter(model=model)).items():
            assert_frame_equal(alone, together[name].filter(model=model), check_exact=True)

    monkeypatch.setattr("transforms.forecast.evidence._PIECE", 5)
    for name, cut in forecast(rows.sample(fraction=1, shuffle=True, seed=0)).items():
        assert_frame_equal(cut, together[name], check_exact=True)


def test_nothing_at_all():
    assert all(table.is_empty() for table in forecast(counts((0, 8, 1, 0)).clear()).values())
