"""Data quality: what became of every row."""

import streamlit as st

from dashboards import lists
from dashboards.app.build import Build
from dashboards.app.drawing import draw, draw_list
from dashboards.blocks import Heading, Text
from dashboards.sections import quality
from dashboards.sections.groups import simulated_notice
from dashboards.source import FLEET

_MOST_FILES = 50


def show(build: Build) -> None:
    """The page."""
    reasons = build.ask(quality.reasons, FLEET)
    draw(*build.ask(simulated_notice, FLEET), *build.ask(quality.accounts, FLEET), *reasons)
    draw(Text(build.ask(quality.spans, FLEET)), Heading("Files"))
    draw(*build.ask(quality.files, FLEET, _MOST_FILES))
    with st.expander("How each file was read"):
        draw(*build.ask(quality.readings, _MOST_FILES))
    draw(Heading("Quarantined rows"))
    if reasons:
        draw(Text("Correct them in their file, and run it again."))
        draw_list(build, lists.QUARANTINE, FLEET)
    else:
        draw(Text("No row was set aside."))
    draw(*build.ask(quality.warnings, FLEET), *build.ask(quality.validations))
    checks = st.expander("Every check", key="every_check", on_change="rerun")
    if checks.open:
        with checks:
            draw_list(build, lists.VALIDATIONS, FLEET)
