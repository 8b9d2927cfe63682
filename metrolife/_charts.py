"""The dashboard's charts, under names that a script can rely on."""

from collections.abc import Iterator, Sequence
from typing import Any

import altair as alt

from dashboards.blocks import Block, Chart, Pair
from dashboards.planning.agenda import why_no_plan
from dashboards.sections import batch, batch_plan, decisions, factors, life, makers, plan
from dashboards.sections.groups import group, groups, unforecast
from dashboards.source import Scope, Source, batches, scope_named
from methods.errors import InputError
from transforms.identity import fold

_WIDTH = 760  # fits a notebook's cell
_MOST_BATCHES = 20  # as on the Intervals page


def charts_of(
    source: Source, model: str | None, batch: str | None
) -> dict[str, alt.LayerChart | alt.VConcatChart]:
    """Each section's charts; where it has several, one above the other."""
    drawn = {name: _specs(b) for name, b in _sections(source, _scope(source, model, batch))}
    return {name: _chart(specs) for name, specs in drawn.items() if specs}


def _scope(source: Source, model: str | None, batch: str | None) -> Scope:
    scope = scope_named(source, model, None)
    if batch is None:
        return scope
    if scope.model is None:
        raise InputError(f'Several models may have a batch "{batch}". Name the model too.')
    known = {fold(name): name for name in batches(source, scope.model)}
    if fold(batch) not in known:
        raise InputError(
            f'"{scope.model}" has no batch "{batch}". It has: {", ".join(known.values())}.'
        )
    return Scope(scope.model, known[fold(batch)])


def _sections(source: Source, scope: Scope) -> Iterator[tuple[str, Sequence[Block]]]:
    if not (rows := groups(source, scope, _MOST_BATCHES)[0]):
        return
    yield "timeline", plan.timeline(source, scope)
    yield "intervals", decisions.picture([row for row in rows if not unforecast(row)])
    yield "coming_due", life.coming_due(source, scope)
    yield "margins", life.margins(source, scope)
    if scope.batch is None:
        yield "against_today", plan.against_today(source, scope)
        yield "workload", decisions.workload(source, scope)
        yield "trends", factors.trends(source, scope)
        yield "factors", factors.effects(source, scope)
        yield "causes", makers.causes(source, scope)
    elif not why_no_plan(source, scope):
        yield "outlook", batch_plan.outlook(source, scope)
    if scope.model is None:
        models = makers.models_with_curves(source, scope)[: makers.MOST_CURVES]
        yield "manufacturers", makers.ranking(source, scope)
        yield "reliability", makers.curves(source, models)
    else:
        row = group(source, scope)
        yield "reliability", batch.curve(source, row)
        yield "errors", batch.errors(source, row)
        yield "methods", batch.methods(source, row)
        yield "schedule", batch.schedule(source, row)
        yield "backtest", batch.backtest(source, row)
        yield "past_builds", batch.past_builds(source, row)


def _specs(blocks: Sequence[Block]) -> list[dict[str, Any]]:
    flat = [each for b in blocks for each in (b.charts if isinstance(b, Pair) else [b])]
    return [each.spec | {"width": _WIDTH} for each in flat if isinstance(each, Chart)]


def _chart(specs: list[dict[str, Any]]) -> alt.LayerChart | alt.VConcatChart:
    if len(specs) == 1:
        return alt.LayerChart.from_dict(specs[0])
    of_the_whole = ("$schema", "config", "autosize")
    parts = [{key: v for key, v in spec.items() if key not in of_the_whole} for spec in specs]
    apart = dict.fromkeys(("color", "shape", "strokeDash"), "independent")
    return alt.VConcatChart.from_dict(
        {"vconcat": parts, "config": specs[0]["config"], "resolve": {"scale": apart}}
    )
