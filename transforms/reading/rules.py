"""What follows from a row's own values, and what makes a row unusable."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from transforms.reading.error_limits import DECIMALS, has_limit
from transforms.reading.layouts import Mapping

col = pl.col

_LONGEST_YEARS = 100
# No meter serves longer; a greater age comes from a misread date.
_OLDEST_YEARS = 100
_MONTH_SLACK_DAYS = 3
_NOTICE = r"^[Ии]\s?-"


def derive(frame: pl.DataFrame, mapping: Mapping, rough: set[date]) -> pl.DataFrame:
    """Fill in what a row of records implies: its verdict, error, interval and defaults."""
    if mapping.layout != "records":
        return frame
    has = set(frame.columns)
    # `kind` stays null where a row names none: the history must know what was only assumed.
    absent = {"kind": pl.String, "result": pl.String, "error": pl.Float64, "limit": pl.Float64}
    frame = frame.with_columns(
        *(pl.lit(None, dtype).alias(name) for name, dtype in absent.items() if name not in has),
        stage=col("stage").fill_null("as_found") if "stage" in has else pl.lit("as_found"),
    )
    if mapping.by_document or "notice" in has:
        frame = _from_documents(frame, mapping.by_document)
    if "registration" in has:
        less_100 = (col("registration") - 100).round(DECIMALS)
        frame = frame.with_columns(error=pl.coalesce("error", less_100))
    if {"reading", "reference"} <= has:
        relative = (col("reading") - col("reference")) / col("reference") * 100
        # Rounded, so that 101 against 100 is on a limit of 1 and not just past it.
        rounded = pl.when(relative.is_finite()).then(relative.round(DECIMALS))
        frame = frame.with_columns(error=pl.coalesce("error", rounded))
    failed = col("result").eq_missing("fail")
    if "interval_years" in has:  # a failed instrument is given no interval, which some write as 0
        given = ~failed | (col("interval_years") != 0)
        frame = frame.with_columns(pl.when(given).then("interval_years"))
    if "valid_until" in has:
        void = failed & (col("valid_until") <= col("verified_on"))
        frame = frame.with_columns(pl.when(~void).then("valid_until"))
        stated = col("interval_years") if "interval_years" in has else pl.lit(None, pl.Float64)
        frame = frame.with_columns(interval_years=pl.coalesce(stated, _valid_years()))
    if rough and "commissioned_on" in has:  # "2020" does not contradict a test in March 2020
        start, day = col("commissioned_on"), col("verified_on")
        same = start.dt.year() == day.dt.year()
        unsure = start.is_in(sorted(rough)) & same & (day < start)
        frame = frame.with_columns(commissioned_on=pl.when(unsure).then(day).otherwise(start))
    return frame


def _from_documents(frame: pl.DataFrame, decides: bool) -> pl.DataFrame:
    certificate, notice = (
        col(name) if name in frame.columns else pl.lit(None, pl.String)
        for name in ("certificate", "notice")
    )
    frame = frame.with_columns(certificate=certificate, notice=notice)
    certificate, notice = col("certificate"), col("notice")
    if decides:
        both = certificate.is_not_null() & notice.is_not_null() & (certificate != notice)
        verdict = (
            pl.when(notice.is_not_null() | certificate.str.contains(_NOTICE))
            .then(pl.lit("fail"))
            .when(certificate.is_not_null())
            .then(pl.lit("pass"))
        )
        doubt = pl.when(both).then(pl.lit("it has both a certificate and a notice of unfitness"))
        frame = frame.with_columns(result=verdict, problem=pl.coalesce("problem", doubt))
    return frame.with_columns(certificate=pl.coalesce(certificate, notice))


def _valid_years() -> pl.Expr:
    """`valid_until` is inclusive, and a length within three days of whole months is those."""
    start, end = col("verified_on"), col("valid_until") + pl.duration(days=1)
    days = (end - start).dt.total_days()
    months = (days / (365.25 / 12)).round().cast(pl.Int64)
    whole = start.dt.offset_by(pl.format("{}mo", months))
    near = ((end - whole).dt.total_days().abs() <= _MONTH_SLACK_DAYS) & (months > 0)
    return pl.when(near).then(months / 12).otherwise(days / 365.25)


def settle_overall(frame: pl.DataFrame) -> pl.DataFrame:
    """One verdict for both stages is left to the errors wherever it may be the other stage's.

    A pass may be the meter's as it left, and would hide that it was found beyond its limit. A fail
    may be the meter's as it was found, and would take a repaired one out of service.
    """
    if "overall" not in frame.columns:
        return frame
    judged = col("overall") & col("error").is_not_null() & has_limit(set(frame.columns))
    others = col("result") == pl.when(col("stage") == "as_left").then(pl.lit("fail")).otherwise(
        pl.lit("pass")
    )
    return frame.with_columns(result=pl.when(~(judged & others)).then("result"))


def _checks(layout: str, has: set[str]) -> Iterator[tuple[pl.Expr, str]]:
    """Each way in which a row can be impossible, with its reason."""
    needed = {
        "records": ("model", "verified_on"),
        "counts": ("model", "age_years", "tested", "failed"),
        "inventory": ("model", "serial"),
    }
    for name in needed[layout]:
        yield col(name).is_null(), f"{name} is missing"
    if layout == "records":
        yield from _record_checks(has)
    elif layout == "counts":
        yield from _count_checks(has)
    elif {"commissioned_on", "removed_on"} <= has:
        yield col("removed_on") < col("commissioned_on"), "removed_on is before commissioned_on"
    if "interval_years" in has:
        possible = col("interval_years").is_between(0, _LONGEST_YEARS, closed="right")
        yield ~possible, f"the interval must be above 0 and at most {_LONGEST_YEARS} years"


def _record_checks(has: set[str]) -> Iterator[tuple[pl.Expr, str]]:
    undecided = col("result").is_null()
    if "reference" in has:
        zero = undecided & col("error").is_null() & (col("reference") == 0)
        yield zero, "reference is 0, which gives no relative error"
    yield undecided & col("error").is_null(), "it has neither a result nor a measured error"
    yield col("limit") <= 0, "limit must be above 0"
    if "overall" in has:  # in a wide row, the stage as found has the verdict
        undecided &= col("stage") == "as_found"
    yield (
        undecided & ~has_limit(has),
        "it has an error but no limit or result; set limit for the model in metrolife.toml",
    )
    day = col("verified_on")
    too_old = f"the instrument would be over {_OLDEST_YEARS} years old; check its dates"
    if "commissioned_on" in has:
        early = (day < col("commissioned_on")) & (col("kind") != "primary")
        yield early, "verified_on is before commissioned_on, and the verification is not primary"
        yield (day - col("commissioned_on")).dt.total_days() > _OLDEST_YEARS * 365.25, too_old
    if "year_made" in has:
        yield day.dt.year() - col("year_made") > _OLDEST_YEARS, too_old
        yield day.dt.year() < col("year_made"), "verified_on is before year_made"
    if "valid_until" in has:
        yield col("valid_until") < day, "valid_until is before verified_on"


def _count_checks(has: set[str]) -> Iterator[tuple[pl.Expr, str]]:
    yield (col("tested") < 0) | (col("failed") < 0), "a count is negative"
    yield col("failed") > col("tested"), "failed is more than tested"
    age = col("age_years")
    possible = age.is_between(0, _OLDEST_YEARS, closed="right")
    yield ~possible, f"age_years must be above 0 and at most {_OLDEST_YEARS}"
    if "previous_age_years" in has:
        before = col("previous_age_years").is_between(0, age, closed="left")
        yield ~before, "previous_age_years must be from 0 to below age_years"
    if "kind" in has:
        yield ~col("kind").is_in(["periodic", "check"]), "counts must be of periodic verifications"
    if "stage" in has:
        yield col("stage") != "as_found", "counts must be of as-found results"


def with_problems(frame: pl.DataFrame, layout: str) -> pl.DataFrame:
    """Set `problem` to the first thing that makes each row unusable."""
    reasons = [col("problem")]
    if "error_problem" in frame.columns:
        # A dead meter has words for an error. Dropping failures would flatter the forecast.
        reasons.append(pl.when(col("result").ne_missing("fail")).then("error_problem"))
    checks = list(_checks(layout, set(frame.columns)))
    met = frame.select(test.any().alias(str(n)) for n, (test, _) in enumerate(checks)).row(0)
    for (test, reason), is_met in zip(checks, met, strict=True):
        if is_met:
            reasons.append(pl.when(test).then(pl.lit(reason)))
    return frame.with_columns(problem=pl.coalesce(reasons)) if len(reasons) > 1 else frame
