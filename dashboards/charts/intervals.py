"""Assigned against forecast intervals, and the other charts whose measure is an interval."""

from collections.abc import Sequence

import altair as alt

from dashboards import words
from dashboards.blocks import Chart, Pair, Record
from dashboards.charts.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    PALE,
    RED,
    VIOLET,
    colours,
    finish,
    labelled_bars,
    listed,
    plot,
    rule,
    tips,
)

# Past this ratio of intervals, the short ones would be a blot at the axis.
_MOST_ON_A_LINE = 40
_TICKS = [0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100]
_TICK = "M-0.18,-1.5H0.18V1.5H-0.18Z"
_MARKS = {
    "Assigned": (INK, _TICK),
    "Forecast": (BLUE, "circle"),
    "Shorten": (RED, "triangle-down"),
    "Keep": ("#5c6875", "square"),
    "Extend": (GREEN, "triangle-up"),
    "Assign": (VIOLET, "diamond"),
}
_WHOM = (
    (words.NEW, "The first interval", "", "recommended_years"),
    (words.IN_SERVICE, "The next interval, after a pass at their age", "next_", "next_years"),
)


def interval_pair(rows: Sequence[Record]) -> Pair:
    """New meters beside those in service, on one scale. Rows are `forecast_intervals` + `label`."""
    advised = ("assigned_years", "recommended_years", "next_years")
    longest = max((row[name] or 0 for row in rows for name in advised), default=0) or 1
    reach = max((row["upper_years"] or row["forecast_years"] or 0 for row in rows), default=0)
    end = 1.08 * min(max(longest, reach), 1.75 * longest)
    x = alt.X("years:Q", title="Years").scale(domain=[0, end], nice=False)
    shortest = min((row["assigned_years"] or longest for row in rows), default=longest)
    if longest > _MOST_ON_A_LINE * shortest:
        ticks = [tick for tick in _TICKS if shortest / 8 <= tick <= end]
        x = alt.X("years:Q", title="Years, on a logarithmic scale").axis(values=ticks, format="~g")
        x = x.scale(type="log", domain=[shortest / 8, end], nice=False, clamp=True)
    return Pair([_intervals(rows, x, end, *whom) for whom in _WHOM])


def _intervals(
    rows: Sequence[Record],
    x: alt.X,
    end: float,
    whom: str,
    subtitle: str,
    prefix: str,
    advised: str,
) -> Chart:
    bands, marks = [], []
    for row in rows:
        decision = row[f"{prefix}decision"]
        estimate, lower, upper = (row[f"{prefix}{n}_years"] for n in ("forecast", "lower", "upper"))
        told = {
            "label": row["label"],
            "assigned": words.years(row["assigned_years"]),
            "forecast": words.forecast(estimate, lower, upper),
            "advice": words.advice(decision, row[advised]),
        }
        if lower is not None:
            high = end if upper is None else min(upper, end)
            bands.append(told | {"years": min(max(lower, 1e-6), 0.98 * end), "high": high})
        places = {
            words.DECISIONS[decision]: row[advised],
            "Forecast": estimate,
            "Assigned": row["assigned_years"],
        }
        marks += [
            told | {"mark": mark, "years": years, "size": 45 if mark == "Forecast" else 150}
            for mark, years in places.items()
            if mark in _MARKS and years is not None and years <= end
        ]
    # One legend for both charts of a pair keeps their rows level.
    used = {words.DECISIONS[row[name]] for row in rows for name in ("decision", "next_decision")}
    shown = {name: s for name, s in _MARKS.items() if name in {"Assigned", "Forecast", *used}}
    shared = {
        "x": x,
        "y": listed([row["label"] for row in rows], 170, cut_middle=True),
        "tooltip": tips(label="Name", assigned="Assigned", forecast="Forecast", advice="Advice"),
    }
    shapes = alt.Scale(domain=list(shown), range=[shape for _, shape in shown.values()])
    points = (
        plot(marks)
        .mark_point(filled=True, opacity=1)
        .encode(
            color=colours("mark", {name: c for name, (c, _) in shown.items()}, columns=3),
            shape=alt.Shape("mark:N", scale=shapes, title=None),
            size=alt.Size("size:Q", scale=None),
            **shared,
        )
    )
    bounds = plot(bands).mark_bar(height=9, color=PALE).encode(x2="high:Q", **shared)
    return finish([bounds, points], whom, subtitle, step=22)


def method_bars(rows: Sequence[Record], assigned: float | None) -> Chart:
    """Each method's interval. Rows have `label`, `years` and `ours`."""
    rows = [row | {"text": words.years(row["years"])} for row in rows]
    reach = [*rows, {"years": assigned or 0, "text": ""}]
    bars = plot(rows).encode(
        x=labelled_bars("years", reach), y=listed([row["label"] for row in rows], 230, grid=False)
    )
    tone = alt.Color(
        "ours:N", scale=alt.Scale(domain=[True, False], range=[BLUE, PALE]), legend=None
    )
    layers = [bars.mark_bar(height=15).encode(color=tone)]
    if assigned:
        layers.append(rule("x", assigned, "", GREY)[0])
    layers.append(bars.mark_text(align="left", dx=5, color=INK, fontSize=12).encode(text="text:N"))
    subtitle = f"The dashed line is the assigned {words.years(assigned)}" if assigned else ""
    return finish(layers, "The interval by each method", subtitle, step=25)


def forecast_history(rows: Sequence[Record]) -> Chart:
    """A batch's rows of `forecast_history`."""
    series = {
        "Forecast": ("forecast_years", BLUE, "circle"),
        "Advised for new meters": ("recommended_years", GREEN, "square"),
        "Advised for meters in service": ("next_years", RED, "triangle-up"),
        "Assigned": ("assigned_years", GREY, "cross"),
    }
    builds = [f"{row['build']}: {row['as_of']}" for row in rows]
    x = alt.X("build:N", title="Build and its date", scale=alt.Scale(domain=builds))
    x = x.axis(labelAngle=0, labelOverlap=True)
    y = alt.Y("years:Q", title="Years")
    bounds = [
        {"build": build, "years": row["lower_years"], "high": row["upper_years"]}
        for build, row in zip(builds, rows, strict=True)
    ]
    lines = plot(
        {"build": build, "series": name, "years": row[column], "text": words.years(row[column])}
        for build, row in zip(builds, rows, strict=True)
        for name, (column, _, _) in series.items()
    ).encode(x=x, y=y, color=colours("series", {name: s[1] for name, s in series.items()}))
    shapes = alt.Scale(domain=list(series), range=[style[2] for style in series.values()])
    layers = [
        plot(bounds).mark_bar(width=12, color=PALE).encode(x=x, y=y, y2="high:Q"),
        lines.mark_point(filled=True, size=80, opacity=1).encode(
            shape=alt.Shape("series:N", scale=shapes, title=None),
            tooltip=tips(build="Build", series="Figure", text="Length"),
        ),
        lines.mark_line(strokeWidth=1.5),
    ]
    return finish(layers, "The forecast over past builds", "Pale bars are its bounds", 220)
