"""Data quality: what became of every row and meter, and what the checks found."""

import streamlit as st

from dashboards.app.build import Build
from dashboards.app.drawing import draw, draw_list
from dashboards.blocks import Heading, Text
from dashboards.lists import evidence
from dashboards.sections import accounts, checks, quality
from dashboards.sections.groups import simulated_notice
from dashboards.source import FLEET

_MOST_FILES = 50


def show(build: Build) -> None:
    """The page."""
    reasons = build.ask(quality.reasons, FLEET)
    draw(*build.ask(simulated_notice, FLEET), Heading("Rows of the published build"))
    draw(*build.ask(quality.accounts, FLEET), *reasons)
    draw(Text(build.ask(quality.spans, FLEET)), Heading("Files"))
    draw(*build.ask(quality.files, FLEET, _MOST_FILES))
    with st.expander("How each file was read"):
        draw(*build.ask(quality.readings, _MOST_FILES))
    draw(Heading("Quarantined rows"))
    if reasons:
        draw(Text("Correct them in their file, and run it again."))
        draw_list(build, evidence.QUARANTINE, FLEET)
    else:
        draw(Text("No row was set aside."))
    draw(*build.ask(accounts.meters, FLEET), Heading("Warnings"))
    kinds, kind = build.ask(accounts.warning_kinds), None
    if len(kinds) > 1:
        kind = st.selectbox(
            "Kind",
            list(kinds),
            None,
            lambda name: f"{name} ({kinds.get(name, 0):,})",
            placeholder="All kinds",
            width=380,
        )
    draw(*build.ask(accounts.warnings, FLEET, kind), *build.ask(checks.found, FLEET))
    if build.ask(checks.broken_rows):
        with st.expander("Rows that broke a check, up to 1,000 for each"):
            draw_list(build, evidence.CHECK_FAILURES, FLEET)
    every = st.expander("Every check", key="every_check", on_change="rerun")
    if every.open:
        with every:
            draw_list(build, evidence.VALIDATIONS, FLEET)
