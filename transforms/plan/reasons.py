"""Why each step of the plan is taken, in one sentence."""

import polars as pl

from methods.forecast.decision import ENOUGH_TESTED
from methods.plan.fleet import Cause

_SHOWN = (
    pl.when(pl.col("shown_on") < pl.col("as_of"))
    .then(pl.format("The target has not been shown since {}", "shown_on"))
    .otherwise(pl.format("The target is shown until {}", "shown_on"))
)
_ENDS = pl.when("shown_binds").then(_SHOWN).otherwise(pl.lit("The batch falls due"))
_AT_MOST = (
    pl.when(accept=0)
    .then(pl.format("none of {} fails", "meters"))
    .otherwise(pl.format("at most {} of {} fail", "accept", "meters"))
)
_WHO = (
    pl.when(pl.col("meters") < pl.col("in_service"))
    .then(pl.lit("these meters, the first of the batch to fall due"))
    .otherwise(pl.lit("the batch"))
)
_BY_CAUSE = {
    Cause.SAMPLE_PAYS: pl.format(
        "{}; a sample moves that date if {}, and is expected to gain more than it costs",
        _SHOWN,
        _AT_MOST,
    ),
    Cause.FIRST_LOOK: pl.format(
        "A sample ahead of the due date gives the batch a forecast of its own, and shows the "
        "target beyond that date if {}",
        _AT_MOST,
    ),
    Cause.TARGET: pl.format(
        "{}, and verifying every meter is the cheapest way to hold it after that", _SHOWN
    ),
    Cause.CEILING: pl.format("The longest interval allowed (max_interval_years) ends for {}", _WHO),
    Cause.ASSIGNED: pl.when("dated")
    .then(pl.format("The assigned interval ends for {}, and nothing shows a longer one", _WHO))
    .otherwise(
        pl.lit("No interval is assigned (interval_years), and the one assumed in its place ends")
    ),
    Cause.PRACTICAL: pl.format(
        "{}, but it probably holds for the shortest practical interval, which then ends", _SHOWN
    ),
    Cause.CHEAPER: pl.format(
        "{}, and a verification would buy too few years to cost less than replacing", _ENDS
    ),
    Cause.WORN_OUT: pl.format(
        "{}, and no practical interval would hold the target after a verification, so repair or "
        "replace",
        _ENDS,
    ),
    Cause.END: pl.when("by_revenue")
    .then(
        pl.lit("The revenue lost to under-registration then exceeds the yearly cost of new meters")
    )
    .otherwise(pl.lit("The oldest meters reach the longest life allowed (max_life_years)")),
}
_FEW = pl.when(pl.col("tested") < ENOUGH_TESTED).then(
    pl.format(
        "; it rests on {}under {} tests of the batch itself ({})",
        pl.when("borrowed").then(pl.lit("its model's record, and ")).otherwise(pl.lit("")),
        pl.lit(ENOUGH_TESTED),
        "tested",
    )
)
_MISSING = pl.when("doubted").then(pl.lit("; meters that are unaccounted for may have failed"))


def reason() -> pl.Expr:
    """The column. A step's own `reason`, which a scheme gives, stands in for that of its cause."""
    by_cause = (
        pl.when(pl.col("cause") == int(cause)).then(text) for cause, text in _BY_CAUSE.items()
    )
    notes = pl.when(pl.col("step") == 1).then(
        pl.concat_str(_FEW, _MISSING, "caution", ignore_nulls=True)
    )
    return pl.concat_str(pl.coalesce("reason", *by_cause), notes, pl.lit("."), ignore_nulls=True)
