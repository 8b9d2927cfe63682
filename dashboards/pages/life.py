"""Remaining life: what comes due when."""

from datetime import date

import streamlit as st

from dashboards.app import selection
from dashboards.app.build import Build
from dashboards.app.drawing import draw, draw_list
from dashboards.blocks import Text
from dashboards.lists import advice
from dashboards.sections import life
from dashboards.sections.groups import simulated_notice
from dashboards.source import Scope


def show(build: Build) -> None:
    """The page. Only the open tab is computed."""
    scope = selection.selected(build)
    selection.choose(build, scope, "All batches", "All models")
    draw(*build.ask(simulated_notice, scope))
    views = {
        "What comes due": _due,
        "List of meters": _list,
        "One instrument": _instrument,
        "Margins": _margins,
    }
    tabs = st.tabs(list(views), key="life_tab", on_change="rerun")
    for tab, view in zip(tabs, views.values(), strict=True):
        if tab.open:
            with tab:
                view(build, scope)


def _due(build: Build, scope: Scope) -> None:
    draw(*build.ask(life.coming_due, scope), *build.ask(life.by_batch, scope))


def _list(build: Build, scope: Scope) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        basis = st.segmented_control(
            "Due by",
            ["The forecast", "The assigned interval"],
            default="The forecast",
            required=True,
        )
        until = st.date_input(
            "On or before", None, date(1950, 1, 1), date(2200, 1, 1), format="YYYY-MM-DD", width=200
        )
    draw_list(build, advice.meters(by_forecast=basis == "The forecast"), scope, until=until)


def _instrument(build: Build, _: Scope) -> None:
    serial = st.text_input(
        "Serial number", max_chars=100, placeholder="Type it and press Enter", width=400
    )
    if serial.strip():
        draw(*build.ask(life.instrument, serial))
    else:
        draw(
            Text(
                "Every model is searched. Case, spaces and look-alike letters do not matter.",
                "note",
            )
        )


def _margins(build: Build, scope: Scope) -> None:
    draw(*build.ask(life.margins, scope))
