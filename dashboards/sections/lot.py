"""A lot under a scheme, as its regulator wants to see it: the decision, the plan and the draw."""

from collections.abc import Iterator

from dashboards import words
from dashboards.blocks import (
    Block,
    Columns,
    Facts,
    Figure,
    Figures,
    Heading,
    Record,
    Table,
    Text,
    table,
)
from dashboards.charts.lot import operating_characteristic
from dashboards.sections.groups import simulated_notice
from dashboards.sections.lot_draws import DRAWING, draw_and_results, draw_to_come
from dashboards.source import Scope, Source
from methods.errors import InputError
from methods.lot_plans import LotPlan
from methods.lot_schemes import Scheme
from transforms.lots.draws import LotRecord

_SIGNS = {"accept": "extend", "reject": "replace", "second_sample": "sample"}
#: The shares out of limits at which the chance of passing is given in figures.
_TABULATED = (0.01, 0.02, 0.05, 0.08, 0.12)


def title(scope: Scope) -> str:
    """The report's name."""
    return f"Sampling of a lot: {scope.model}, batch {scope.batch}"


def lot_report(
    source: Source, scope: Scope, seed: int | None = None, most: int | None = None
) -> list[Block]:
    """The whole report, with at most `most` results a sample. `seed` replaces the latest one's."""
    lot = LotRecord.read(source.warehouse, source.settings, scope.model or "", scope.batch or "")
    batch = source.row("FROM batches JOIN batch_life USING (model, batch) WHERE {batches}", scope)
    shown = _shown(lot)
    blocks = [Heading(title(scope), 1), *simulated_notice(source, scope), *_decision(lot, shown)]
    blocks += [Heading("The lot"), Facts(_lot_facts(source, scope, lot, batch))]
    if len(lot.samples) > 1:
        blocks += [Heading("Its samples"), _samples(lot)]

    size = shown[0]["lot_size"] if shown else batch["in_service"]
    try:
        plans = lot.terms.plans(size)
    except InputError as error:
        plans = []
        blocks += [Text(str(error), "warning")] * (not shown)
    if shown:
        plan = next((plan for plan in plans if plan.name == shown[0]["plan"]), None)
    else:
        query = "SELECT meters FROM plan WHERE {batches} AND step = 1 AND action = 'sample'"
        ordered = source.frame(query, scope)["meters"].to_list()
        plan = min(plans, key=lambda plan: plan.sample not in ordered, default=None)
    if plan:
        blocks += _plan(plan, lot.terms.rules, batch["target"])
    for sample in shown:
        blocks += draw_and_results(source, lot, sample, seed if sample is shown[-1] else None, most)
    if plan and not shown:
        blocks += draw_to_come(source, lot, plan, seed)
    return [*blocks, *_scheme(source, lot)]


def _shown(lot: LotRecord) -> list[Record]:
    """The last sample that was decided, with its first sample if it is a second, and any since."""
    samples = lot.samples
    firsts = [place for place, each in enumerate(samples) if each["stage"] == 1]
    decided = [place for place in firsts if samples[place]["decision"] != "incomplete"]
    return list(samples[(decided or firsts or [0])[-1] :])


def _decision(lot: LotRecord, shown: list[Record]) -> Iterator[Block]:
    if not shown:
        yield Text("No sample of this lot has been tested yet.", "info")
        return
    # Stray tests since a decision do not undo it.
    last = next((s for s in shown[::-1] if s["decision"] in ("accept", "reject")), shown[-1])
    allowed = "" if last["accept"] is None else f"{last['accept']:,} may fail"
    sign = _SIGNS.get(last["decision"], "insufficient_data")
    yield Figures(
        [
            Figure(
                "Decision", words.LOT_DECISIONS[last["decision"]], f"under {last['scheme']}", sign
            ),
            Figure("Failed", f"{last['failed']:,} of {last['tested']:,}", allowed),
            Figure("Tested by", words.day(last["tested_on"]), f"from {last['started_on']}"),
            Figure("Valid until", words.day(last["valid_until"])),
        ]
    )
    yield Text(last["reason"])


def _lot_facts(source: Source, scope: Scope, lot: LotRecord, batch: Record) -> dict[str, str]:
    sizes = [f"{s['lot_size']:,} when sampled on {s['started_on']}" for s in lot.samples[-1:]]
    query = "SELECT message FROM warnings WHERE {batches} AND starts_with(kind, 'lot_') ORDER BY 1"
    facts = {
        "Model": " ".join(dict.fromkeys(filter(None, [batch["model"], batch["model_name"]]))),
        "Batch": batch["batch"],
        "Manufacturer": batch["manufacturer"],
        "Meters in service": "; ".join(
            [*sizes, f"{batch['in_service']:,} on {source.build['as_of']}"]
        ),
        "Scheme": " – ".join(filter(None, [lot.terms.scheme, lot.terms.rules.title])),
        "To note": " ".join(source.frame(query, scope)["message"]),
    }
    return {name: text for name, text in facts.items() if text}


def _samples(lot: LotRecord) -> Table:
    columns: Columns = {
        "Sample": lambda row: f"{row['number']}{' (second)' * (row['stage'] == 2)}",
        "Tested by": lambda row: words.day(row["tested_on"]),
        "Lot size": lambda row: words.count(row["lot_size"]),
        "Decision": lambda row: words.LOT_DECISIONS[row["decision"]],
        "Grounds": lambda row: row["reason"],
    }
    return table(lot.samples, columns, right=("Tested by", "Lot size"))


def _plan(plan: LotPlan, rules: Scheme, target: float) -> Iterator[Block]:
    if plan.max_percent is not None:
        passes = f"its errors put at most {plan.max_percent:g}% of the lot out of limits"
    else:
        passes = f"at most {plan.accept:,} fail" if plan.accept else "none fails"
    if plan.reject:
        passes += (
            f", and is rejected if {plan.reject:,} or more do. In between, a second sample of "
            f"{plan.sample:,} is tested, and at most {plan.total_accept:,} may fail in both"
        )
    spares = f", with {words.counted(plan.spares, 'spare')}" * bool(plan.spares)
    yield Heading("The sampling plan")
    yield Text(f"The {plan.name} draws {plan.sample:,} meters{spares}. The lot passes if {passes}.")
    yield operating_characteristic(plan, target)
    chances = [words.percent(chance) for chance in plan.chance(_TABULATED).tolist()]
    shares = [words.percent(share) for share in _TABULATED]
    yield Table(["Out of limits", *shares], [["Chance of passing", *chances]], shares)
    law = "normal errors and one limit" if rules.variables else "a binomial count of failures"
    yield Text(
        f"A lot that only just holds the target of {words.level(target)} passes with a chance of "
        f"{words.percent(float(plan.chance(1 - target)))}. The chance falls to 10% when "
        f"{words.percent(plan.share_passed(0.1))} of the lot is out of limits. "
        f"The curve takes {law}.",
        "note",
    )


def _scheme(source: Source, lot: LotRecord) -> Iterator[Block]:
    rules, build = lot.terms.rules, source.build
    facts = {
        "Source": rules.source
        and f"{rules.source}{f' ({rules.standing})' * bool(rules.standing)}.",
        "A meter fails": " ".join(_failure_rules(lot)),
        "Not applied here": " ".join(rules.leaves_out),
        "The draw": DRAWING,
        "Made by": f"metrolife {build['version']}, build {build['build']}, as of {build['as_of']}.",
    }
    yield Heading("The scheme and the method")
    yield Facts({name: text for name, text in facts.items() if text})


def _failure_rules(lot: LotRecord) -> Iterator[str]:
    rules, average = lot.terms.rules, lot.terms.options.average
    limits = ", ".join(f"±{limit:g} at {point}" for point, limit in rules.limits.items())
    error = "the mean of its runs at a test point" if rules.mean_of_runs else "an error"
    if average is not None:
        weights = ", ".join(f"{p} {w:g}" for p, w in rules.averages[str(average)].items())
        error = f"its average error (weights: {weights})"
    limits = f" ({limits})" * bool(limits)
    yield f"If {error} is out of limits{limits}, or if it failed for another cause."
    if rules.sign_rule:
        yield (
            f"Also if its errors at {rules.sign_rule.points} or more test points share one sign, "
            f"and none is under {words.level(rules.sign_rule.share)} of its limit."
        )
    if tier := rules.wider_tier:
        yield (
            f"A lot that passes only at {tier.factor:g} times the limits earns "
            f"{words.years(tier.extension_years)}."
        )
