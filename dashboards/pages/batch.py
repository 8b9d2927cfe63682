"""Batch: one batch's plan, then the evidence and its intervals."""

from dashboards import words
from dashboards.app import selection
from dashboards.app.build import Build
from dashboards.app.drawing import draw, offer_lot_report, offer_reports
from dashboards.blocks import Heading, Text
from dashboards.pages import trial
from dashboards.pages.intervals import NO_BATCHES
from dashboards.planning.agenda import why_no_plan
from dashboards.sections import accounts, batch, batch_plan, plan
from dashboards.sections.groups import group, groups, simulated_notice
from dashboards.source import FLEET, Scope, Source

_EVIDENCE = (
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
        scope = build.ask(_most_urgent)
    if scope.model is None:
        draw(NO_BATCHES)
        return
    selection.choose(build, scope, words.WHOLE_MODEL)
    draw(*build.ask(simulated_notice, scope))
    if scope.batch:
        _plan(build, scope)
    else:
        draw(*build.ask(plan.headline, scope), *build.ask(accounts.warnings_on, scope))
        draw(*build.ask(plan.timeline, scope))
    draw(*build.ask(batch_plan.lot_decisions, scope))
    if scope.batch and build.ask(_under_a_scheme, scope):
        offer_lot_report(build, scope)
    draw(*build.ask(accounts.meters, scope))
    row = build.ask(group, scope)
    draw(Heading("Intervals"), *batch.verdict(row))
    for section in _EVIDENCE:
        draw(*build.ask(section, row))
    offer_reports(build, Scope(scope.model), "this model")


def _plan(build: Build, scope: Scope) -> None:
    draw(*build.ask(batch_plan.next_step, scope), *build.ask(accounts.warnings_on, scope))
    draw(*build.ask(batch_plan.outlook, scope))
    if not build.ask(why_no_plan, scope):
        draw(*build.ask(batch_plan.course, scope))
        draw(Heading("Try another sample size or other prices", 3))
        trial.show(build, scope)


def _under_a_scheme(source: Source, scope: Scope) -> bool:
    return source.settings.model(scope.model or "").scheme is not None


def _most_urgent(source: Source) -> Scope:
    """The batch with the soonest and dearest step, or else the most urgent change of interval."""
    query = "FROM plan WHERE step = 1 ORDER BY due_on, cost DESC, model, batch LIMIT 1"
    rows = source.rows(query) or groups(source, FLEET, 1)[0]
    return Scope(rows[0]["model"], rows[0]["batch"]) if rows else FLEET
