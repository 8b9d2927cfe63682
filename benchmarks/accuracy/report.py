"""The benchmark's tables, as Markdown."""

import polars as pl

from benchmarks.accuracy.figures import FIGURES, by_group, by_method, overall
from benchmarks.accuracy.scoring import Scores
from benchmarks.markdown import markdown_table

_METERS = pl.col("meters")
_GROUPS = (
    pl.col("kind"),
    pl.col("records"),
    pl.col("seen"),
    pl.when(_METERS < 200)
    .then(pl.lit("  50 to 199"))
    .when(_METERS < 1_500)
    .then(pl.lit(" 200 to 1,499"))
    .otherwise(pl.lit("1,500 to 8,000"))
    .alias("meters"),
)


def report(scores: Scores) -> str:
    """The figures against their targets, then by group, then the published methods."""
    values = overall(scores.batches)
    rows = [
        (figure.meaning, figure.shown(values[name]), figure.target, _verdict(name, values[name]))
        for name, figure in FIGURES.items()
    ]
    tables = [markdown_table(("figure", "measured", "target", ""), rows)]
    tables += [_grouped(by_group(scores.batches, group)) for group in _GROUPS]
    if not scores.methods.is_empty():
        tables.append(_methods(by_method(scores.batches, scores.methods)))
    return "\n\n".join(tables)


def _verdict(name: str, value: float | None) -> str:
    if not FIGURES[name].target:
        return ""
    return "met" if FIGURES[name].met(value) else "MISSED"


def _grouped(table: pl.DataFrame) -> str:
    figures = [FIGURES[name] for name in table.columns[2:]]
    return markdown_table(
        (*table.columns[:2], *(figure.column or "" for figure in figures)),
        (
            (group.strip(), batches, *map(lambda f, value: f.shown(value), figures, values))
            for group, batches, *values in table.rows()
        ),
    )


def _methods(table: pl.DataFrame) -> str:
    share, ratio = FIGURES["safe"].shown, FIGURES["reach"].shown
    silent = ", ".join(f"`{method}`" for method in table.filter(batches=0)["method"])
    scored = markdown_table(
        ("method", "batches", "safe", "safe if capped", "reach", "ours: safe", "ours: reach"),
        (
            (f"`{method}`", n, share(safe), share(capped), ratio(reach), share(ours), ratio(far))
            for method, n, safe, capped, reach, ours, far in table.rows()
            if n
        ),
    )
    return f"{scored}\n\nNo interval from these records: {silent}." if silent else scored
