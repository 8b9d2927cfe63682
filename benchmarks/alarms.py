"""How often sound simulated records bring a warning about the records.

python -m benchmarks.alarms [--batches N] [--seed N]
"""

import argparse
from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import polars as pl
from numpy.random import Generator

from benchmarks.accuracy.cases import AS_OF, draw_models
from transforms.history import account_tables, as_records, assemble
from transforms.history.frames import DAYS_PER_YEAR
from transforms.reviews import review_tables
from transforms.settings import Settings
from transforms.simulation import simulate

_MODELS_AT_ONCE = 40


def clean_batches(count: int, seed: int) -> Iterator[pl.DataFrame]:
    """The accuracy benchmark's models with an inventory, and with factors that have no effect."""
    rng = np.random.default_rng(seed)
    for model in draw_models(count, seed):
        simulated = [simulate(batch, seed) for batch in model]
        rows = pl.concat(each.rows() for each in simulated)
        meter = rows["serial"].rank("dense") - 1
        size = meter.n_unique()
        rows = rows.with_columns(
            region=pl.Series(rng.choice(list("ABCDE"), size)).gather(meter),
            bench=pl.Series(rng.choice(list("123"), size)).gather(meter),
            throughput=pl.Series(rng.lognormal(6, 0.7, size)).gather(meter),
        )
        yield pl.concat([rows, *(each.inventory() for each in simulated)], how="diagonal")


def sampled_lots(count: int, seed: int) -> Iterator[pl.DataFrame]:
    """Lots of which a sample is tested every few years, while others leave at random."""
    rng = np.random.default_rng(seed)
    for number in range(count):
        size = round(np.exp(rng.uniform(np.log(300), np.log(8000))))
        first, step = rng.integers(4, 11), rng.integers(1, 6)
        ages = first + step * np.arange(int(rng.integers(1, 2 + 10 // step)))
        born = AS_OF - _days(ages[-1] + rng.uniform(1, 3))
        installed = rng.uniform(0, rng.choice([0.01, 0.3, 1]), size)
        life = installed + _lives(rng, size)
        gone = installed + rng.exponential(rng.choice([50, 1e4]), size)
        returned, tests = rng.random() < 0.5, []
        for age in ages:
            here = np.flatnonzero(gone > age + 0.1)
            drawn = rng.choice(here, min(rng.choice([50, 125, 200]), len(here) // 6), replace=False)
            when = age + rng.uniform(0, 0.1, len(drawn))
            tests.append(_tests(born, drawn, when, life))
            leaves = (life[drawn] < when) | (not returned)
            gone[drawn[leaves]] = when[leaves]
        records = pl.concat(tests).with_columns(
            interval_years=pl.lit([None, 1, 5, 8, 12][rng.integers(5)], pl.Float64),
            kind=pl.lit([None, "periodic", "check"][rng.integers(3)], pl.String),
        )
        yield _listed(f"L{number}", records, born, installed, gone)


def unfinished_campaigns(count: int, seed: int, *, months_export: bool) -> Iterator[pl.DataFrame]:
    """Batches whose campaign at 8 years is under way, or of which one month's tests are known."""
    rng = np.random.default_rng(seed)
    for number in range(count):
        size = round(np.exp(rng.uniform(np.log(100), np.log(5000))))
        installed = rng.uniform(0, rng.choice([0.01, 0.3, 1, 3]), size)
        lasts = rng.uniform(0.3, 1.5)
        when = installed + 8 + rng.uniform(-lasts, 0, size) + rng.choice([0, 0.2])
        life = installed + _lives(rng, size)
        until = np.quantile(when, rng.uniform(0.1, 0.95))
        since = until - 1 / 12 if months_export else 0
        now = until + rng.uniform(0, 3 if months_export else 0.05)
        born = AS_OF - _days(now)
        done = np.flatnonzero((when > since) & (when <= until))
        records = _tests(born, done, when[done], life).with_columns(interval_years=8.0)
        gone = np.where((life < when) & (when <= now), when, np.inf)
        if not months_export:
            gone[when > until] = np.inf
        yield _listed(f"C{number}", records, born, installed, gone)


def _lives(rng: Generator, size: int) -> np.ndarray:
    """Weibull lives, of which 5% end before an age between 6 and 24 years."""
    hazards = rng.exponential(size=size) / -np.log(0.95)
    return np.asarray(rng.uniform(6, 24) * hazards ** (1 / rng.uniform(1, 4)))


def _days(years: float) -> timedelta:
    return timedelta(days=round(years * DAYS_PER_YEAR))


def _dates(start: date, years: np.ndarray) -> pl.Series:
    days = np.rint(np.minimum(years, 500) * DAYS_PER_YEAR).astype("timedelta64[D]")
    return pl.Series(np.datetime64(start) + days)


def _tests(born: date, meters: np.ndarray, when: np.ndarray, life: np.ndarray) -> pl.DataFrame:
    result = pl.Series(np.where(life[meters] < when, "fail", "pass"), dtype=pl.String)
    return pl.DataFrame({"serial": meters, "verified_on": _dates(born, when), "result": result})


def _listed(
    model: str, records: pl.DataFrame, born: date, installed: np.ndarray, gone: np.ndarray
) -> pl.DataFrame:
    """Some records, and an inventory of the whole batch."""
    inventory = pl.DataFrame(
        {"commissioned_on": _dates(born, installed), "removed_on": _dates(born, gone)}
    ).with_columns(pl.when(pl.col("removed_on") <= AS_OF).then("removed_on"), serial=pl.row_index())
    rows = pl.concat([records, inventory], how="diagonal_relaxed")
    return rows.with_columns(model=pl.lit(model), batch=pl.lit("B"))


def alarms(models: Iterator[pl.DataFrame]) -> pl.DataFrame:
    """A row for each batch, with `kinds`: the warnings about it or its model, and any doubt."""
    found = []
    while some := [rows for _, rows in zip(range(_MODELS_AT_ONCE), models, strict=False)]:
        rows = as_records(pl.concat(some, how="diagonal_relaxed"))
        built = assemble(rows, Settings(), AS_OF)
        parts = [built.history]
        warnings = pl.concat(
            [
                built.warnings,
                account_tables(parts, AS_OF)["warnings"],
                review_tables(parts, Settings())["warnings"],
            ]
        ).select("model", "batch", "kind")
        for model, batch, doubt in built.history.batches["model", "batch", "doubt"].iter_rows():
            own = warnings.filter(
                pl.col("model") == model, pl.col("batch").fill_null(batch) == batch
            )
            found.append((model, batch, [*own["kind"], *(["doubt"] if doubt else [])]))
    schema = pl.Schema({"model": pl.String(), "batch": pl.String(), "kinds": pl.List(pl.String)})
    return pl.DataFrame(found, schema, orient="row")


def every_kind(count: int, seed: int) -> dict[str, pl.DataFrame]:
    """`alarms` for so many batches of each kind of sound records."""
    return {
        "clean batches": alarms(clean_batches(count, seed)),
        "sampled lots": alarms(sampled_lots(count, seed)),
        "campaigns under way": alarms(unfinished_campaigns(count, seed, months_export=False)),
        "one month's export": alarms(unfinished_campaigns(count, seed, months_export=True)),
    }


def main() -> None:
    """Print the number of batches that got each kind of warning."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--batches", type=int, default=400)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    for name, batches in every_kind(options.batches, options.seed).items():
        warned = batches.filter(pl.col("kinds").list.len() > 0)
        kinds = dict(warned["kinds"].explode().drop_nulls().value_counts().iter_rows())
        print(f"{name}: {warned.height} of {batches.height} warned {kinds or ''}")


if __name__ == "__main__":
    main()
