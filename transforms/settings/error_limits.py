"""`limit` and `limits`: a number for ± that much, or the lower and the upper limit."""

import math
from typing import Annotated

from pydantic import PlainValidator

#: A limit above this, beside a registration, is written as one (98 or 102) and not as an error.
LEAST_REGISTRATION = 50

Limit = float | tuple[float, float]

_FORMS = (
    "give a number above 0, or a lower and an upper limit either side of 0: "
    "[-3, 2], [98, 102], or [-inf, 2] where there is only one"
)


def _limit(given: object) -> Limit:
    sides = sorted(map(_number, given if isinstance(given, list | tuple) else [given]))
    if not isinstance(given, list | tuple):
        if 0 < sides[0] < math.inf:
            return sides[0]
    elif len(sides) == 2 and (finite := [side for side in sides if math.isfinite(side)]):
        shift = 100 if min(finite) > LEAST_REGISTRATION else 0
        lower, upper = (round(side - shift, 10) for side in sides)
        if lower <= 0 <= upper and lower < upper:
            return lower, upper
    raise ValueError(_FORMS)


def _number(given: object) -> float:
    try:
        return float(given)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise ValueError(_FORMS) from None


LimitSetting = Annotated[Limit, PlainValidator(_limit)]
