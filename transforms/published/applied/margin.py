"""`margin`: what the instruments' margins say of each group."""

import numpy as np

from methods.arrays import Array
from methods.margin_ages import unfit_from
from transforms.published.answers import Answers, whole
from transforms.published.evidence import Evidence
from transforms.sums import Sums

_NO_REPEATS = "Needs repeated readings, with a limit, within one verification; there are none."
_OFF_ZERO = "It wears a margin down from an error of 0, which is not inside these limits."
_NO_LIVES = (
    "Needs a periodic verification with repeated readings, its span and an assigned interval."
)
_MEANING = "It is the life that the target share of instruments has left; margins has each one's."


def answers(evidence: Evidence) -> dict[str, Answers]:
    """The age analysis, with each instrument at the test point where its life is shortest."""
    groups, size = evidence.groups, len(evidence.groups)
    repeats, lives, by_age = (
        evidence.sums[name].by_group(groups) for name in ("repeats", "lives", "margins_by_age")
    )
    number = _total(lives, "count", size)
    may_fall_short = np.floor(number * (1 - groups.target) + 1e-9)
    rank = np.cumsum(number) - number + may_fall_short
    place = np.searchsorted(np.cumsum(lives["count"]), rank, side="right")
    fit = by_age.key("fit") > 0
    none, series = _total(repeats, "count", size) == 0, evidence.series
    off_zero = series.any_in_group((series.lower >= 0) | (series.upper <= 0))
    found = Answers(
        np.append(lives["life"], np.nan)[place],
        {_OFF_ZERO: none & off_zero, _NO_REPEATS: none, _NO_LIVES: number == 0},
        {_MEANING: number > 0},
        {
            "instruments": whole(number),
            "fit_instruments": whole(_total(lives, "fit", size)),
            "mean_correlation": _correlation_with_age(by_age, "bias", size),
            "sd_correlation": _correlation_with_age(by_age, "sd", size),
            "unfit_from_years": unfit_from(by_age.key("group"), size, by_age["youngest"], fit),
        },
        at_once="More instruments than the target allows have no margin left; see margins.",
    )
    return {"margin": found}


def _total(cells: Sums, name: str, size: int) -> Array:
    return np.bincount(cells.key("group"), cells[name], size) * 1.0


def _correlation_with_age(cells: Sums, name: str, size: int) -> Array:
    """Pearson's r; NaN with under three points, or where either varies only by rounding."""
    count = _total(cells, "count", size)
    x, xx, y, yy, xy = (
        _total(cells, column, size) / count
        for column in ("age", "age2", name, f"{name}2", f"age_{name}")
    )
    across, up = xx - x**2, yy - y**2
    varied = (count >= 3) & (across > 1e-12 * (1 + xx)) & (up > 1e-12 * (1 + yy))
    return np.where(varied, np.clip((xy - x * y) / np.sqrt(across * up), -1, 1), np.nan)
