"""What the HTML report says, and in which order."""

from collections.abc import Iterator

from dashboards import words
from dashboards.blocks import Block, Facts, Heading, Text, capped
from dashboards.planning.agenda import why_no_plan
from dashboards.reports.html import html_page
from dashboards.sections import (
    accounts,
    basis,
    batch,
    batch_plan,
    changes,
    checks,
    decisions,
    factors,
    life,
    makers,
    plan,
    quality,
)
from dashboards.sections.groups import groups, simulated_notice, unforecast
from dashboards.source import FLEET, Scope, Source

_MOST_CHARTED, _MOST_LISTED, _MOST_CASES, _MOST_FILES = 18, 500, 24, 200
_MOST_STEPS = 60
_IN_WORKBOOK = "They are the most urgent; the XLSX report has them all."


def report_page(source: Source, scope: Scope) -> str:
    """The whole file."""
    title = basis.title(scope)
    blocks = [
        Heading(title, 1),
        *simulated_notice(source, scope),
        *_plan(source, scope),
        *_intervals(source, scope),
        *_basis(source, scope),
        *_cases(source, scope),
    ]
    return html_page(title, blocks)


def _plan(source: Source, scope: Scope) -> Iterator[Block]:
    yield Text(f"As of {source.build['as_of']}.", "note")
    yield from plan.headline(source, scope)
    yield from plan.timeline(source, scope)
    yield from plan.against_today(source, scope)
    yield from plan.coming_steps(source, scope, _MOST_STEPS)
    yield from plan.approvals(source, scope, _MOST_STEPS)
    yield from batch_plan.lot_decisions(source, scope)


def _intervals(source: Source, scope: Scope) -> Iterator[Block]:
    yield Heading("Intervals")
    rows, total = groups(source, scope, _MOST_LISTED)
    if not rows:
        yield Text("No batch has records up to this date.")
        return
    yield from decisions.headline(source, scope)
    decided = [row for row in rows if not unforecast(row)]
    yield from decisions.picture(decided[:_MOST_CHARTED])
    if len(decided) > _MOST_CHARTED:
        yield Text(f"The charts show the {_MOST_CHARTED} most urgent batches.", "note")
    if decided:
        yield decisions.listing(decided)
    if rest := sorted(filter(unforecast, rows), key=lambda row: row["label"]):
        named = "; ".join(f"{row['label']} ({row['failed']} of {row['tested']})" for row in rest)
        yield Heading("Too little data", 3)
        yield Text("Any assigned interval stands for these. In brackets: failed of tested.")
        yield Text(f"{named}.", "note")
    yield from capped(len(rows), total, "batches", _IN_WORKBOOK)
    yield Heading("What comes due")
    yield from life.coming_due(source, scope)
    if why_no_plan(source, scope):
        yield from decisions.workload(source, scope)
    if scope.model is None:
        yield Heading("Against the fleet" if scope.makers else "Manufacturers")
        yield from makers.ranking(source, scope)
        yield from makers.curves(
            source, makers.models_with_curves(source, scope)[: makers.MOST_CURVES]
        )
    yield from factors.trends(source, scope)
    yield from factors.effects(source, scope)
    yield from makers.outliers(source, scope)
    yield from makers.causes(source, scope)
    if scope == FLEET:
        yield from decisions.channels(source)
    if source.build["build"] > 1:
        yield from changes.since_last_build(source, scope)


def _basis(source: Source, scope: Scope) -> Iterator[Block]:
    yield Heading("What this report rests on")
    yield Facts(basis.terms(source, scope))
    yield Heading("Data used and set aside")
    yield from quality.accounts(source, scope)
    yield from quality.files(source, scope, _MOST_FILES)
    if scope != FLEET:
        yield Text(basis.rows_counted(source, scope), "note")
    yield from quality.reasons(source, scope)
    yield from accounts.meters(source, scope)
    if not scope.makers:
        yield from (Heading("Warnings"), *accounts.warnings(source, scope))
    yield from checks.found(source, scope)
    yield from (Heading("Method"), Facts(basis.METHOD))
    yield from (Heading("Assumptions"), Facts(basis.ASSUMPTIONS))


def _cases(source: Source, scope: Scope) -> Iterator[Block]:
    """The evidence: by model for the fleet, by batch for less, and in full for one model."""
    whole = scope == FLEET
    rows, total = groups(source, scope, _MOST_CASES, whole=whole)
    for model in groups(source, scope, 1, whole=True)[0] if scope.model else ():
        yield Heading(f"{model['label']}: {words.WHOLE_MODEL.lower()}")
        yield from batch.verdict(model)
        for section in (batch.curve, batch.errors, batch.methods, batch.backtest):
            yield from section(source, model)
    forecast = [row for row in rows if not unforecast(row)]
    if forecast:
        yield Heading(f"The evidence for each {'model' if whole else 'batch'}")
        rest = "They are the most urgent that have a forecast; the XLSX report has them all."
        yield from capped(len(forecast), total, "models" if whole else "batches", rest)
    for row in sorted(forecast, key=lambda row: row["label"]):
        yield Heading(row["label"] + " (simulated)" * row["simulated"], 3)
        if not whole:
            yield from _batch_plan(source, Scope(row["model"], row["batch"]))
        yield from batch.verdict(row)
        yield from batch.curve(source, row)
        if whole:
            batches, _ = groups(source, Scope(row["model"]), _MOST_CASES)
            reasons = {f"Batch {each['batch']}": each["reason"] for each in batches}
            yield Facts(dict(sorted(reasons.items())))


def _batch_plan(source: Source, scope: Scope) -> Iterator[Block]:
    if not why_no_plan(source, scope):
        yield from batch_plan.next_step(source, scope)
        yield from batch_plan.outlook(source, scope)
