"""Rows gathered into verifications: one for each instrument and day."""

import polars as pl

from transforms.history.limits import BEYOND, error_share
from transforms.history.rows import FAILS, SAYS_FAIL, SAYS_PASS, gather, run_number, starts, stated

# A day with several kinds takes the first of these. A complaint comes first, since whatever
# follows it on that day is no fair sample either.
KIND = pl.Enum(["complaint", "periodic", "check", "after_repair", "primary"])
TESTED_KINDS = ["periodic", "check"]
FRESH_KINDS = ["after_repair", "primary"]

_FOUND = ~pl.col("left")
_FAILS = pl.col("fails")
_MEASURED = pl.col("error").is_not_null()


def mark_rows(rows: pl.DataFrame) -> pl.DataFrame:
    """Adds `visit`, the verification's number, `fails`, and `left` for a state as left."""
    rows = rows.with_columns(
        pl.col("kind").cast(KIND),
        visit=run_number("instrument", "verified_on"),
        fails=FAILS,
        beyond=BEYOND,
        left=pl.col("stage") == "as_left",
    )
    same_visit = pl.col("visit") == pl.col("visit").shift()
    differs = pl.any_horizontal(
        pl.col(name).ne_missing(pl.col(name).shift()) for name in ("kind", "result")
    )
    mixed = rows.select(pl.col("visit").filter(same_visit & differs)).to_series()
    if mixed.is_empty():
        return rows
    unclear = rows.with_row_index("place").filter(pl.col("visit").is_in(mixed.implode()))
    return rows.with_columns(rows["left"].clone().scatter(_after_repair(unclear), True))


def _after_repair(rows: pl.DataFrame) -> pl.Series:
    """The places of rows that show the state after a repair, though not marked as left."""
    fresh = pl.col("kind").is_in(FRESH_KINDS)
    rows = rows.with_columns(left=pl.col("left") | (fresh & (_FOUND & ~fresh).any().over("visit")))
    # A pass at one test point beside a fail at another is one failed verification, no repair.
    whole, said = pl.col("point") == 0, _FOUND & SAYS_FAIL
    retested = SAYS_PASS & (
        said.any().over("visit", "point")
        | (said & whole).any().over("visit")
        | (whole & (_FOUND & _FAILS).any().over("visit"))
    )
    return rows.filter(pl.col("left") | retested)["place"]


def gather_points(rows: pl.DataFrame) -> pl.DataFrame:
    """A row for each verification and test point with a measured error."""
    limits = ("limit", "lower_limit", "upper_limit")
    rows = rows.select("visit", "point", "test_point", "error", *limits, "left", "beyond")
    rows = rows.filter(_MEASURED).with_columns(
        cell=run_number("visit", "point"),
        error=pl.when(_FOUND).then("error"),
        as_left=pl.when("left").then("error"),
        beyond=pl.col("beyond") & _FOUND,
        count=_FOUND.cast(pl.Int64),
    )
    if rows.is_empty() or rows["cell"][-1] + 1 == rows.height:
        return rows.drop("cell", "left").with_columns(sd=pl.lit(None, pl.Float64))
    error = pl.col("error")
    return (
        rows.group_by("cell", maintain_order=True)
        .agg(
            pl.col("visit", "point", "test_point").first(),
            pl.col("error", "as_left").mean(),
            pl.col("limit", "upper_limit").min(),
            pl.col("lower_limit").max(),
            pl.col("beyond").any(),
            pl.col("count").sum(),
            sd=error.std(),
            spread=error.max() - error.min(),
        )
        # Equal readings have no spread, whatever the rounding of their mean.
        .with_columns(sd=pl.col("sd") * (pl.col("spread") > 0))
        .drop("cell", "spread")
    )


def gather_visits(rows: pl.DataFrame, points: pl.DataFrame) -> pl.DataFrame:
    """A row for each verification, in the order of `visit`.

    Its `round` is the number of the instrument's periodic and check verifications before it.
    """
    factors = stated(rows, ("region", "bench", "throughput"))
    rows = rows.select(
        *factors,
        "visit",
        "instrument",
        "verified_on",
        "interval_years",
        "valid_until",
        "failure_cause",
        kind=pl.when(_FOUND).then("kind").to_physical(),
        left_kind=pl.col("kind").to_physical(),
        kind_stated="kind_stated",
        found=_FOUND,
        left="left",
        failed=_FOUND & _FAILS,
        left_failed=~_FOUND & _FAILS,
        reworked=~_FOUND & (~_MEASURED | pl.col("kind").is_in(FRESH_KINDS)),
        measured=_MEASURED,
        high=pl.when(_FOUND).then(error_share()),
    ).with_columns(low="high")
    rows = gather(
        rows,
        "visit",
        last=("instrument", "verified_on", *factors),
        least=("interval_years", "valid_until", "kind", "left_kind", "low", "failure_cause"),
        most=(
            "high",
            "found",
            "left",
            "failed",
            "left_failed",
            "reworked",
            "measured",
            "kind_stated",
        ),
    )
    # A bench that writes the same error as found and as left adjusted nothing.
    moved = points.filter(
        pl.col("as_left").is_not_null()
        & ((pl.col("as_left") - pl.col("error")).abs() > 1e-12).fill_null(True)
    )
    adjusted = pl.col("reworked") | pl.col("visit").is_in(moved["visit"].implode())
    kinds = pl.Series(KIND.categories, dtype=KIND)
    tested = pl.col("found") & pl.col("kind").is_in(TESTED_KINDS)
    before = tested.cum_sum() - tested
    return rows.select(
        *factors,
        "instrument",
        "verified_on",
        "interval_years",
        "valid_until",
        "found",
        "failed",
        "measured",
        "kind_stated",
        kind=kinds.gather(rows["kind"].fill_null(rows["left_kind"])),
        failure_cause=pl.when("failed").then("failure_cause"),
        adjusted=adjusted,
        in_service=pl.when("left").then(~pl.col("left_failed")).otherwise(~pl.col("failed")),
        error_share=pl.when(pl.col("high") >= -pl.col("low")).then("high").otherwise("low"),
    ).with_columns(tested=tested, round=before - (before * starts("instrument")).cum_max())
