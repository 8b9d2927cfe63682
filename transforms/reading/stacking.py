"""Turning wide rows into one row for each stage and test point."""

from collections.abc import Callable

import polars as pl

from transforms.reading.spellings.fields import Field
from transforms.reading.wide import LIMITS, Point, Wide

col = pl.col

# A field's cells as our columns, with `problem` or `error_problem` where some cannot be read.
FieldReader = Callable[[Field], dict[str, pl.Series]]


def stacked(frame: pl.DataFrame, wide: Wide, read: FieldReader) -> pl.DataFrame:
    """A row for each filled cell of the points, and one for each stage that has only a verdict.

    `overall` marks the rows whose verdict was given for both stages at once.
    """
    blank = [name for name in ("result", "stage", "error_problem") if name not in frame.columns]
    frame = frame.with_columns(pl.lit(None, pl.String).alias(name) for name in blank)
    points = [(point, read(point.value)) for point in wide.points]
    nowhere = pl.repeat(False, frame.height, eager=True)
    measured = {"as_found": nowhere, "as_left": nowhere}
    for point, cells in points:
        measured[point.stage or "as_found"] = measured[point.stage or "as_found"] | _filled(cells)

    stages = {}
    for stage in measured:
        if verdict := wide.verdicts.get(stage):
            stages[stage] = _with(frame, read(verdict)).with_columns(overall=False)
        elif stage == "as_found":
            stages[stage] = frame.with_columns(overall=measured["as_left"])
        else:
            stages[stage] = frame.with_columns(overall=True)
    left = stages["as_left"].with_columns(stage=pl.lit("as_left"))
    found = stages["as_found"]

    frames = [
        _point_rows(left if point.stage == "as_left" else found, point, cells, read)
        for point, cells in points
    ]
    # A meter that was found dead has no error as found, and its failure must not be lost.
    stated = col("result").is_not_null() & (~col("overall") | (col("result") == "fail"))
    frames.append(found.filter(~measured["as_found"], stated | ~measured["as_left"]))
    if "as_left" in wide.verdicts:
        given = col("result").is_not_null() | col("problem").is_not_null()
        frames.append(left.filter(~measured["as_left"], given))
    return pl.concat(frames, how="diagonal").sort("place", maintain_order=True)


def _filled(cells: dict[str, pl.Series]) -> pl.Series:
    return pl.DataFrame(cells).select(pl.any_horizontal(pl.all().is_not_null())).to_series()


def _with(frame: pl.DataFrame, cells: dict[str, pl.Series]) -> pl.DataFrame:
    """The frame with a field's columns. A row keeps the problem that it had."""
    problem = pl.coalesce("problem", cells.get("problem"))
    return frame.with_columns(**(cells | {"problem": problem}))


def _point_rows(
    frame: pl.DataFrame, point: Point, cells: dict[str, pl.Series], read: FieldReader
) -> pl.DataFrame:
    frame = _with(frame, cells)
    if point.name:
        frame = frame.with_columns(test_point=pl.lit(point.name))
    if point.stage:
        frame = frame.with_columns(stage=pl.lit(point.stage))
    if point.limits:  # the point's own limits, where it has any, replace all of the row's
        own = frame.select("problem", **dict.fromkeys(LIMITS, pl.lit(None, pl.Float64)))
        for limit in point.limits:
            own = _with(own, read(limit))
        has_own = _filled({name: own[name] for name in LIMITS})
        frame = frame.with_columns(
            own["problem"],
            *(
                pl.when(has_own).then(own[name]).otherwise(name if name in frame else None)
                for name in LIMITS
            ),
        )
    return frame.filter(_filled(cells))
