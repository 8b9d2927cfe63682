"""Intervals: which to extend, keep or shorten, for new meters and for those in service."""

import streamlit as st

from dashboards import source, words
from dashboards.app import selection
from dashboards.app.build import Build
from dashboards.app.drawing import draw, draw_list, offer_reports
from dashboards.blocks import Block, Heading, Text, capped
from dashboards.lists import advice
from dashboards.sections import changes, decisions
from dashboards.sections.groups import groups, simulated_notice
from dashboards.source import FLEET, Scope, Source

NO_BATCHES = Text(
    "No batch has records up to this build's date. Data quality says what became of each file.",
    "info",
)
_SHOWN = {"": "Most urgent", "shorten": "Shorten", "replace": "Repair or replace"} | words.DECISIONS
_MOST = 20


def show(build: Build) -> None:
    """The page."""
    if not build.ask(source.models):
        draw(NO_BATCHES)
        return
    draw(*build.ask(simulated_notice, FLEET))
    top = st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        decision = st.segmented_control(
            "Show", list(_SHOWN), default="", required=True, format_func=_SHOWN.__getitem__
        )
        by = st.segmented_control("By", ["Batch", "Model"], default="Batch", required=True)
        model = selection.choose_model(build)
    scope, whole = Scope(model), by == "Model"
    with top:
        draw(*build.ask(decisions.headline, scope))
    draw(*build.ask(_urgent, scope, whole, decision or ""))
    draw(*build.ask(decisions.workload, scope), *build.ask(changes.since_last_build, scope))
    if not model:
        draw(*build.ask(decisions.channels))
    draw(Heading("Every model" if whole else "Every batch"))
    draw_list(build, advice.MODELS if whole else advice.BATCHES, scope)
    offer_reports(build, scope, "this model" if model else "the fleet")


def _urgent(source: Source, scope: Scope, whole: bool, decision: str) -> list[Block]:
    rows, total = groups(source, scope, _MOST, whole=whole, decision=decision)
    if not rows:
        by_batch = " Replacement is judged by batch." * (whole and decision == "replace")
        return [Text(f"No {'model' if whole else 'batch'} gets this advice.{by_batch}", "info")]
    rest = "They need action first; the list at the foot of the page has the rest."
    return [
        *decisions.picture(rows),
        decisions.listing(rows),
        *capped(len(rows), total, "models" if whole else "batches", rest),
    ]
