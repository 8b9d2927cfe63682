"""The arrays that the methods' kernels take and give. In them, NaN stands for unknown or never."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Values = Array | float

HOURS_PER_YEAR = 8760


def known(value: Values) -> float | None:
    """A kernel's single answer as a result's field."""
    number = np.asarray(value, dtype=float).item()
    return number if math.isfinite(number) else None
