"""Plan: what to do in the next twelve months, and what it costs."""

import streamlit as st

from dashboards import source
from dashboards.app import selection
from dashboards.app.build import Build
from dashboards.app.drawing import draw, draw_list, offer_reports, offer_work_orders
from dashboards.blocks import Heading, Text
from dashboards.lists import advice
from dashboards.pages.intervals import NO_BATCHES
from dashboards.planning.agenda import why_no_plan
from dashboards.sections import batch_plan, changes, decisions, plan
from dashboards.sections.groups import simulated_notice
from dashboards.source import FLEET, Scope

_MOST_STEPS, _MOST_APPROVALS = 20, 10
_ORDERS = (
    "The work orders list each meter to visit, with the samples drawn. "
    "`metrolife plan --output orders.csv` writes the same, and `--until` sets another period."
)


def show(build: Build) -> None:
    """The page; where there is no plan, the count of each decision on intervals."""
    if not build.ask(source.models):
        draw(NO_BATCHES)
        return
    draw(*build.ask(simulated_notice, FLEET))
    with st.sidebar:
        scope = Scope(selection.choose_model(build))
    draw(*build.ask(plan.headline, scope))
    if build.ask(why_no_plan, scope):
        draw(Heading("Intervals"), *build.ask(decisions.headline, scope))
        draw(Text("The Intervals page has the advice for each batch."))
    else:
        draw(*build.ask(plan.timeline, scope), *build.ask(plan.against_today, scope))
        draw(*build.ask(plan.coming_steps, scope, _MOST_STEPS))
        offer_work_orders(build, scope)
        draw(Text(_ORDERS, "note"))
        draw(*build.ask(plan.approvals, scope, _MOST_APPROVALS))
        draw(
            *build.ask(batch_plan.lot_decisions, scope), *build.ask(changes.since_last_build, scope)
        )
        draw(Heading("Every step"))
        draw_list(build, advice.PLAN, scope)
    offer_reports(build, scope, "this model" if scope.model else "the fleet")
