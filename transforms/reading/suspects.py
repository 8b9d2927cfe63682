"""Warnings about rows that are legal but suspect."""

from dataclasses import dataclass, field

import polars as pl

from transforms.reading.remarks import Tally, counted

col = pl.col

# Fewer readings than this say nothing of their unit.
_ENOUGH = 3
# As a fraction, even an error of twice the limit is under this share of a limit in percent.
_FRACTION = 0.03


@dataclass
class Suspects:
    """Looks at the rows of one table, block by block."""

    _tally: Tally = field(default_factory=Tally)
    _sizes: list[pl.DataFrame] = field(default_factory=list)

    def look(self, accepted: pl.DataFrame, rejected: pl.DataFrame) -> None:
        """Take note of a block of records."""
        self._add(
            "Failures are among the quarantined rows ({rows}). Correct them: without them the "
            "forecast is too hopeful.",
            rejected,
            col("result") == "fail",
        )
        if "error_problem" in accepted.columns:
            self._add(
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
            *key, "row", "result", caused=caused, share=col("error").abs() / col("limit")
        )
        self._add(
            "The result is a pass but the error is beyond its limit ({rows}). "
            "Check the verdict, the limit and their units.",
            accepted,
            (share > 1) & (col("result") == "pass"),
        )
        # A verification may fail at one point only, or for a cause that no error shows.
        within = ((share <= 1).fill_null(False) & ~col("caused")).all().over(key)
        self._add(
            "The result is a fail but the error is within its limit, and no cause is given "
            "({rows}). The fail stands; check the verdict and the limit.",
            accepted.filter(col("result") == "fail"),
            within,
        )
        sizes = accepted.select("model", "row", "share").drop_nulls("share")
        self._sizes.append(
            sizes.group_by("model").agg(
                col("row").min(),
                readings=pl.len(),
                largest=col("share").max(),
                beyond=(col("share") > 1).sum(),
            )
        )

    def _add(self, message: str, rows: pl.DataFrame, test: pl.Expr) -> None:
        if rows.height:
            self._tally.add(message, rows.select(col("row").filter(test)).to_series())

    def warnings(self) -> list[str]:
        """What was suspect in the whole table."""
        found = self._tally.messages()
        if not self._sizes:
            return found
        models = (
            pl.concat(self._sizes)
            .group_by("model")
            .agg(col("row").min(), col("readings", "beyond").sum(), col("largest").max())
            .filter(col("readings") >= _ENOUGH)
            .sort("row")
        )
        doubts = {
            "The errors look like fractions beside limits in percent: none reaches "
            f"{_FRACTION:.0%} of its limit": col("largest").is_between(0, _FRACTION, closed="none"),
            "Most errors are beyond their limits, as when errors in percent stand beside limits "
            "that are fractions": (col("beyond") > 0.8 * col("readings")) & (col("largest") > 10),
        }
        for doubt, test in doubts.items():
            if (odd := models.filter(test)).height:
                rows = counted(int(odd["readings"].sum()))
                found.append(
                    f"{doubt} ({counted(odd.height, 'model')}, {rows}, first row {odd['row'][0]}). "
                    "Give errors and limits in one unit."
                )
        return found
