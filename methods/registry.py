"""Every method that the calculator offers.

To add one, write its function as methods/inputs.py describes (methods/drift.py is an example) and
add an entry to `METHODS`. The command line, the calculator page and the docs follow from that.
"""

import dataclasses
import inspect
import json
import math
import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from methods.attribute import attribute
from methods.bench_error import bench_error
from methods.binomial import binomial
from methods.channel import channel
from methods.checks import checks
from methods.checks_budget import checks_budget
from methods.cost import cost
from methods.drift import drift
from methods.errors import InputError
from methods.forecast.calculator import forecast
from methods.hidden_failures import hidden_failures
from methods.inputs import TOO_EXTREME, suggestion
from methods.instability import instability
from methods.interval_test import interval_test
from methods.lot import lot
from methods.margin import margin
from methods.margin_ages import margin_ages
from methods.primary import primary
from methods.regression import regression
from methods.reject_rate import reject_rate
from methods.replacement_age import replacement_age
from methods.sampling import sampling
from methods.signature import Quantity, inputs_of, outputs_of
from methods.stationary import stationary
from methods.survival import survival
from methods.variables import variables

SERENKOV = "Serenkov et al. 2025"
MI_1872 = "MI 1872-88"
CHINKOV = "Chinkov and Melnichenko 2004"
ARBUZOV = "Arbuzov and Berezhna 2012"
KONOPELKO = "Konopelko, Fatina and Efremov"
RP_1 = "NCSLI RP-1, from a secondary account"


@dataclass(frozen=True)
class Method:
    """A method: its function, where it was published, and the inputs of a worked example."""

    function: Callable[..., Any]
    source: str
    example: dict[str, Any]

    @property
    def description(self) -> str:
        """What it answers and how."""
        return inspect.getdoc(self.function) or ""

    @property
    def summary(self) -> str:
        """The first line of the description."""
        return self.description.partition("\n")[0]

    @property
    def inputs(self) -> tuple[Quantity, ...]:
        """What it takes."""
        return inputs_of(self.function)

    @property
    def outputs(self) -> tuple[Quantity, ...]:
        """What it gives."""
        return outputs_of(self.function)

    def command(self, name: str) -> str:
        """The worked example as a command line."""
        words, kinds = ["metrolife", "calc", name], {each.name: each.type for each in self.inputs}
        for key, value in self.example.items():
            text = value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
            words += ["--" + key.replace("_", "-"), text[1:-1] if kinds[key] == "list" else text]
        return shlex.join(words)


METHODS: dict[str, Method] = {
    "drift": Method(
        drift,
        SERENKOV,
        {
            "mean_new": 0.05,
            "sd_new": 0.12,
            "mean_aged": 0.25,
            "sd_aged": 0.2,
            "age_years": 8,
            "limit": 1,
        },
    ),
    "regression": Method(
        regression,
        SERENKOV,
        {
            "ages_years": [0, 4, 8],
            "means": [0.05, 0.15, 0.25],
            "sds": [0.12, 0.16, 0.2],
            "limit": 1,
        },
    ),
    "attribute": Method(attribute, SERENKOV, {"tested": 21100, "failed": 192, "age_years": 9.5}),
    "primary": Method(
        primary, MI_1872, {"mtbf_hours": 100000, "usage": 0.5, "metrological_share": 0.4}
    ),
    "reject-rate": Method(
        reject_rate, MI_1872, {"tested": 100, "failed": 19, "interval_years": 1, "target": 0.9}
    ),
    "test-error": Method(bench_error, MI_1872, {"observed_share": 0.1, "test_ratio": 0.5}),
    "hidden-failures": Method(
        hidden_failures,
        MI_1872,
        {
            "counts": [3, 13, 6],
            "weights": [0.14, 0.59, 0.4],
            "hidden": [False, False, True],
            "tested": 91,
        },
    ),
    "instability": Method(
        instability,
        MI_1872,
        {
            "drift_per_year": 0.3,
            "variance_per_year": 0.2,
            "limit": 1,
            "sd_new": 0.316,
            "target": 0.94,
        },
    ),
    "stationary": Method(
        stationary,
        MI_1872,
        {
            "limit": 1,
            "interval_years": 1,
            "drift_per_year": 0.05,
            "variance_per_year": 0.03,
            "sd_new": 0.2,
        },
    ),
    "cost": Method(
        cost,
        MI_1872,
        {
            "interval_hours": 8760,
            "hidden_mtbf_hours": 40000,
            "evident_mtbf_hours": 60000,
            "verification_hours": 24,
            "wait_hours": 120,
            "repair_hours": 48,
            "missed": 0.05,
            "false_reject": 0.02,
            "faulty_after_repair": 0.01,
            "owning_per_hour": 0.5,
            "verification_per_hour": 20,
            "repair_per_hour": 30,
            "loss_per_hour": 2,
        },
    ),
    "checks": Method(
        checks,
        CHINKOV,
        {"rate": 0.05, "ageing": 0.002, "downtime_years": 0.02, "target": 0.9, "checks": 3},
    ),
    "checks-budget": Method(
        checks_budget,
        CHINKOV,
        {
            "rate": 0.05,
            "ageing": 0.002,
            "downtime_years": 0.02,
            "availability": 0.998,
            "checks": 4,
            "shrink": 0.05,
        },
    ),
    "channel": Method(
        channel,
        ARBUZOV,
        {
            "works_when": "full",
            "elements": {
                "meter": {"rate_per_hour": 5.129e-6},
                "spare": {"rate_per_hour": 5.129e-6},
                "accurate": {"rate_per_hour": 1.054e-5},
                "observer": {"rate_per_hour": 2.23e-5},
                "dispatcher": {"rate_per_hour": 1e-6},
                "recovery": {"rate_per_hour": 1e-6},
            },
        },
    ),
    "margin": Method(
        margin,
        KONOPELKO,
        {"errors": [-4.17, -6.25, -4.17], "limit": 10, "elapsed_years": 1, "interval_years": 1},
    ),
    "margin-ages": Method(
        margin_ages,
        KONOPELKO,
        {
            "ages_years": [2.5, 2.5, 3, 3.5, 5, 6],
            "means": [-1.39, -4.86, -12.5, -17.36, -24.31, -52.08],
            "sds": [2.41, 1.2, 2.08, 1.2, 1.2, 0.83],
            "fit": [True, True, False, False, False, False],
        },
    ),
    "survival": Method(
        survival,
        "Maximum likelihood for censored lives",
        {
            "cells": [
                {"by": 8, "count": 30},
                {"after": 8, "count": 970},
                {"entered": 8, "after": 8, "by": 16, "count": 45},
                {"entered": 8, "after": 16, "count": 355},
            ]
        },
    ),
    "sampling": Method(
        sampling,
        "Acceptance sampling by attributes",
        {"sample": 50, "accept": 1, "bad_share": 0.05},
    ),
    "lot": Method(
        lot,
        "Spain's and Austria's orders; ANSI/ASQ Z1.4 and Z1.9",
        {"scheme": "es-water", "lot_size": 2500, "failed": 3},
    ),
    "interval-test": Method(interval_test, RP_1, {"tested": 20, "failed": 5, "interval_years": 1}),
    "binomial": Method(
        binomial,
        RP_1,
        {
            "ages_years": [0.08, 0.14, 0.2, 0.26, 0.42, 0.56, 0.8, 0.96],
            "tested": [4, 6, 14, 13, 22, 49, 18, 6],
            "failed": [0, 1, 5, 5, 10, 29, 9, 4],
            "target": 0.75,
        },
    ),
    "variables": Method(
        variables,
        "NASA-HDBK-8739.19-5, from a secondary account",
        {
            "spans_years": [0.175, 0.215, 0.26, 0.3375, 0.4175, 0.4325],
            "changes": [0.1, 0.11, 0.251, 0.299, 0.403, 0.615],
            "degree": 2,
            "start_value": 10.03,
            "start_uncertainty": 0.28,
            "lower_limit": 9,
            "upper_limit": 11,
            "confidence": 0.9,
        },
    ),
    "replacement-age": Method(
        replacement_age,
        "The economic life of a meter",
        {"revenue_per_year": 300, "replacement": 60, "loss_new": 0.01, "loss_per_year": 0.003},
    ),
    "forecast": Method(
        forecast,
        "metrolife's own forecast",
        {
            "ages_years": [8, 16],
            "tested": [1500, 1400],
            "failed": [12, 70],
            "previous_ages_years": [0, 8],
            "assigned_years": 8,
        },
    ),
}


def run(name: str, inputs: Mapping[str, Any]) -> dict[str, Any]:
    """A method's outputs as plain JSON values. An input that is None counts as not given.

    Raises `InputError` for an unknown method and for inputs that it refuses.
    """
    if name not in METHODS:
        raise InputError(f'Unknown method "{name}". {suggestion(name, list(METHODS))}')
    given = {key: value for key, value in inputs.items() if value is not None}
    return _plain(dataclasses.asdict(METHODS[name].function(**given)))


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(TOO_EXTREME)
    return value
