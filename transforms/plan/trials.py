"""One batch's plan under another sample size or other prices, from a published warehouse."""

import duckdb
import polars as pl

from methods.errors import InputError
from transforms.dated import forecast_frames
from transforms.history import history_of
from transforms.plan.inputs import Trial
from transforms.settings import parse_settings
from transforms.settings.prices import Prices

# The peak memory of a row on its way to a plan, as measured in builds.
_BYTES_PER_ROW = 850


def try_plan(
    database: duckdb.DuckDBPyConnection,
    model: str,
    batch: str,
    sample: int | None = None,
    prices: Prices | None = None,
) -> pl.DataFrame:
    """The batch's rows of `plan`, had its first step been such a sample, or the prices such.

    The model is forecast again from its records, under the build's settings and date, so with
    neither given the rows are the published ones. Nothing is stored.
    """
    [(text, as_of)] = database.sql(
        "SELECT settings, as_of FROM builds ORDER BY build DESC LIMIT 1"
    ).fetchall()
    settings, names = parse_settings(text), {"model": model, "batch": batch}
    [(serving,)] = database.sql(
        "SELECT coalesce(sum(in_service), 0) FROM batch_life "
        "WHERE model = $model AND batch = $batch",
        params=names,
    ).fetchall()
    if sample is not None and not 1 <= sample <= serving:
        raise InputError(
            f"A sample of {model}, batch {batch}, must be 1 to {serving:,} meters, not {sample:,}."
        )
    records = database.sql("FROM records WHERE model = $model", params={"model": model})
    if (rows := len(records)) * _BYTES_PER_ROW > settings.memory_bytes:
        raise InputError(
            f"{model} has {rows:,} records, too many to plan again within memory_limit. Raise "
            "that, or set the prices in metrolife.toml and run."
        )
    history = history_of(records.pl(), settings, as_of)
    *_, tables = forecast_frames([history], settings, as_of, Trial(sample, prices))
    steps = tables["plan"].filter(batch=batch)
    if sample is not None and (steps.is_empty() or steps["action"][0] != "sample"):
        raise InputError(f"No sample can stand in for the next step of {model}, batch {batch}.")
    return steps
