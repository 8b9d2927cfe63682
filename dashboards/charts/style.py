"""The look of all charts. A series differs by its shape, dash or place, never by colour alone."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import altair as alt
from altair.utils.schemapi import disable_debug_mode

from dashboards.blocks import Chart, Record

INK, GREY, BLUE, PALE = "#1d2733", "#8a96a3", "#1f5f99", "#b9d3ea"
RED, GREEN, VIOLET, AMBER = "#b8400b", "#0a7355", "#7446a8", "#b97900"
SERIES = (BLUE, RED, GREEN, VIOLET, AMBER, INK, "#c2478f", "#3a9bb5")
DASHES = ([1, 0], [8, 4], [2, 3], [10, 3, 2, 3], [4, 4], [14, 4], [1, 5], [6, 2, 2, 2, 2, 2])

REPORT_FONT = "Arial, Helvetica, sans-serif"
_TEXT = {"labelFontSize": 12, "titleFontSize": 12, "labelColor": INK, "titleColor": INK}
_CONFIG = {
    "font": f"Source Sans, {REPORT_FONT}",  # the first is the dashboard's own
    "background": "white",
    "view": {"stroke": None},
    "title": {
        "anchor": "start",
        "fontSize": 15,
        "color": INK,
        "subtitleColor": "#566270",
        "subtitleFontSize": 12,
        "limit": 850,
        "offset": 8,
    },
    "text": {"fontSize": 12},
    "axis": {
        **_TEXT,
        "titleFontWeight": "normal",
        "gridColor": "#e9edf1",
        "domainColor": GREY,
        "tickColor": GREY,
    },
    "axisQuantitative": {"tickCount": 6},
    "legend": {**_TEXT, "orient": "top", "title": None, "labelLimit": 300, "columnPadding": 14},
}


# Checking each object against Vega-Lite's schema would take most of a page's time. Tests do it.
disable_debug_mode()
alt.data_transformers.consolidate_datasets = False


def plot(rows: Iterable[Record]) -> alt.Chart:
    """A layer with its own rows."""
    return alt.Chart({"values": list(rows)})


def rule(
    axis: str, at: float, label: str, colour: str = INK, row: int = 0, *, right: bool = False
) -> list[alt.Chart]:
    """A dashed line across the chart, named in place.

    `row` keeps upright ones' names apart, and `right` names a level one at its right end.
    """
    line = plot([{"at": at, "label": label}]).encode(**{axis: "at:Q"})
    style: dict[str, Any] = {"align": "left", "dx": 4, "color": colour, "fontSize": 12}
    if axis == "x":
        name = line.mark_text(y="height", dy=-9 - 15 * row, **style)
    elif right:
        style |= {"align": "right", "dx": -4}
        name = line.mark_text(x="width", dy=-8, **style)
    else:
        name = line.mark_text(x=0, dy=-8, **style)
    return [line.mark_rule(strokeDash=[5, 4], color=colour), name.encode(text="label:N")]


def colours(field: str, palette: Mapping[str, str], **legend: Any) -> alt.Color:
    """Series in their own colours, with a legend in the palette's order."""
    scale = alt.Scale(domain=list(palette), range=list(palette.values()))
    return alt.Color(f"{field}:N", scale=scale, legend=alt.Legend(**legend), title=None)


def listed(
    labels: Sequence[str], limit: int = 190, *, grid: bool = True, cut_middle: bool = False
) -> alt.Y:
    """An axis with a row for each `label`, in this order."""
    axis = alt.Axis(labelLimit=limit, ticks=False, domain=False, grid=grid, labelPadding=8)
    if cut_middle:  # A batch's name comes last, and is what tells the rows of one model apart.
        axis.labelExpr = "truncate(datum.label, 24, 'center')"
    return alt.Y("label:N", scale=alt.Scale(domain=list(labels)), axis=axis, title=None)


def labelled_bars(field: str, rows: Sequence[Record]) -> alt.X:
    """The scale of bars whose `text` gives their value: no axis, and room for that text."""
    least, most = (pick(0, *(row[field] for row in rows)) for pick in (min, max))
    room = (0.1 + 0.016 * max(len(row["text"]) for row in rows)) * (most - least or 1)
    scale = alt.Scale(domain=[least, most + room], nice=False)
    # With no axis at all, Vega-Lite cannot add a layer that has one.
    axis = alt.Axis(labels=False, ticks=False, domain=False, grid=False, title=None)
    return alt.X(f"{field}:Q", scale=scale, axis=axis, stack=None)


def tips(**titles: str) -> list[alt.Tooltip]:
    """A tooltip of fields that are already words."""
    return [alt.Tooltip(f"{field}:N", title=title) for field, title in titles.items()]


def finish(
    layers: Sequence[Any], title: str, subtitle: str = "", height: int = 260, step: int = 0
) -> Chart:
    """The layers as one chart. With `step`, it is that high for each row that it lists."""
    heading = alt.Title(title, subtitle=subtitle) if subtitle else alt.Title(title)
    chart = alt.layer(*layers, title=heading, height=alt.Step(step) if step else height)
    spec = chart.to_dict(validate=False)
    autosize = {"type": "fit-x", "contains": "padding"}
    return Chart(spec | {"config": _CONFIG, "autosize": autosize}, f"{title}. {subtitle}".strip())
