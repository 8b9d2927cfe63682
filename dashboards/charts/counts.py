"""Charts of counts, ratios and spreads."""

from collections.abc import Mapping, Sequence

import altair as alt

from dashboards import words
from dashboards.blocks import Chart, Record
from dashboards.charts.style import (
    BLUE,
    GREY,
    INK,
    PALE,
    RED,
    colours,
    finish,
    labelled_bars,
    listed,
    plot,
    rule,
    tips,
)


def paired_bars(
    rows: Sequence[Record], series: Mapping[str, str], title: str, measure: str, subtitle: str = ""
) -> Chart:
    """Two bars for each `year`: the first hollow, the second solid. `series` names two columns."""
    bars = [
        {"year": str(r["year"]), "series": name, "value": r[key], "text": words.count(r[key])}
        for r in rows
        for key, name in series.items()
    ]
    names, order = list(series.values()), [str(row["year"]) for row in rows]
    layer = (
        plot(bars)
        .mark_bar(stroke=INK, strokeWidth=0.8)
        .encode(
            x=alt.X("year:N", title=None, scale=alt.Scale(domain=order)).axis(
                labelAngle=0, labelOverlap=True
            ),
            xOffset=alt.XOffset("series:N", scale=alt.Scale(domain=names)),
            y=alt.Y("value:Q", title=measure, stack=None).axis(format=",~f", tickMinStep=1),
            color=colours("series", dict(zip(names, ("#eef1f4", BLUE), strict=True))),
            tooltip=tips(year="When", series="By", text=measure),
        )
    )
    return finish([layer], title, subtitle, 230)


def bars(
    rows: Sequence[Record], title: str, measure: str, subtitle: str = "", room: int = 260
) -> Chart:
    """A bar for each row of `label`, `value` and `text`. Labels are cut to `room` pixels."""
    base = plot(row | {"end": max(row["value"], 0)} for row in rows).encode(
        y=listed([row["label"] for row in rows], room, grid=False),
        tooltip=tips(label="Name", text=measure),
    )
    tone = alt.when("datum.value < 0").then(alt.value(RED)).otherwise(alt.value(BLUE))
    layers = [
        base.mark_bar(height=14).encode(x=labelled_bars("value", rows), color=tone),
        base.mark_text(align="left", dx=5, color=INK, fontSize=12).encode(x="end:Q", text="text:N"),
    ]
    return finish(layers, title, subtitle, step=23)


def ranges(
    rows: Sequence[Record], title: str, measure: str, subtitle: str, mark: float, end: float
) -> Chart:
    """A dot at each `value`, a bar from `low` to `high`, and a line at `mark`; cut off at `end`."""
    x = alt.X("value:Q", title=measure).scale(domain=[0, end], nice=False)
    base = plot(rows).encode(
        y=listed([row["label"] for row in rows], 240), tooltip=tips(label="Name", text=measure)
    )
    layers = [
        base.mark_circle(color=BLUE, size=90, opacity=1, clip=True).encode(x=x),
        base.mark_bar(height=10, color=BLUE, opacity=0.3, clip=True).encode(x="low:Q", x2="high:Q"),
        rule("x", mark, "")[0],
    ]
    return finish(layers, title, subtitle, step=28)


def trend(rows: Sequence[Record], end: float, title: str, along: str, measure: str) -> Chart:
    """The rows of `ranges` from left to right, about a line at 1; cut off at `end`."""
    x = alt.X("label:N", title=along, scale=alt.Scale(domain=[row["label"] for row in rows]))
    y = alt.Y("value:Q", title=measure).scale(domain=[0, end], nice=False).axis(tickCount=4)
    base = plot(rows).encode(
        x=x.axis(labelAngle=0, labelOverlap=True), tooltip=tips(label="Year", text=measure)
    )
    layers = [
        base.mark_circle(color=BLUE, size=70, opacity=1, clip=True).encode(y=y),
        base.mark_bar(width=10, color=BLUE, opacity=0.3, clip=True).encode(y="low:Q", y2="high:Q"),
        rule("y", 1, "")[0],
    ]
    return finish(layers, title, height=150)


def boxes(rows: Sequence[Record], title: str, measure: str) -> Chart:
    """Box plots by `age`, from `least`, `low`, `median`, `high` and `most`."""
    ages = [row["age"] for row in rows]
    base = plot(rows).encode(
        x=alt.X("age:N", title="Age, completed years").scale(domain=ages).axis(labelAngle=0),
        tooltip=tips(age="Age", readings="Test points", told="Median"),
    )
    layers = [
        base.mark_rule(color=GREY).encode(y=alt.Y("least:Q", title=measure), y2="most:Q"),
        base.mark_bar(width=16, color=PALE, stroke=BLUE).encode(y="low:Q", y2="high:Q"),
        base.mark_tick(color=INK, size=16, thickness=2, opacity=1).encode(y="median:Q"),
        *rule("y", 0, "At the limit", RED),
    ]
    return finish(
        layers, title, "Box: the middle half. Whiskers: all but the outer 5% at each end", 260
    )


def instrument_errors(rows: Sequence[Record], *, lower: bool, upper: bool) -> Chart:
    """One instrument's worst error at each verification: `day`, `share`, `result` and `text`.

    `lower` and `upper` say on which sides it has a limit.
    """
    reach = 1.1 * max(1.15, *(abs(row["share"]) for row in rows))
    base = plot(rows).encode(
        x=alt.X("day:T", title=None).scale(type="utc", padding=20),
        y=alt.Y("share:Q", title="Worst error, as a share of the limit")
        .scale(domain=[-reach, reach], nice=False)
        .axis(format=".0%"),
    )
    shapes = alt.Scale(domain=["Pass", "Fail"], range=["circle", "cross"])
    layers = [
        base.mark_line(color=GREY),
        base.mark_point(filled=True, size=110, opacity=1).encode(
            color=colours("result", {"Pass": BLUE, "Fail": RED}),
            shape=alt.Shape("result:N", scale=shapes, title=None),
            tooltip=tips(text="Verification"),
        ),
        *(rule("y", 1, "Upper limit", RED) if upper else ()),
        *(rule("y", -1, "Lower limit", RED) if lower else ()),
    ]
    return finish(layers, "Its error at each verification", height=220)
