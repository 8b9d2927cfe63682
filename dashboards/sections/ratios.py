"""Failures found over those expected, as manufacturers and factors both give them.

A row has `tested`, `failed`, `ratio`, `ratio_low` and `ratio_high`. Its ratio is null where it
cannot be compared.
"""

from collections.abc import Sequence

from dashboards import words
from dashboards.blocks import Cell, Chart, Record
from dashboards.charts import counts

MEASURE = "Failures found over those expected"


def in_words(row: Record) -> str:
    """The ratio with its bounds."""
    if row["ratio"] is None:
        return words.UNKNOWN
    if row["ratio_high"] is None:
        return f"{row['ratio']:.2f}"
    return f"{row['ratio']:.2f} ({row['ratio_low']:.2f} to {row['ratio_high']:.2f})"


def standing(row: Record, note: str = "") -> Cell:
    """Better or worse only when the bounds say so."""
    if row["ratio"] is None:
        return Cell("Cannot be compared", note, "insufficient_data")
    if (row["ratio_low"] or 0) > 1:
        return Cell("Worse", note, "shorten")
    if row["ratio_high"] is not None and row["ratio_high"] < 1:
        return Cell("Better", note, "extend")
    return Cell("No clear difference", note, "keep")


def dots(rows: Sequence[Record]) -> tuple[list[Record], float]:
    """The rows that have a ratio and a `label`, as charts take them, and where their axis ends."""
    found = [
        {
            "label": row["label"],
            "value": row["ratio"],
            "low": row["ratio_low"],
            "high": row["ratio_high"],
            "text": in_words(row),
        }
        for row in rows
        if row["ratio"] is not None
    ]
    # A few failures give a vast upper bound, which must not squeeze the others.
    reach = (min(dot["high"] or dot["value"], 2 * dot["value"]) for dot in found)
    return found, 1.15 * max([1.5, *reach])


def chart(rows: Sequence[Record], title: str, yardstick: str) -> list[Chart]:
    """The ratios with their bounds, if there are any."""
    found, end = dots(rows)
    subtitle = f"Left of the dashed line is better than {yardstick}. Bars are the bounds"
    return [counts.ranges(found, title, MEASURE, subtitle, 1, end)] if found else []
