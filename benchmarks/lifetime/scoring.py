"""Each policy's cost and safety beside the oracle's, and the tables that show them."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from benchmarks.figures import Figure, group_table, target_table
from benchmarks.lifetime.cases import LAST_AGE, Case
from benchmarks.lifetime.life import Life, Policy, live
from benchmarks.lifetime.policies import POLICIES

#: The targets are the plan's.
FIGURES = {
    "cost": Figure(
        "cost of a meter-year over the oracle's",
        pl.col("cost").mean(),
        "cost",
        at_most=1.3,
        is_share=False,
    ),
    "over": Figure(
        "time with over 5% out of limits", pl.col("over").mean(), "over 5%", at_most=0.05
    ),
    "far_over": Figure(
        "time with over 7.5% out of limits", pl.col("far_over").mean(), "over 7.5%", at_most=0.02
    ),
    "out": Figure("meters out of limits, mean over time", pl.col("out").mean(), "mean out"),
    "life": Figure(
        "age at replacement", pl.col("replaced_years").mean(), "replaced at", is_share=False
    ),
}


def score(cases: Sequence[Case], policies: Mapping[str, Policy], seed: int) -> pl.DataFrame:
    """A row for each policy and batch. Every policy is given the very same meters."""
    best = live(cases, POLICIES["oracle"], seed)
    rows = []
    for name, policy in policies.items():
        lives = best if policy is POLICIES["oracle"] else live(cases, policy, seed)
        rows += [{"policy": name} | _scored(*pair) for pair in zip(lives, best, strict=True)]
    return pl.DataFrame(rows)


def report(scores: pl.DataFrame, seed: int) -> str:
    """The policies side by side, then the plan against its targets and by group."""
    batches = scores.unique(["model", "batch"])
    parts = [
        f"{batches.height:,} simulated batches, {batches['meters'].sum():,} meters, seed {seed}.",
        group_table(FIGURES, scores, "policy", rows_are="batches"),
    ]
    planned = scores.filter(policy="plan")
    if not planned.is_empty():
        targets = {name: figure for name, figure in FIGURES.items() if figure.target}
        parts += ["The plan:", target_table(targets, planned)]
        parts += [
            group_table(FIGURES, planned.sort(group), group, rows_are="batches")
            for group in ("kind", "records", "siblings", "replacement")
        ]
    return "\n\n".join(parts)


def courses(scores: pl.DataFrame) -> str:
    """Each batch, with a line for what each policy did to it."""
    lines = ["S: sample, V: verify, R: replace; then the age, and failed/tested."]
    for _, rows in scores.group_by("model", "batch", maintain_order=True):
        heading = "\n{model} {batch}: {meters:,} meters, true interval {true_years:.1f}, {records}"
        lines.append((heading + ", replacement {replacement:g}").format(**rows.row(0, named=True)))
        lines += [
            "  {policy:<6} cost {cost:.2f}, over 5% {over:4.0%}: {course}".format(**row)
            for row in rows.iter_rows(named=True)
        ]
    return "\n".join(lines)


def _scored(life: Life, oracle: Life) -> dict[str, object]:
    batch, shares = life.case.batch, life.shares_out()
    if not len(shares):  # replaced as soon as it was first asked about
        shares = np.zeros(1)
    return {
        "model": batch.model,
        "batch": batch.name,
        "kind": batch.design.ageing.name,
        "records": "errors" if batch.has_readings else "pass or fail",
        "siblings": "none older" if batch.name == "B1" else "one or two older",
        "meters": batch.meters,
        "true_years": batch.true_years,
        "replacement": int(life.case.replacement),
        "cost": life.cost() / oracle.cost(),
        "over": (shares > 0.05).mean(),
        "far_over": (shares > 0.075).mean(),
        "out": shares.mean(),
        "replaced_years": life.course[-1].age_years if life.replaced_on else float(LAST_AGE),
        "course": ", ".join(map(str, life.course)),
    }
