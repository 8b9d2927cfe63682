"""Manufacturers: who does better than the fleet, and what goes wrong."""

import streamlit as st

from dashboards.app import selection
from dashboards.app.build import Build
from dashboards.app.drawing import draw, offer_reports
from dashboards.blocks import Heading, Text
from dashboards.sections import factors, makers
from dashboards.sections.groups import simulated_notice
from dashboards.source import FLEET, Scope


def show(build: Build) -> None:
    """The page."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        scope = Scope(makers=selection.choose_manufacturer(build))
        if scope.makers:
            offer_reports(build, scope, "it alone")
    draw(*build.ask(simulated_notice, scope), *build.ask(makers.ranking, scope))
    draw(Heading("Models side by side"))
    if models := build.ask(makers.models_with_curves, FLEET):
        chosen = st.multiselect(
            "Curves to compare",
            models,
            build.ask(makers.models_with_curves, scope)[:6],
            max_selections=makers.MOST_CURVES,
            filter_mode="contains",
        )
        draw(*build.ask(makers.curves, chosen))
    else:
        draw(Text("No model has enough verifications for a reliability curve."))
    draw(*build.ask(factors.trends, scope), *build.ask(factors.effects, scope))
    draw(*build.ask(makers.outliers, scope), *build.ask(makers.causes, scope))
