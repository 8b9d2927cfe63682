"""Batch: the case for one decision."""

from dashboards import words
from dashboards.app import selection
from dashboards.app.build import Build
from dashboards.app.drawing import draw, offer_reports
from dashboards.blocks import Text
from dashboards.pages.decisions import NO_BATCHES
from dashboards.sections import batch
from dashboards.sections.groups import group, groups, simulated_notice
from dashboards.source import FLEET, Scope

_SECTIONS = (
    batch.curve,
    batch.errors,
    batch.methods,
    batch.schedule,
    batch.backtest,
    batch.past_builds,
)


def show(build: Build) -> None:
    """The page; with nothing selected, the batch that needs action first."""
    scope = selection.selected(build)
    if len(selection.in_address()) > len(list(filter(None, (scope.model, scope.batch)))):
        draw(Text("This build does not have the batch that the link names.", "warning"))
    if scope.model is None:
        urgent, _ = build.ask(groups, FLEET, 1)
        if not urgent:
            draw(NO_BATCHES)
            return
        scope = Scope(urgent[0]["model"], urgent[0]["batch"])
    selection.choose(build, scope, words.WHOLE_MODEL)
    row = build.ask(group, scope)
    draw(*build.ask(simulated_notice, scope), *batch.verdict(row))
    for section in _SECTIONS:
        draw(*build.ask(section, row))
    offer_reports(build, Scope(scope.model), "this model")
