"""The hold-out's figures, their targets, and the tables that show them."""

from dataclasses import replace

import polars as pl

from benchmarks.figures import Figure, group_table, target_table

_MEASURED, _FLEET = pl.col("family") == "measured", pl.col("family") == "fleet"
# Verdicts on a few dozen units hold too little to judge a forecast by; they are only shown.
_JUDGED = _MEASURED | _FLEET
# A bound that counts from the last verification is no first interval, and is scored as the next.
_HOLDS = pl.when(counted_from="new").then(
    (pl.col("lower_years") <= pl.col("true_years")).fill_null(False)
)
_NEXT = pl.col("next_years") / pl.col("true_next_years")
_DUE = pl.col("due_years") / pl.col("true_next_years")
_OUT_NEXT, _OUT_DUE = pl.col("out_next"), pl.col("out_due")

FIGURES = {
    "lower": Figure(
        "`lower_years` is at or under the crossing", _HOLDS.filter(_JUDGED).mean(), at_least=0.93
    ),
    "next_out_measured": Figure(
        "out after `next_years`, measured units", _OUT_NEXT.filter(_MEASURED).mean(), at_most=0.06
    ),
    "next_out_fleets": Figure(
        "out after `next_years`, fleets", _OUT_NEXT.filter(_FLEET).mean(), at_most=0.05
    ),
    "next_reach": Figure(
        "`next_years` over the true next interval, median",
        _NEXT.filter(_JUDGED).median(),
        at_least=0.5,
        is_share=False,
    ),
    "next_short": Figure(
        "cases where that is under a tenth", (_NEXT < 0.1).filter(_JUDGED).mean(), at_most=0.03
    ),
    "due_out": Figure(
        "measured units out on their `forecast_due_on`",
        _OUT_DUE.filter(_MEASURED).mean(),
        at_most=0.06,
    ),
    "due_reach": Figure(
        "their median wait over the true next interval",
        _DUE.filter(_MEASURED).median(),
        at_least=0.6,
        is_share=False,
    ),
}
_BY_GROUP = {
    name: replace(FIGURES[name], value=value, column=column)
    for name, value, column in (
        ("lower", _HOLDS.mean(), "lower holds"),
        ("next_out_measured", _OUT_NEXT.mean(), "out, next"),
        ("next_reach", _NEXT.median(), "next reach"),
        ("due_out", _OUT_DUE.mean(), "out, due"),
        ("due_reach", _DUE.median(), "due reach"),
    )
}


def report(scores: pl.DataFrame) -> str:
    """The figures against their targets, then by data set."""
    judged = scores.filter(_JUDGED)
    return "\n\n".join(
        (
            f"{scores.height} cases from {scores['set'].n_unique()} sets, {judged.height} judged.",
            target_table(FIGURES, scores),
            group_table(_BY_GROUP, judged, "set", "family", rows_are="cases"),
            "Verdicts on few units, not judged:",
            group_table(_BY_GROUP, scores.filter(~_JUDGED), "set", rows_are="cases"),
        )
    )
