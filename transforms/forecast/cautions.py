"""The forecast's warnings."""

import polars as pl

_BATCH = pl.format("In batch {}, ", "batch")
_WITHHELD = pl.col("withheld") & pl.col("doubt").is_null()
_WARNINGS = (
    (
        "errors_beyond_verdicts",
        pl.col("overlooked") > 0,
        pl.format(
            "{} passes have an error beyond the stated limit. The forecast counts them as "
            "failures, which is the shorter answer. If a wider limit holds in service, state it.",
            "overlooked",
        ),
    ),
    (
        "errors_imply_failures",
        pl.col("unseen") > 0,
        pl.format(
            "the errors crowd up to the limit, so at least {} meters should lie beyond it, but "
            "only {} failures are on record. Add any failures that the records leave out.",
            "unseen",
            "failed",
        ),
    ),
    (
        "extension_withheld",
        _WITHHELD,
        pl.format(
            "a longer interval is withheld, since it would not hold if the {} meters that are "
            'unaccounted for had failed. Add their tests, or set removals = "unrelated" if they '
            "left for reasons other than faults.",
            "missing",
        ),
    ),
)


def forecast_warnings(batches: pl.DataFrame) -> pl.DataFrame:
    """The warnings, from the batches' rows of `intervals.group_rows`."""
    return pl.concat(
        batches.filter(when).select("model", "batch", kind=pl.lit(kind), message=_BATCH + message)
        for kind, when, message in _WARNINGS
    )
