"""An error against its limits, which may be symmetric, signed or one-sided."""

import math

import polars as pl

_ERROR, _LOWER, _UPPER = pl.col("error"), pl.col("lower_limit"), pl.col("upper_limit")
# An error computed from a reading can land a rounding step past a limit that it only touches.
_TOUCHING = 1e-9

#: For rows that went through `with_both_limits`.
BEYOND = (
    (_UPPER.abs() * _TOUCHING < _ERROR - _UPPER) | (_LOWER.abs() * _TOUCHING < _LOWER - _ERROR)
).fill_null(False)


def with_both_limits(rows: pl.DataFrame) -> pl.DataFrame:
    """Fills `lower_limit` and `upper_limit` from `limit`. An absent side becomes infinite."""
    limit = pl.col("limit")
    if not _has_signed(rows):
        return rows.with_columns(lower_limit=-limit, upper_limit=limit)
    signed = _LOWER.is_not_null() | _UPPER.is_not_null()
    return rows.with_columns(
        lower_limit=pl.when(signed).then(_LOWER.fill_null(-math.inf)).otherwise(-limit),
        upper_limit=pl.when(signed).then(_UPPER.fill_null(math.inf)).otherwise(limit),
        limit=limit.fill_null(
            pl.min_horizontal(side.abs().replace(0, None) for side in (_LOWER, _UPPER))
        ),
    )


def error_share() -> pl.Expr:
    """The error in limits: 1 on the upper limit, and -1 on the lower.

    Where zero lies between the limits, this is the error over the limit on its own side, and 0 on
    a side that has none. Otherwise it is measured from the middle of the two limits, and is
    unknown if there is only one.
    """
    own_side = _ERROR / pl.when(_ERROR < 0).then(-_LOWER).otherwise(_UPPER)
    from_middle = (2 * _ERROR - _UPPER - _LOWER) / (_UPPER - _LOWER)
    about_zero = (_LOWER < 0) & (_UPPER > 0)
    return pl.when(about_zero).then(own_side).when(from_middle.is_finite()).then(from_middle)


def _has_signed(rows: pl.DataFrame) -> bool:
    return rows["lower_limit"].count() + rows["upper_limit"].count() > 0
