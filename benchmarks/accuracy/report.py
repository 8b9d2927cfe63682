"""The benchmark's tables, as Markdown."""

import polars as pl

from benchmarks.accuracy.cases import KIND_SETS
from benchmarks.accuracy.figures import COMPARED, FIGURES, by_method, targets_of
from benchmarks.accuracy.scoring import Scores
from benchmarks.figures import group_table, target_table
from benchmarks.markdown import markdown_table

_METERS = pl.col("meters")
_SIZE = (
    pl.when(_METERS < 200)
    .then(pl.lit("50 to 199"))
    .when(_METERS < 1_500)
    .then(pl.lit("200 to 1,499"))
    .otherwise(pl.lit("1,500 to 8,000"))
)


def report(scores: Scores, seed: int) -> str:
    """For each set of kinds that was run, its figures against their targets and then by group."""
    parts = []
    for name in KIND_SETS:
        batches = scores.batches.filter(kind_set=name)
        if batches.is_empty():
            continue
        meters = batches["meters"].sum()
        parts += [
            f"### The {name} kinds",
            f"{batches.height:,} simulated batches, {meters:,} meters, seed {seed}.",
            target_table(targets_of(name), batches),
            _grouped(batches.sort("kind"), "kind"),
        ]
        if name != "common":
            continue
        parts += [_grouped(batches.sort(group), group) for group in ("records", "seen")]
        parts.append(_grouped(batches.sort("meters").with_columns(meters=_SIZE), "meters"))
        if not scores.methods.is_empty():
            parts += _methods(batches, scores.methods.filter(kind_set=name))
    return "\n\n".join(parts)


def _grouped(batches: pl.DataFrame, group: str) -> str:
    return group_table(FIGURES, batches, group, rows_are="batches")


def _methods(batches: pl.DataFrame, methods: pl.DataFrame) -> list[str]:
    table = by_method(batches, methods)
    rows = [
        (
            f"`{row['method']}`",
            row["batches"],
            *(f"{f.shown(row[n])} ({f.shown(row[f'ours_{n}'])})" for n, f in COMPARED.items()),
        )
        for row in table.iter_rows(named=True)
    ]
    parts = [
        "The published methods under the same cap. In brackets, the forecast on the same batches.",
        markdown_table(("method", "batches", *(f.column or "" for f in COMPARED.values())), rows),
    ]
    if silent := sorted(set(methods["method"]) - set(table["method"])):
        parts.append(f"No interval from these records: {', '.join(f'`{m}`' for m in silent)}.")
    return parts
