"""The limits of error: symmetric or signed, from the row or from the settings."""

import math

import polars as pl

from transforms.identity import fold
from transforms.reading.remarks import Tally
from transforms.settings import Settings
from transforms.settings.error_limits import LEAST_REGISTRATION, Limit

col = pl.col

_SIDES = ("lower_limit", "upper_limit")
_LOWER, _UPPER = map(col, _SIDES)
_SIGNED = _LOWER.is_not_null() | _UPPER.is_not_null()
#: Differences are rounded to so many decimals, so that 102 less 100 is exactly on a limit of 2.
DECIMALS = 10


def has_limit(columns: set[str]) -> pl.Expr:
    """Whether a row has a limit of either sort."""
    return col("limit").is_not_null() | (_SIGNED if "lower_limit" in columns else False)


def share_of_limit(columns: set[str]) -> pl.Expr:
    """An error's size as a share of the limit on its own side; above 1 is beyond it."""
    error = col("error")
    if "lower_limit" not in columns:
        return error.abs() / col("limit")
    side = pl.when(error < 0).then(-_LOWER).otherwise(_UPPER).fill_null(math.inf).abs()
    signed = (error.abs() / side).fill_nan(0)
    return pl.when(_SIGNED).then(signed).otherwise(error.abs() / col("limit"))


def own_limits(frame: pl.DataFrame, doubts: Tally) -> pl.DataFrame:
    """Bring the limits that rows state to limits of error, with `limit` as the nearer side."""
    registers = col("registration").is_not_null() if "registration" in frame else pl.lit(False)
    if "registration" in frame:  # beside a registration, a limit of 102 or 98 is ±2
        written = registers & (col("limit") > LEAST_REGISTRATION)
        shifted = (col("limit") - 100).abs().round(DECIMALS)
        frame = frame.with_columns(limit=pl.when(written).then(shifted).otherwise("limit"))
    if not any(side in frame for side in _SIDES):
        return frame
    frame = frame.with_columns(pl.lit(None, pl.Float64).alias(s) for s in _SIDES if s not in frame)
    frame = _about_zero(frame, registers)

    unsigned = _LOWER.is_between(0, LEAST_REGISTRATION, closed="none") & (_UPPER >= 0).fill_null(
        True
    )
    unsigned &= col("error").is_not_null()
    doubts.note_rows(
        "unsigned_lower_limit",
        "The lower limit has no minus sign, and was read as below zero ({rows}). Write it with "
        "its sign.",
        frame,
        unsigned,
    )
    frame = frame.with_columns(lower_limit=pl.when(unsigned).then(-_LOWER).otherwise(_LOWER))

    impossible = ((_LOWER > 0) | (_UPPER < 0) | (_LOWER >= _UPPER)).fill_null(False)
    decided = col("result").is_not_null() | col("limit").is_not_null()
    doubts.note_rows(
        "limits_not_read",
        "The lower and upper limits do not lie either side of zero, and were left out ({rows}). "
        "Give them as limits of the error, such as -3 and 2.",
        frame,
        impossible & decided & col("error").is_not_null(),
    )
    reason = pl.lit("lower_limit and upper_limit must lie either side of 0, as -3 and 2 do")
    frame = frame.with_columns(
        pl.when(~impossible).then(col(*_SIDES)).name.keep(),
        problem=pl.coalesce("problem", pl.when(impossible & ~decided).then(reason)),
    )
    doubts.note_rows(
        "limits_disagree",
        "The limit is neither the lower nor the upper limit of its row ({rows}). Those two were "
        'used; if they are no limits of error, set them to "" in columns under [[sources]].',
        frame,
        _SIGNED
        & col("limit").ne_missing(-_LOWER)
        & col("limit").ne_missing(_UPPER)
        & (col("limit") > 0),
    )
    return _with_nearer(frame)


def _about_zero(frame: pl.DataFrame, registers: pl.Expr) -> pl.DataFrame:
    """Limits may be set on the reading (9.9 and 10.1) or on the registration (98 and 102)."""
    sides = col(*_SIDES)
    if "reading" in frame and "reference" in frame:
        reference = col("reference")
        on_reading = (_LOWER * _UPPER > 0) & reference.is_between(_LOWER, _UPPER)
        absolute = (col("error") - (col("reading") - reference)).abs() < 1e-9
        absolute &= col("reading") != reference
        scale = pl.when(absolute).then(1).otherwise(100 / reference)
        low, high = (((side - reference) * scale).round(DECIMALS) for side in (_LOWER, _UPPER))
        frame = frame.with_columns(
            lower_limit=pl.when(on_reading).then(pl.min_horizontal(low, high)).otherwise(_LOWER),
            upper_limit=pl.when(on_reading).then(pl.max_horizontal(low, high)).otherwise(_UPPER),
        )
    around = _LOWER.is_between(LEAST_REGISTRATION, 100, closed="right") & (_UPPER >= 100)
    # Beside an "error" of 100.2 they are left, and found impossible: that column is misnamed.
    around &= (col("error") < LEAST_REGISTRATION).fill_null(True)
    written = (registers | around) & (sides > LEAST_REGISTRATION)
    shifted = pl.when(written).then((sides - 100).round(DECIMALS)).otherwise(sides)
    return frame.with_columns(shifted.name.keep())


def _with_nearer(frame: pl.DataFrame) -> pl.DataFrame:
    """A side at 0 is passed over, since errors are scaled by `limit`."""
    nearer = pl.min_horizontal(pl.when(side != 0).then(side.abs()) for side in (_LOWER, _UPPER))
    return frame.with_columns(limit=pl.when(_SIGNED).then(nearer).otherwise("limit"))


def with_limits(frame: pl.DataFrame, settings: Settings, lacking: set[str]) -> pl.DataFrame:
    """Give measured rows with no limit the one in the settings; add their models to `lacking`."""
    if not frame["limit"].has_nulls():
        return frame
    point = col("test_point") if "test_point" in frame.columns else pl.lit(None, pl.String)
    bare = col("error").is_not_null() & ~has_limit(set(frame.columns)) & col("model").is_not_null()
    frame = frame.with_columns(_point=point.fill_null(""))
    found = []
    for model, name in frame.filter(bare).select("model", "_point").unique().iter_rows():
        lacking.add(fold(model))
        own = settings.model(model)
        by_point = {_point_key(key): limit for key, limit in own.limits.items()}
        if limit := by_point.get(_point_key(name), own.limit):
            found.append((model, name, *_as_columns(limit)))
    if not found:
        return frame
    names: tuple[str, ...] = ("limit", *_SIDES)
    schema = {"model": pl.String, "_point": pl.String} | {f"_{n}": pl.Float64 for n in names}
    limits = pl.DataFrame(found, schema, orient="row")
    if limits["_limit"].null_count() == 0:
        names, limits = names[:1], limits.select("model", "_point", "_limit")
    frame = frame.join(limits, on=["model", "_point"], how="left", maintain_order="left")
    frame = frame.with_columns(
        pl.when(bare).then(f"_{name}").otherwise(name if name in frame else None).alias(name)
        for name in names
    )
    return _with_nearer(frame) if len(names) > 1 else frame


def _as_columns(limit: Limit) -> tuple[float | None, ...]:
    """A setting as `limit`, `lower_limit` and `upper_limit`."""
    if isinstance(limit, tuple):
        return None, *(side if math.isfinite(side) else None for side in limit)
    return limit, None, None


def _point_key(name: str) -> str:
    return fold(name).replace(",", ".")
