"""`margin`: what the instruments' margins say of each group."""

import numpy as np
import polars as pl

from methods.margin_ages import correlation, unfit_from
from transforms.groups import Groups, floats, integers
from transforms.published.answers import Answers, whole
from transforms.published.evidence import Evidence

_NO_REPEATS = "Needs repeated readings, with a limit, within one verification; there are none."
_NO_LIVES = (
    "Needs a periodic verification with repeated readings, its span and an assigned interval."
)
_MEANING = "It is the life that the target share of instruments has left; margins has each one's."


def answers(evidence: Evidence) -> dict[str, Answers]:
    """`margin`."""
    return {"margin": margin_answers(evidence.margins, evidence.groups)}


def margin_answers(rows: pl.DataFrame, groups: Groups) -> Answers:
    """The age analysis, with each instrument at the test point where its life is shortest."""
    worst = (
        rows.filter("tested", pl.col("life_years").is_not_null())
        .sort("instrument", "relative_life", "margin", "test_point")
        .unique("instrument", keep="first", maintain_order=True)
    )
    batch, size = integers(worst["batch_id"]), len(groups)
    group = np.concatenate([batch, groups.whole_model[batch]])
    life, age, mean, sd, limit = (
        np.tile(floats(worst[name]), 2)
        for name in ("life_years", "age_years", "mean", "sd", "limit")
    )
    fit, dated = np.tile(floats(worst["fit"]), 2) > 0, ~np.isnan(age)
    number = np.bincount(group, minlength=size)
    may_fall_short = np.floor(number * (1 - groups.target) + 1e-9).astype(int)
    lives = np.append(life[np.lexsort((life, group))], np.nan)
    by_age = (group[dated], size, age[dated])
    repeated = groups.total(integers(rows["batch_id"]), np.ones(rows.height))
    return Answers(
        lives[np.cumsum(number) - number + may_fall_short],
        {_NO_REPEATS: repeated == 0, _NO_LIVES: number == 0},
        {_MEANING: number > 0},
        {
            "instruments": number,
            "fit_instruments": whole(np.bincount(group, fit, size)),
            "mean_correlation": correlation(*by_age, (np.abs(mean) / limit)[dated]),
            "sd_correlation": correlation(*by_age, (sd / limit)[dated]),
            "unfit_from_years": unfit_from(*by_age, fit[dated]),
        },
        at_once="More instruments than the target allows have no margin left; see margins.",
    )
