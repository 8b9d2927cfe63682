"""Sums that come out the same to the last bit in any order, and the keys that they go by."""

from collections.abc import Iterable, Sequence

import polars as pl

from methods.forecast.cells import LONGEST_YEARS, SHORTEST_YEARS

#: Errors are rounded to multiples of this, so that sums of them and of their products are exact.
TICK = 2.0**-12
_PARTS_AT_ONCE = 6


def exact(value: pl.Expr) -> pl.Expr:
    """Years, rounded to a few minutes so that they add up exactly."""
    return (value * 2.0**16).round() / 2.0**16


def band(value: pl.Expr, width: float) -> pl.Expr:
    """The number of a value's band, each `width` wide in the logarithm. Band 2048 is about 1."""
    return (value.cast(pl.Float32).log() / width + 2048.5).cast(pl.Int32)


def cell_key(width: float) -> pl.Expr:
    """One number for the bands of `wear_years`, which may be unknown, and of `span_years`."""
    span = pl.col("span_years").clip(SHORTEST_YEARS, LONGEST_YEARS)
    wear = pl.col("wear_years").clip(SHORTEST_YEARS, LONGEST_YEARS)
    return band(wear, width).fill_null(0) * 4096 + band(span, width)


def added(parts: Sequence[pl.DataFrame], keys: Sequence[str]) -> pl.DataFrame:
    """Frames of sums as one, sorted by its keys. Columns named min_… or max_… are no sums."""
    frame = pl.concat(parts)
    if len(parts) > 1:
        extremes = pl.col("^min_.*$").min(), pl.col("^max_.*$").max()
        sums = pl.exclude("^(min|max)_.*$").sum()
        frame = frame.group_by(keys).agg(sums, *extremes).select(frame.columns)
    return frame.sort(keys)


def added_up(
    of_parts: Iterable[Sequence[pl.DataFrame]], keys: Sequence[Sequence[str]]
) -> list[pl.DataFrame]:
    """`added` for several frames of each part, a few parts at a time so that memory stays flat."""
    held: list[Sequence[pl.DataFrame]] = []
    for frames in of_parts:
        held.append(frames)
        if len(held) == _PARTS_AT_ONCE:
            held = [list(map(added, zip(*held, strict=True), keys))]
    return list(map(added, zip(*held, strict=True), keys))
