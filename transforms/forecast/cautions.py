"""The forecast's warnings."""

import polars as pl

_OVERLOOKED = (
    "In batch {}, {} passes have an error beyond the stated limit. The forecast counts them as "
    "failures, which is the shorter answer. If a wider limit holds in service, state it."
)
_UNSEEN = (
    "In batch {}, the errors crowd up to the limit, so at least {} meters should lie beyond it, "
    "but only {} failures are on record. Add any failures that the records leave out."
)
_WITHHELD = (
    "In batch {}, a longer interval is withheld, since it would not hold if the {} meters that are "
    'unaccounted for had failed. Add their tests, or set removals = "unrelated" if they left for '
    "reasons other than faults."
)
_WARNINGS = (
    ("errors_beyond_verdicts", pl.col("overlooked") > 0, _OVERLOOKED, ["overlooked"]),
    ("errors_imply_failures", pl.col("unseen") > 0, _UNSEEN, ["unseen", "failed"]),
    ("extension_withheld", pl.col("withheld") & pl.col("doubt").is_null(), _WITHHELD, ["missing"]),
)


def forecast_warnings(batches: pl.DataFrame) -> pl.DataFrame:
    """The warnings, from the batches' rows of `intervals.group_rows`."""
    found = []
    for kind, when, text, values in _WARNINGS:
        message = pl.format(text, "batch", *values)
        rows = batches.filter(when)
        found.append(rows.select("model", "batch", kind=pl.lit(kind), message=message))
    return pl.concat(found)
