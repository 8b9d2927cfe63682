"""What a report rests on: the method, its assumptions, the target and the build."""

from dashboards import words
from dashboards.sections import quality
from dashboards.sections.decisions import WHOM
from dashboards.source import Scope, Source

METHOD = {
    "Forecast": (
        "Reliability, the share of meters within their limits, is fitted to each batch's as-found "
        "results. Passes and failures are fitted with a Weibull law, by maximum likelihood. Where "
        "enough errors were measured, each meter's change of error is carried on to its limit, and "
        "the resulting curve is checked against the failures counted. The forecast is the time at "
        "which reliability falls to the target. Its bounds cover the sample and the unknown shape "
        "of ageing."
    ),
    "Two intervals": WHOM,
    "Decision": (
        "Extend when the lower bound, rounded down, is above the assigned interval, and then to "
        "at most twice that interval. Shorten, to the lower bound rounded down, when the forecast "
        "is under the assigned interval. Otherwise keep it. Where none is assigned, assign the "
        "lower bound, at most twice the longest time seen between verifications. No advice "
        "exceeds a legal ceiling given in the settings."
    ),
    "Small batches": (
        "A batch with under 30 tested takes its model's figures, and a model with under 30 gets no "
        "forecast. At any size, an upper bound under the assigned interval means shorten."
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
        "Meters that were removed without a test are not seen."
    ),
    "Shape of ageing": (
        "A batch seen at one age says nothing of its curve's shape. It is forecast with a usual "
        "shape, and bounded over a range of them. Data at several ages narrow that range."
    ),
    "Extrapolation": (
        "A forecast past the oldest age observed rests on the fitted curve. No record shows a "
        "wear-out that has yet to begin."
    ),
}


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
        f"metrolife {build['version']}.",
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
