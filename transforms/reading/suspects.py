"""Warnings about rows that are legal but suspect."""

from dataclasses import dataclass, field

import polars as pl

from transforms.reading.error_limits import share_of_limit
from transforms.reading.remarks import Tally, counted
from transforms.reading.wide import ABOUT_100

col = pl.col

# Fewer readings than this say nothing of their unit.
_ENOUGH = 3
# As a fraction, even an error of twice the limit is under this share of a limit in percent.
_FRACTION = 0.03

_ONE_UNIT = "Give errors and limits in one unit."
_TELLING = col("readings") >= _ENOUGH
_REGISTERS = col("about_100") > col("errors") / 2
# What the errors of a whole model may suggest: the kind, the doubt, its test and the remedy.
_DOUBTS = (
    (
        "errors_about_100",
        "The errors lie about 100, as registrations do, where 100.2 is an error of 0.2",
        _REGISTERS,
        "If they are registrations, name their column registration, or set errors_are under "
        "[[sources]] in metrolife.toml.",
    ),
    (
        "errors_as_fractions",
        "The errors look like fractions beside limits in percent: none reaches "
        f"{_FRACTION:.0%} of its limit",
        _TELLING & col("largest").is_between(0, _FRACTION, closed="none"),
        _ONE_UNIT,
    ),
    (
        "limits_as_fractions",
        "Most errors are beyond their limits, as when errors in percent stand beside limits "
        "that are fractions",
        _TELLING & ~_REGISTERS & (col("beyond") > 0.8 * col("readings")) & (col("largest") > 10),
        _ONE_UNIT,
    ),
)


@dataclass
class Suspects:
    """Looks at the rows of one table, block by block."""

    tally: Tally = field(default_factory=Tally)
    _sizes: list[pl.DataFrame] = field(default_factory=list)

    def look(self, accepted: pl.DataFrame, rejected: pl.DataFrame) -> None:
        """Take note of a block of records."""
        self.tally.note_rows(
            "failures_quarantined",
            "Failures are among the quarantined rows ({rows}). Correct them: without them the "
            "forecast is too hopeful.",
            rejected,
            col("result") == "fail",
        )
        if "error_problem" in accepted.columns:
            self.tally.note_rows(
                "error_in_words",
                "The error of a failure is not a number ({rows}). The failure was kept without it.",
                accepted,
                col("error_problem").is_not_null(),
            )
        if accepted["error"].null_count() == accepted.height:
            return
        key = [name for name in ("model", "serial", "verified_on") if name in accepted.columns]
        caused = col("failure_cause").is_not_null() if "failure_cause" in accepted else False
        share = col("share")
        accepted = accepted.select(
            *key,
            "row",
            "result",
            "error",
            caused=caused,
            share=share_of_limit(set(accepted.columns)),
        )
        self.tally.note_rows(
            "pass_beyond_limit",
            "The result is a pass but the error is beyond its limit ({rows}). "
            "Check the verdict, the limit and their units.",
            accepted,
            (share > 1) & (col("result") == "pass"),
        )
        # A verification may fail at one point only, or for a cause that no error shows.
        within = ((share <= 1).fill_null(False) & ~col("caused")).all().over(key)
        self.tally.note_rows(
            "fail_within_limit",
            "The result is a fail but the error is within its limit, and no cause is given "
            "({rows}). The fail stands; check the verdict and the limit.",
            accepted.filter(col("result") == "fail"),
            within,
        )
        sizes = accepted.select("model", "row", "share", "error").drop_nulls("error")
        self._sizes.append(
            sizes.group_by("model").agg(
                col("row").min(),
                errors=pl.len(),
                about_100=col("error").is_between(*ABOUT_100).sum(),
                readings=col("share").count(),
                largest=col("share").max(),
                beyond=(col("share") > 1).sum(),
            )
        )

    def warnings(self) -> dict[str, str]:
        """What was suspect in the whole table: each message, and its kind."""
        found = self.tally.messages()
        if not self._sizes:
            return found
        summed = col("errors", "about_100", "readings", "beyond").sum()
        models = (
            pl.concat(self._sizes)
            .group_by("model")
            .agg(col("row").min(), summed, col("largest").max())
            .sort("row")
        )
        for kind, doubt, test, remedy in _DOUBTS:
            if (odd := models.filter(test)).height:
                rows = counted(int(odd["errors"].sum()))
                where = f"{counted(odd.height, 'model')}, {rows}, first row {odd['row'][0]}"
                found[f"{doubt} ({where}). {remedy}"] = kind
        return found
