"""Reliability over age, and errors against their limits."""

from collections.abc import Mapping, Sequence

import altair as alt

from dashboards import words
from dashboards.blocks import Chart, Record
from dashboards.charts.style import (
    BLUE,
    DASHES,
    GREY,
    INK,
    RED,
    SERIES,
    colours,
    finish,
    plot,
    rule,
    tips,
)

_CLOCKS = {"new": "Age, years", "last_verification": "Years since the last verification"}


def _share(floor: float) -> alt.Y:
    scale = alt.Scale(domain=[max(floor, 0), 1], nice=False)
    return alt.Y("reliability:Q", title="Share within limits", scale=scale).axis(format=".2~%")


def reliability(curve: Sequence[Record], observed: Sequence[Record], group: Record) -> Chart:
    """A fitted curve with its band. `group` is its row of intervals, with `target`."""
    target, assigned = group["target"], group["assigned_years"]
    lowest = min((row["reliability"] for row in observed), default=1)
    floor = min(1 - 3 * (1 - target), lowest - 0.1 * (1 - lowest))
    x, y = alt.X("years:Q", title=_CLOCKS[group["counted_from"]]).scale(nice=False), _share(floor)
    fitted = plot(
        {k: row[k] for k in ("years", "reliability", "low", "high")} for row in curve
    ).encode(x=x)
    points = [
        {
            "years": row["years"],
            "reliability": row["reliability"],
            "tested": row["tested"],
            "when": words.years(row["years"]),
            "share": words.percent(row["reliability"]),
            "counts": f"{row['failed']:,} of {row['tested']:,}",
        }
        for row in observed
    ]
    layers = [
        fitted.mark_line(color=BLUE, strokeWidth=2.5, clip=True).encode(y=y),
        fitted.mark_area(color=BLUE, opacity=0.18, clip=True).encode(y="low:Q", y2="high:Q"),
        *rule("y", target, f"Target {words.level(target)}", RED),
        *(rule("x", assigned, f"Assigned: {words.years(assigned)}") if assigned else ()),
        plot(points)
        .mark_circle(color=INK, opacity=0.75)
        .encode(
            x=x,
            y=y,
            size=alt.Size("tested:Q", scale=alt.Scale(range=[20, 220]), legend=None),
            tooltip=tips(when="At", share="Within limits", counts="Failed"),
        ),
    ]
    if (forecast := group["forecast_years"]) is not None and forecast <= curve[-1]["years"]:
        late = forecast > 0.8 * curve[-1]["years"]
        crossing = plot([{"years": forecast, "reliability": target}]).encode(x=x, y=y)
        layers += [
            crossing.mark_point(shape="diamond", filled=True, size=130, color=BLUE, opacity=1),
            crossing.mark_text(
                text=f"Forecast: {words.years(forecast)}",
                align="right" if late else "left",
                dx=-8 if late else 8,
                dy=14 if late else -11,
                color=BLUE,
                fontSize=12,
                fontWeight="bold",
            ),
        ]
    subtitle = "Line: the forecast. Band: its bounds. Dots: observed, larger where more were tested"
    return finish(layers, "Reliability over time", subtitle, 280)


def overlaid(
    curves: Mapping[str, Sequence[Record]], counted_from: str, targets: Sequence[float]
) -> Chart:
    """Up to eight curves by name, each with its own colour and dash."""
    names, floor = list(curves), 1 - 4 * (1 - min(targets))
    rows = [
        {"name": name, "years": row["years"], "reliability": row["reliability"]}
        for name, curve in curves.items()
        for row, before in zip(curve, [curve[0], *curve], strict=False)
        if before["reliability"] >= floor
    ]
    dashes = alt.Scale(domain=names, range=DASHES[: len(names)])
    legend = {
        "orient": "right",
        "direction": "vertical",
        "symbolType": "stroke",
        "symbolSize": 900,
        "symbolStrokeWidth": 2,
    }
    lines = (
        plot(rows)
        .mark_line(strokeWidth=2.2, clip=True)
        .encode(
            x=alt.X("years:Q", title=_CLOCKS[counted_from]).scale(nice=False),
            y=_share(floor),
            color=colours("name", dict(zip(names, SERIES, strict=False)), **legend),
            strokeDash=alt.StrokeDash("name:N", scale=dashes, title=None),
            tooltip=tips(name="Curve"),
        )
    )
    start = "from new" if counted_from == "new" else "after a verification"
    layers = [
        lines,
        *(part for t in targets for part in rule("y", t, f"Target {words.level(t)}", right=True)),
    ]
    return finish(layers, f"Reliability {start}", "The later a curve falls, the better", 300)


def errors(
    title: str,
    observed: Sequence[Record],
    projected: Sequence[Record],
    limit: float | tuple[float | None, float | None] | None,
) -> Chart:
    """The mean error and its spread by age. Rows have `age`, `mean`, `low` and `high`.

    `limit` is a symmetric one, or the lower and the upper, of which one may be None.
    """
    sides = limit if isinstance(limit, tuple) else (-limit, limit) if limit else ()
    limits = [side for side in sides if side is not None]
    widest = max(map(abs, limits), default=0)
    edges = [row[side] for row in observed for side in ("low", "mean", "high") if row[side]]
    least, most = (pick([0, *edges, *limits]) for pick in (min, max))
    if widest:  # A few stopped meters must not squeeze the limits into one line.
        reach = max(4 * widest, *(1.1 * abs(row["mean"]) for row in observed))
        least, most = max(least, -reach), min(most, reach)
    room = 0.13 * (most - least) or 1
    x = alt.X("age:Q", title="Age, years").scale(nice=False, zero=True, padding=8)
    y = alt.Y("mean:Q", title="Error (the limit's unit, usually %)")
    y = y.scale(domain=[least - room / 2, most + room], nice=False)
    seen, trend = plot(observed).encode(x=x), plot(projected or observed).encode(x=x)
    colour, opacity = (BLUE, 0.2) if projected else (GREY, 0.12)
    layers = [
        trend.mark_line(color=BLUE, strokeWidth=1, clip=True).encode(y=y),
        trend.mark_area(clip=True, color=colour, opacity=opacity).encode(y="low:Q", y2="high:Q"),
        seen.mark_rule(color=BLUE, strokeWidth=2, clip=True).encode(y="low:Q", y2="high:Q"),
        seen.mark_circle(color=INK, size=50, opacity=1).encode(y=y, tooltip=tips(told="Errors")),
    ]
    for edge in limits:
        layers += rule("y", edge, f"Limit {edge:+g}", RED)
    return finish(layers, title, height=220)
