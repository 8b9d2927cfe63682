"""The time that each verification covers, and the wear that the instrument had by then."""

import polars as pl

from transforms.history.frames import DAYS_PER_YEAR, FACTORS
from transforms.history.rows import starts, stated
from transforms.history.visits import FRESH_KINDS, KIND

# Under this many assigned intervals, no verification can have gone unrecorded.
FIRST_WITHIN = 1.5
# A year in store before a primary verification, and half a year that `year_made` leaves open.
_NEW_UNDER_YEARS = 1.5

_AGE = pl.col("age_years")
_PAST = pl.coalesce("interval_years", "past_years")
_FIRST = (_AGE.is_not_null() & (_PAST.is_null() | pl.col("sampled"))) | (
    _AGE < FIRST_WITHIN * _PAST
).fill_null(False)
# Today's interval says nothing of the past, so it serves only where there would be no span at all.
_ASSUMED_SPAN = pl.when(_FIRST).then(_AGE).otherwise(pl.coalesce(_PAST, "set_years"))


def years_between(start: pl.Expr, end: pl.Expr) -> pl.Expr:
    """From one date to another; never below zero."""
    return ((end.cast(pl.Int32) - start.cast(pl.Int32)) / DAYS_PER_YEAR).clip(lower_bound=0)


def span_visits(visits: pl.DataFrame) -> pl.DataFrame:
    """Adds the ages, spans and wear to verifications sorted by instrument and day.

    They carry their instrument's `born_on`, and their batch's `past_years`, `set_years`,
    `renewal_always` and `sampled`.
    """
    day, born, first = pl.col("verified_on"), pl.col("born_on"), pl.col("first")
    fresh = pl.col("kind").is_in(FRESH_KINDS)
    visits = visits.with_columns(
        first=starts("instrument"),
        age_years=years_between(born, day),
        sound_on=pl.max_horizontal(day, born),
        restarted=pl.any_horizontal("failed", "adjusted", "renewal_always", fresh),
    )
    new = (pl.col("kind") == "primary") & ((_AGE == 0) | (first & (_AGE < _NEW_UNDER_YEARS)))
    # The day from which wear counts once this verification is over; `never` stands for unknown,
    # so that filling forward stops at each instrument's first verification.
    never = pl.date(1, 1, 1)
    worn_from = (
        pl.when("restarted").then("sound_on").when(first).then(born.fill_null(never)).forward_fill()
    )
    visits = visits.with_columns(
        new=new.fill_null(False), worn_from=pl.when(worn_from != never).then(worn_from)
    )
    assumed = first & ~fresh
    was_new = (pl.col("new") | (_AGE == 0)).shift()
    span = (
        pl.when(assumed)
        .then(_ASSUMED_SPAN)
        .when(~first)
        .then(years_between(pl.col("sound_on").shift(), day))
    )
    visits = visits.with_columns(
        assumed=assumed,
        span_years=span,
        from_new=pl.when(first).then(assumed & _FIRST).otherwise(was_new).fill_null(False),
    )
    wear = (
        pl.when(~first)
        .then(years_between(pl.col("worn_from").shift(), day))
        .when(pl.col("renewal_always") & assumed)
        .then("span_years")
        .otherwise(_AGE)
    )
    return visits.with_columns(
        wear_years=wear,
        assumed=assumed & pl.col("span_years").is_not_null(),
        unproven=first & ~pl.any_horizontal("kind_stated", "failed") & born.is_null(),
    )


def span_counts(counts: pl.DataFrame) -> pl.DataFrame:
    """The same for rows of counts, whose instruments are taken as never repaired."""
    before = pl.col("previous_age_years")
    span = (_AGE - before).fill_null(_ASSUMED_SPAN)
    return counts.with_columns(
        span_years=span,
        wear_years=pl.when("renewal_always").then(span).otherwise(_AGE),
        from_new=(before == 0).fill_null(_FIRST),
        assumed=before.is_null(),
    )


def tested_spans(
    visits: pl.DataFrame, counts: pl.DataFrame, instruments: pl.DataFrame
) -> pl.DataFrame:
    """`History.spans`."""
    span = pl.when(pl.col("span_years") > 0).then("span_years")
    shared = ("verified_on", "age_years", span, "wear_years", "from_new", "assumed")
    single = (
        visits.lazy()
        .filter("tested")
        .select(
            "batch_id",
            "instrument",
            pl.col("tested", "failed").cast(pl.Int64),
            *shared,
            "measured",
            (pl.col("adjusted") & ~pl.col("failed")).alias("adjusted"),
            "failure_cause",
            "kind",
            "unproven",
            *stated(visits, FACTORS),
        )
        .collect()
    )
    # A verification's own region comes before the one in which its instrument was last seen.
    for name in stated(instruments, ("region", "variant", "year_made")):
        known = pl.lit(instruments[name].gather(single["instrument"]))
        single = single.with_columns(pl.coalesce(*stated(single, [name]), known).alias(name))
    grouped = counts.filter(pl.col("tested") > 0).select(
        "batch_id",
        "tested",
        "failed",
        *shared,
        *(pl.lit(False).alias(name) for name in ("measured", "adjusted", "unproven")),
        "failure_cause",
        pl.col("kind").cast(KIND),
        *stated(counts, FACTORS),
    )
    return pl.concat([single, grouped.sort(pl.all())], how="diagonal", rechunk=True)
