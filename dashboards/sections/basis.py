"""What a report rests on: the method, its assumptions, the target and the build."""

from dashboards import words
from dashboards.sections import quality
from dashboards.sections.decisions import WHOM
from dashboards.source import Scope, Source
from methods.forecast.decision import ENOUGH_TESTED, PROBABLE

METHOD = {
    "Forecast": (
        "Reliability is the share of meters within their limits. For each batch, the as-found "
        "results give a weighted set of reliability curves. Passes and failures inform it, so do "
        "measured errors, carried on to their limits, and so do the model's other batches. The "
        "forecast is the median time at which the curves fall to the target. Its bounds cover the "
        "sample and the unknown shape of ageing."
    ),
    "Plan": (
        "A batch serves until the last date on which it is shown to hold the target, at the "
        "confidence. A sample is taken if the years that it should gain are worth its cost. "
        "Otherwise the batch is verified, if that buys years cheaply enough, and else replaced. "
        "Later steps take the likeliest result of those before. A lot under a scheme follows it."
    ),
    "Two intervals": WHOM,
    "Decision": (
        "Extend when the lower bound, rounded down, is above the assigned interval, and then to "
        "at most twice that interval. Keep the assigned interval while it is safe with a chance of "
        f"{PROBABLE:.0%}, and otherwise shorten it to one that is. Where none is assigned, assign "
        "the lower bound, at most twice the longest time seen between verifications. No advice "
        "exceeds a legal ceiling given in the settings. Where the interval would be under three "
        "months, the advice is to repair or replace."
    ),
    "Small batches": (
        f"A batch with under {ENOUGH_TESTED} tested takes its model's figures, and a model with as "
        "few gets no forecast, unless its failures already show the assigned interval too long."
    ),
    "Service life": (
        "The age past which even a quarter of the assigned interval is too long to hold the "
        "target. A batch that is past it by the forecast, and not only by its lower bound, is "
        "called worn out, and its replacement should be considered."
    ),
}
ASSUMPTIONS = {
    "What counts": (
        "A verification counts once, however many readings it has. Only as-found results of "
        "periodic verifications and checks count as tested; tests on a complaint do not."
    ),
    "Wear": "A failure, a repair or an adjustment restarts a meter's wear. A plain pass does not.",
    "Missing history": (
        "Where the verification before is not on record, the time counts from new if the age is "
        "under 1.5 assigned intervals, and otherwise from one assigned interval earlier."
    ),
    "Fair sample": (
        "The meters tested stand for their batch, and conditions of service stay as they were. "
        "Meters that left with no test, or that a campaign missed, may have failed: an extension "
        "is withheld where counting them as failures would reverse it."
    ),
    "Shape of ageing": (
        "Verdicts at one age say nothing of a curve's shape, so the bounds then span the shapes "
        "that meters usually have. Tests at several ages, and measured errors, narrow them."
    ),
    "Extrapolation": (
        "A forecast past the oldest age observed rests on those shapes. No record shows a "
        "wear-out that has yet to begin."
    ),
}
_EARLIER = (
    " That is an earlier release, whose forecast differed from the method stated here. "
    "Run again before relying on this report."
)


def title(scope: Scope) -> str:
    """A report's title, which names its part of the fleet."""
    parts = [*([f"model {scope.model}"] if scope.model else []), *scope.makers[:1]]
    return f"Verification plan and intervals: {' of '.join(parts) or 'the whole fleet'}"


def terms(source: Source, scope: Scope) -> dict[str, str]:
    """The target, the confidence, the data and the build."""
    build, settings = source.build, source.settings
    sizes = source.row(
        "SELECT count(DISTINCT model) AS models, count(*) AS batches FROM batches WHERE {batches}",
        scope,
    )
    query = "SELECT DISTINCT model, target FROM batches WHERE {batches} ORDER BY 1"
    targets = dict(source.frame(query, scope).iter_rows())
    usual = settings.target if len(set(targets.values())) != 1 else next(iter(targets.values()))
    target = f"{words.level(usual)} of meters must be within their limits when an interval ends"
    if others := [f"{name}: {words.level(t)}" for name, t in targets.items() if t != usual]:
        target += f" ({'; '.join(others)})"
    ceilings = [
        f"{name}: {words.years(ceiling)}"
        for name in targets
        if (ceiling := settings.model(name).max_interval_years)
    ]
    return {
        "Covers": f"{words.counted(sizes['batches'], 'batch', 'batches')} of "
        f"{words.counted(sizes['models'], 'model')}, as of {build['as_of']}. "
        "Records dated later are not used.",
        "Target": f"{target}.",
        "Confidence": f"{words.level(settings.confidence)} for each bound, one-sided.",
        **({"Legal ceilings": f"{'; '.join(ceilings)}."} if ceilings else {}),
        "Data used": quality.spans(source, scope),
        "Build": f"Number {build['build']}, made {build['built_at']:%Y-%m-%d %H:%M} UTC by "
        f"metrolife {build['version']}." + _EARLIER * ("plan" in source.lacking),
    }


def rows_counted(source: Source, scope: Scope) -> str:
    """Which rows a report on part of the fleet accounts for."""
    told = (
        "These are the rows about the models in this report. The quarantined include all rows of "
        "the same files that could not be read, whichever model they were about."
    )
    query = "SELECT count(*) AS n FROM ingest_log WHERE status = 'refused'"
    if refused := source.row(query)["n"]:
        told += f" Of all the files offered, {refused:,} could not be read at all."
    withheld = " File names and remarks on rows are withheld, as they may name other manufacturers."
    return told + withheld * bool(scope.makers)
