"""Every method that the calculator offers.

To add one, write its function as methods/inputs.py describes (methods/drift.py is an example) and
add an entry to `METHODS`. The command line, the calculator page and the docs follow from that.
"""

import dataclasses
import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from methods.attribute import attribute
from methods.drift import drift
from methods.errors import InputError
from methods.inputs import TOO_EXTREME, suggestion
from methods.signature import Quantity, inputs_of, outputs_of

SERENKOV = "Serenkov et al. 2025"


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
    "attribute": Method(attribute, SERENKOV, {"tested": 21100, "failed": 192, "age_years": 9.5}),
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
