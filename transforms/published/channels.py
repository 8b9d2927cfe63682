"""`channel_intervals`."""

import json
from typing import Any

import polars as pl

from methods.errors import InputError
from methods.registry import run
from transforms.identity import fold
from transforms.settings import Settings
from transforms.settings.method_inputs import Channel, Element
from transforms.tables.published_methods import CHANNEL_INTERVALS

# Where a model's MTBF stands in `method_results`: the records' wins over the data sheet's.
_MTBF_SOURCES = (("primary", "metrological_mtbf_hours"), ("cost", "hidden_mtbf_hours"))


def channel_intervals(settings: Settings, model_results: pl.DataFrame) -> pl.DataFrame:
    """A row for each channel in the settings; one that cannot be solved has a reason instead.

    `model_results` are the rows of `method_results` whose batch is null, for the whole fleet.
    """
    rates = _model_rates(model_results) if settings.channels else {}
    rows = [
        {"channel": name, "works_when": channel.works_when, **_solved(channel, rates, settings)}
        for name, channel in sorted(settings.channels.items())
    ]
    return pl.DataFrame(rows, schema=CHANNEL_INTERVALS.schema)


def _model_rates(results: pl.DataFrame) -> dict[str, float]:
    rates: dict[str, float] = {}
    for method, key in _MTBF_SOURCES:
        hours = pl.col("details").cast(pl.String).str.json_path_match(f"$.{key}").cast(pl.Float64)
        found = results.filter(pl.col("method") == method).select("model", hours).drop_nulls()
        rates |= {fold(model): 1 / mtbf for model, mtbf in found.iter_rows() if mtbf > 0}
    return rates


def _solved(channel: Channel, rates: dict[str, float], settings: Settings) -> dict[str, Any]:
    try:
        elements = _with_rates(channel.elements, rates)
        inputs = {
            "works_when": channel.works_when,
            "elements": elements,
            "variant": channel.variant,
            "variant_elements": _with_rates(channel.variant_elements, rates),
            "target": channel.target or settings.target,
        }
        result = run("channel", inputs)
    except InputError as error:
        return {"reason": str(error)}
    nested = {
        "significance": result["significance"],
        "gains": result["gains"],
        "elements": elements,
    }
    encoded = {key: json.dumps(v, ensure_ascii=False) if v else None for key, v in nested.items()}
    return result | encoded | {"reason": " ".join(result["warnings"]) or None}


def _with_rates(elements: dict[str, Element], rates: dict[str, float]) -> dict[str, Any]:
    resolved = {}
    for name, element in elements.items():
        resolved[name] = element.model_dump(exclude={"model"}, exclude_none=True)
        if element.model is None:
            continue
        if fold(element.model) not in rates:
            raise InputError(
                f'"{name}" takes its rate from the model "{element.model}", which has too few '
                "verifications with a known span and no data sheet. Set its rate_per_hour."
            )
        resolved[name]["rate_per_hour"] = rates[fold(element.model)]
    return resolved
