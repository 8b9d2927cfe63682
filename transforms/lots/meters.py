"""Which tested meters fail by a scheme's own rules.

A meter keeps the verdict of its record unless its errors say otherwise. They can fail it at any
time. They clear it only if they account for its failure, and every test point that the rule needs
was measured: a meter that failed with no error out of limits was stuck, leaking or the like.
"""

from collections.abc import Mapping

import polars as pl

from methods.lot_schemes import Scheme
from transforms.identity import fold

TEST = ["batch_id", "instrument", "verified_on"]

OUT_OF_LIMITS = "an error is out of limits"
FAR_OUT = "an error is out of the wider limits too"
SIGNS = "its errors share one sign, and none is small enough"
AVERAGE = "its average error is out of limits"
RECORDED = "its record says that it failed"
CLEARED = "its record fails, but it is within the scheme's rules"

#: Limits in service are up to four times a new meter's. Records whose limit is under a fifth of
#: the scheme's must be in another unit than percent, and keep their own.
_LEAST_OWN_LIMIT = 0.2
#: An error computed from a reading can land a rounding step past a limit that it only touches.
_ROUNDING = 1 + 1e-9

_ERROR, _LOWER, _UPPER = pl.col("error"), pl.col("lower_limit"), pl.col("upper_limit")
_IN_WORDS = pl.format("{} {}", "point", _ERROR.round_sig_figs(6)).str.strip_chars()


def measured_points(readings: pl.DataFrame, scheme: Scheme) -> pl.DataFrame:
    """The as-found errors of tests, with the scheme's names for test points and its limits."""
    names = {fold(other): name for name, others in scheme.spellings.items() for other in others}
    for name in (*scheme.limits, *(point for each in scheme.averages.values() for point in each)):
        names[fold(name)] = name
    points = readings.filter("tested", pl.col("count") > 0).select(
        *TEST,
        *("error", "limit", "lower_limit", "upper_limit", "beyond", "failed"),
        point=pl.col("test_point").cast(pl.String).fill_null(""),
    )
    spelled = {each: names.get(fold(each), each) for each in points["point"].unique()}
    points = points.with_columns(pl.col("point").replace(spelled))
    prescribed = pl.col("point").replace_strict(
        scheme.limits, default=None, return_dtype=pl.Float64
    )
    other_unit = (pl.col("limit") < _LEAST_OWN_LIMIT * prescribed).fill_null(False)
    return points.with_columns(prescribed=pl.when(~other_unit).then(prescribed)).with_columns(
        lower_limit=pl.coalesce(-pl.col("prescribed"), _LOWER),
        upper_limit=pl.coalesce("prescribed", _UPPER),
    )


def averaged(points: pl.DataFrame, weights: Mapping[str, float]) -> pl.DataFrame:
    """One point for each test that has all the weighted ones, with the tightest of their limits."""
    if len(weights) == 1:  # A test at a single load needs no name for it.
        lone = (pl.len().over(TEST) == 1) & (pl.col("point") == "")
        only = pl.lit(next(iter(weights)))
        points = points.with_columns(point=pl.when(lone).then(only).otherwise("point"))
    weight = pl.col("point").replace_strict(dict(weights), default=None, return_dtype=pl.Float64)
    return (
        points.with_columns(weight=weight)
        .drop_nulls("weight")
        .group_by(TEST, maintain_order=True)
        .agg(
            _LOWER.max(),
            _UPPER.min(),
            error=(_ERROR * pl.col("weight")).sum() / pl.col("weight").sum(),
            found=pl.col("point").n_unique(),
        )
        .filter(pl.col("found") == len(weights))
        .select(*TEST, "error", "lower_limit", "upper_limit", point=pl.lit("average"))
    )


def judge_meters(
    spans: pl.DataFrame, points: pl.DataFrame, averages: pl.DataFrame | None, scheme: Scheme
) -> pl.DataFrame:
    """The spans with `failed` by the scheme, `failed_wide` at its wider tier, and the `rule`."""
    factor = scheme.wider_tier.factor if scheme.wider_tier else 1
    prescribed = pl.col("prescribed").is_not_null()
    # The record's own finding stands where its limit is the one that applies, or a wider one.
    found = (
        pl.col("beyond")
        & pl.col("failed")
        & ~(pl.col("limit") < pl.col("prescribed")).fill_null(False)
    )
    found = found & _outside() if scheme.mean_of_runs else found
    by_test = points.group_by(TEST).agg(
        out=(found | (prescribed & _outside())).any(),
        far=_outside(factor).any(),
        leaning=_leaning(scheme),
        errors=_IN_WORDS.str.join("; "),
        explained=(pl.col("beyond") | _outside()).any(),
        whole=pl.col("point").filter(prescribed).n_unique() == len(scheme.limits),
    )
    tests = spans.join(by_test, on=TEST, how="left", maintain_order="left")
    flags = pl.col("out", "far", "leaning", "explained", "whole")
    tests = tests.with_columns(flags.fill_null(False), by_average=pl.lit(False))
    if averages is not None:
        means = averages.drop_nulls("lower_limit").select(
            *TEST, mean=_outside(), wide=_outside(factor), said=_IN_WORDS
        )
        tests = tests.join(means, on=TEST, how="left", maintain_order="left").with_columns(
            out=pl.coalesce("mean", "out"),
            far=pl.coalesce("wide", "far"),
            by_average=pl.col("mean").is_not_null(),
            errors=pl.format("{}; {}", "errors", "said").fill_null(pl.col("errors")),
        )
    recorded, out = pl.col("failed") > 0, pl.col("out")
    stands = recorded & ~pl.col("explained")
    fails = out | pl.col("leaning") | stands | (recorded & ~pl.col("whole"))
    wide = fails & (~out | pl.col("far") | stands) if scheme.wider_tier else fails
    rule = (
        pl.when(out & pl.col("by_average"))
        .then(pl.lit(AVERAGE))
        .when(out)
        .then(pl.when(wide & (factor > 1)).then(pl.lit(FAR_OUT)).otherwise(pl.lit(OUT_OF_LIMITS)))
        .when("leaning")
        .then(pl.lit(SIGNS))
        .when(fails)
        .then(pl.lit(RECORDED))
        .when(recorded)
        .then(pl.lit(CLEARED))
    )
    counted = pl.col("instrument").is_null()
    return tests.select(
        *TEST,
        "tested",
        "errors",
        failed=pl.when(counted).then("failed").otherwise(fails.cast(pl.Int64)),
        failed_wide=pl.when(counted).then("failed").otherwise(wide.cast(pl.Int64)),
        failed_unmeasured=pl.col("failed") * ~pl.col("measured"),
        overruled=fails & ~recorded,
        rule=rule,
    )


def _outside(factor: float = 1) -> pl.Expr:
    factor *= _ROUNDING
    return (_ERROR.lt(_LOWER * factor) | _ERROR.gt(_UPPER * factor)).fill_null(False)


def _leaning(scheme: Scheme) -> pl.Expr:
    """Every error of a test is on one side, and at least the rule's share of its limit there."""
    if scheme.sign_rule is None:
        return pl.len() < 0
    share = scheme.sign_rule.share / _ROUNDING
    high, low = _ERROR.ge(_UPPER * share), _ERROR.le(_LOWER * share)
    one_side = high.fill_null(False).all() | low.fill_null(False).all()
    return one_side & (pl.len() >= scheme.sign_rule.points)
