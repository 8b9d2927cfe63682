"""The plan over calendar time."""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Literal

import altair as alt

from dashboards import words
from dashboards.blocks import Chart, Record
from dashboards.charts.style import (
    AMBER,
    BLUE,
    GREEN,
    GREY,
    INK,
    RED,
    colours,
    finish,
    listed,
    plot,
    rule,
    tips,
)

ASSIGNED, PLANNED = "At the assigned intervals", "By the plan"
_SALTIRE = "M-1,-.6L-.6,-1L0,-.4L.6,-1L1,-.6L.4,0L1,.6L.6,1L0,.4L-.6,1L-1,.6L-.4,0Z"
_BAR, _LINE = "M-1.3,-.5H1.3V.5H-1.3Z", "M-1.4,-.15H1.4V.15H-1.4Z"
_DASHED = "M-1.4,-.15H-.3V.15H-1.4ZM.3,-.15H1.4V.15H.3Z"
_Marks = Mapping[str, tuple[str, str]]
_ACTIONS: _Marks = {
    "Sample": (BLUE, "circle"),
    "Verify": (AMBER, "square"),
    "Replace": (RED, _SALTIRE),
}
_SHOWN, _FORECAST = "Shown to hold the target", "Forecast to hold it"
_SPANS: _Marks = {_SHOWN: ("#9ccdbb", _BAR), _FORECAST: ("#dcefe8", _BAR)}
_UNTOUCHED = "If nothing is done"
# A batch that is replaced at once still gets an axis with a few years on it.
_FEWEST_YEARS = 3
# The timeline ends once its rows have this many marks on average: yearly steps would fill it.
_MARKS_A_ROW = 6
# Enough of the past to show when an overdue batch crossed its target.
_PAST_YEARS = 2


def timeline(batches: Sequence[Record], steps: Sequence[Record], as_of: date, years: int) -> Chart:
    """A row for each batch, with its steps over at most so many years.

    Batches have `label`, `shown_until` and `forecast_until`; steps are rows of `plan` with `label`.
    """
    start = _year(as_of)
    last = sorted(_year(step["due_on"]) for step in steps)[: _MARKS_A_ROW * len(batches)][-1]
    end = min(max(last + 0.5, start + _FEWEST_YEARS), start + years)
    x = _calendar(start, end, "top")
    y = listed([row["label"] for row in batches], 220, cut_middle=True)
    spans = [
        {"label": row["label"], "mark": mark, "at": start, "to": min(_year(until), end)}
        | {"what": f"{mark} until {until}"}
        for row in batches
        for mark, until in ((_FORECAST, row["forecast_until"]), (_SHOWN, row["shown_until"]))
        if until is not None and until > as_of
    ]
    marks = {**_ACTIONS, **_SPANS}
    bars = plot(spans).mark_bar(height=11)
    layers = [
        bars.encode(
            x=x,
            x2="to:Q",
            y=y,
            color=_colour(marks),
            tooltip=tips(label="Batch", what="Left alone"),
        ),
        _step_marks([step for step in steps if _year(step["due_on"]) <= end], marks).encode(
            x=x, y=y
        ),
        rule("x", start + 1, "", GREY)[0],
    ]
    subtitle = "Large marks are next steps, small ones the likely course. Dashed: a year from now"
    return finish(layers, "When each batch needs what", subtitle, step=22)


def outlook(
    days: Sequence[Record],
    steps: Sequence[Record],
    target: float,
    shown_until: date | None,
    as_of: date,
) -> Chart:
    """A batch's rows of `batch_outlook` and of `plan`."""
    start, allowed = max(_year(days[0]["day"]), _year(as_of) - _PAST_YEARS), 1 - target
    last = max((_year(step["due_on"]) for step in steps), default=math.inf)
    end = min(_year(days[-1]["day"]), max(last + 2, _year(as_of) + 2 * _FEWEST_YEARS))
    today = next((row for row in days if row["day"] >= as_of), days[-1])
    top = min(1, max(3 * allowed, 1.6 * today["out_of_limits"], *_planned(days, 1.15)))
    x = _calendar(start, end)
    y = alt.Y("share:Q", title="Share out of limits").axis(format=".2~%")
    y = y.scale(domain=[0, top], nice=False)
    lines = {_UNTOUCHED: "out_of_limits", PLANNED: "planned"}
    marks = {_UNTOUCHED: (INK, _DASHED), PLANNED: (GREEN, _LINE), **_ACTIONS}
    band = [{"at": _year(row["day"]), "share": row["low"], "high": row["high"]} for row in days]
    layers = [plot(band).mark_area(color=BLUE, opacity=0.13, clip=True).encode(x, y, y2="high:Q")]
    for (name, column), dash in zip(lines.items(), ([6, 3], [1, 0]), strict=True):
        rows = [
            {"at": _year(row["day"]), "share": row[column], "mark": name}
            for row in days
            if row[column] is not None
        ]
        line = plot(rows).mark_line(strokeWidth=2.2, strokeDash=dash, clip=True)
        layers.append(line.encode(x, y, color=_colour(marks)))
    over = today["out_of_limits"] > allowed
    layers += rule("y", allowed, f"Allowed: {words.level(allowed)}", RED, right=over)
    if days[0]["day"] < as_of:
        past = plot([{"at": start - 1, "to": _year(as_of)}]).mark_rect(
            color=GREY, opacity=0.12, clip=True
        )
        layers.append(past.encode(x, x2="to:Q"))
    if shown_until is not None and start < _year(shown_until) <= end:
        late = _year(shown_until) > start + 0.75 * (end - start)
        mark = plot([{"at": _year(shown_until)}]).encode(x)
        layers += [
            mark.mark_rule(color=INK, strokeDash=[1, 3]),
            mark.mark_text(
                text=f"Shown to hold until {shown_until}",
                y=9,
                align="right" if late else "left",
                dx=-5 if late else 5,
                color=INK,
            ),
        ]
    shown: list[Record] = [step | {"share": 0} for step in steps if _year(step["due_on"]) <= end]
    stems = plot(
        {"at": _year(s["due_on"]), "mark": words.ACTIONS[s["action"]], "share": 0, "to": allowed}
        for s in shown
    )
    layers.append(stems.mark_rule(opacity=0.4).encode(x, y, y2="to:Q", color=_colour(marks)))
    layers.append(_step_marks(shown, marks, later_size=100).encode(x, y))
    subtitle = "Of the meters in service. Blue band: the bounds, if nothing is done"
    subtitle += ". Grey: the past" * (days[0]["day"] < as_of)
    return finish(layers, "Out of limits over the years", subtitle, 280)


def by_year(years: Sequence[Record], title: str, measure: str, subtitle: str) -> Chart:
    """Two bars for each `year`: `assigned` in grey where it is known, and `plan`."""
    series = {ASSIGNED: ("assigned", "#c3ccd5"), PLANNED: ("plan", BLUE)}
    series = {name: each for name, each in series.items() if years[0][each[0]] is not None}
    bars = [
        {"year": row["year"], "series": name, "value": row[key], "text": words.expected(row[key])}
        for row in years
        for name, (key, _) in series.items()
    ]
    layer = (
        plot(bars)
        .mark_bar()
        .encode(
            x=alt.X("year:O", title=None).axis(labelAngle=0, labelOverlap=True, labelSeparation=6),
            xOffset=alt.XOffset("series:N", scale=alt.Scale(domain=list(series))),
            y=alt.Y("value:Q", title=measure, stack=None).axis(format=",~f"),
            color=colours("series", {name: colour for name, (_, colour) in series.items()}),
            tooltip=tips(year="Year", series="Series", text=measure),
        )
    )
    return finish([layer], title, subtitle, 220)


def _planned(days: Sequence[Record], room: float) -> list[float]:
    return [room * row["planned"] for row in days if row["planned"] is not None]


def _step_marks(steps: Sequence[Record], marks: _Marks, later_size: int = 55) -> alt.Chart:
    # Of two later steps on one day, such as a failing sample and the replacement, the last shows.
    in_order = sorted(steps, key=lambda step: step["step"])
    apart = {(step.get("label"), step["due_on"], step["step"] == 1): step for step in in_order}
    rows = [
        {
            **{name: step[name] for name in ("label", "share") if name in step},
            "at": _year(step["due_on"]),
            "mark": words.ACTIONS[step["action"]],
            "size": 150 if step["step"] == 1 else later_size,
            "what": f"{words.ACTIONS[step['action']]} {words.counted(step['meters'], 'meter')}",
            "due": str(step["due_on"]),
            "cost": step["cost_text"],
        }
        for step in apart.values()
    ]
    shapes = alt.Scale(domain=list(marks), range=[shape for _, shape in marks.values()])
    return (
        plot(rows)
        .mark_point(filled=True, opacity=1)
        .encode(
            color=_colour(marks),
            shape=alt.Shape("mark:N", scale=shapes, title=None),
            size=alt.Size("size:Q", scale=None),
            tooltip=tips(what="Step", due="By", cost="Cost"),
        )
    )


def _colour(marks: _Marks) -> alt.Color:
    palette = {name: colour for name, (colour, _) in marks.items()}
    return colours("mark", palette, symbolSize=130, symbolOpacity=1, labelOffset=7)


def _calendar(start: float, end: float, side: Literal["top", "bottom"] = "bottom") -> alt.X:
    """An axis of years, with a tick on each 1 January, or on every second one."""
    ticks = list(range(math.ceil(start), math.floor(end) + 1, 1 if end - start < 14 else 2))
    scale = alt.Scale(domain=[start - 0.012 * (end - start), end], nice=False, zero=False)
    axis = alt.Axis(
        values=ticks, tickCount=len(ticks) + 1, format="d", labelFlush=False, orient=side
    )
    return alt.X("at:Q", title=None, scale=scale, axis=axis)


def _year(day: date) -> float:
    """A date as a year with its fraction, which no browser's time zone can shift."""
    return day.year + (day.timetuple().tm_yday - 1) / 365.25
