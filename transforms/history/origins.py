"""What each instrument is: its batch, its manufacturer, and the day from which its age counts."""

import polars as pl

from transforms.history.frames import DAYS_PER_YEAR
from transforms.history.notices import notices
from transforms.history.rows import FAILS, gather, starts, stated
from transforms.settings import Settings
from transforms.tables.inputs import QUARANTINE

# No meter serves this long; such an age comes from a wrong date, as when 2016 is read as 1905.
_OLDEST_YEARS = 100
# A spare seldom waits longer than this, since its verification is running out.
_LONGEST_STORED_YEARS = 3

_RECORD = pl.col("layout") == "records"
_MID_YEAR = pl.date("year_made", 7, 2)
_DAY = pl.col("verified_on")


def with_batches(frame: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Names the batch as stated, else by the year commissioned or made, else `unknown`.

    A model's `split_by` adds to the name, as in `2015 / North`, where the value is known.
    """
    year = pl.coalesce(pl.col("commissioned_on").dt.year(), "year_made")
    named = year.cast(pl.String).fill_null("unknown").cast(pl.Categorical)
    frame = frame.with_columns(batch=pl.coalesce("batch", named))
    if not any(model.split_by for model in settings.models.values()):
        return frame
    models: dict[tuple[str, ...], list[str]] = {}
    for model in frame["model"].unique():
        models.setdefault(tuple(stated(frame, settings.model(model).split_by)), []).append(model)
    for columns, names in models.items():
        parts = pl.col("batch", *columns).cast(pl.String)
        split = pl.concat_str(parts, separator=" / ", ignore_nulls=True).cast(pl.Categorical)
        own = pl.col("model").is_in(names)
        frame = frame.with_columns(batch=pl.when(own).then(split).otherwise("batch"))
    return frame


def describe_instruments(
    rows: pl.DataFrame, settings: Settings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A row for each instrument, and notices. Records win, and the inventory fills their gaps.

    The rows are sorted by `by_instrument`, which puts an inventory's undated rows first.
    """
    dated = pl.col("commissioned_on", "year_made")
    rows = rows.with_columns(
        pl.when(_RECORD).then(dated).name.keep(),
        pl.when(~_RECORD).then(dated).name.prefix("listed_"),
    )
    instruments = gather(
        rows.with_columns(
            installed_on="listed_commissioned_on",
            listed_years=pl.when(~_RECORD).then("interval_years"),
        ),
        "instrument",
        last=(
            *("model", "serial", "variant", "batch", "manufacturer", "listed_years"),
            *stated(rows, ("region", "bench", "first_installed_on")),
        ),
        least=("commissioned_on", "year_made", "listed_commissioned_on", "listed_year_made"),
        most=("removed_on", "installed_on", "unsure"),
    )
    moved = stated(instruments, ["first_installed_on"])
    instruments = instruments.with_columns(
        commissioned_on=pl.coalesce(*moved, "commissioned_on", "listed_commissioned_on"),
        year_made=pl.coalesce("year_made", "listed_year_made"),
    ).drop("listed_commissioned_on", "listed_year_made", *moved)
    named = rows.select("instrument", "model", "serial", "batch").drop_nulls("batch")
    return with_batches(instruments, settings), notices(
        named.filter(starts("batch") & ~starts("instrument")).unique("instrument"),
        "Instruments whose rows name more than one batch: {} (such as {}). Each counts in the "
        "batch of its latest verification; check whether two instruments share a serial.",
        kind="several_batches",
    )


def spares(rows: pl.DataFrame) -> tuple[pl.Series, pl.DataFrame]:
    """The `index` of verifications of no stated kind before commissioning, and notices.

    They are taken as primary. Here and in `impossible`, rows carry their instrument's
    `commissioned_on` and `year_made`.
    """
    installed = pl.col("commissioned_on")
    early = rows.filter(~pl.col("kind_stated") & (installed > _DAY))
    early = early.filter((_DAY.dt.year() >= pl.col("year_made")).fill_null(True))
    stored = (installed - _DAY).dt.total_days() / DAYS_PER_YEAR
    return early["index"], notices(
        early.filter(FAILS | (stored > _LONGEST_STORED_YEARS)).unique("instrument"),
        "Instruments that failed before they were installed, or were verified years before: {} "
        "(such as {}). Each is taken as a spare, and that verification is in no fit. If they had "
        'served elsewhere, set reinstalled = "moved" for the model, or "new" for reused serials.',
        kind="verified_before_installed",
    )


def impossible(rows: pl.DataFrame) -> pl.DataFrame:
    """Verifications at an age that cannot be, with the columns of `quarantine`, and `index`.

    Only a primary one may precede commissioning, and none comes after 100 years.
    """
    installed = pl.col("commissioned_on")
    before = (installed > _DAY).fill_null(_DAY.dt.year() < pl.col("year_made"))
    start = pl.coalesce(
        pl.format("commissioned on {}", installed), pl.format("made in {}", "year_made")
    )
    faults = [
        (
            before & (pl.col("kind") != "primary"),
            pl.format("before the instrument was {}; only a primary verification may be", start),
        )
    ]
    if _spans_a_century(rows):
        century = pl.duration(days=round(_OLDEST_YEARS * DAYS_PER_YEAR))
        too_long = f"over {_OLDEST_YEARS} years"
        faults += [
            (
                pl.coalesce(installed, _MID_YEAR) + century < _DAY,
                pl.format(f"{too_long} after the instrument was {{}}; check both dates", start),
            ),
            (
                _DAY.max().over("instrument") > _DAY + century,
                pl.lit(f"{too_long} before the instrument's latest verification; check the date"),
            ),
        ]
    rows = rows.with_columns(test.alias(f"fault_{n}") for n, (test, _) in enumerate(faults))
    wrong = rows.filter(pl.any_horizontal(f"fault_{n}" for n in range(len(faults))))
    why = pl.coalesce(pl.when(f"fault_{n}").then(text) for n, (_, text) in enumerate(faults))
    shown = pl.col("model", "serial", "verified_on", "kind", "result", "test_point", "error")
    wrong = wrong.with_columns(
        pl.col("file", "part", "model").cast(pl.String),
        reason=pl.format("verified on {}, {}", _DAY, why),
        content=pl.concat_str(shown.cast(pl.String).fill_null(""), separator=","),
    )
    return QUARANTINE.conform(wrong).with_columns(index=wrong["index"])


def _spans_a_century(rows: pl.DataFrame) -> bool:
    years = pl.col("verified_on", "commissioned_on").min().dt.year()
    oldest = pl.min_horizontal(years, pl.col("year_made").min())
    return bool(rows.select(_DAY.max().dt.year() - oldest >= _OLDEST_YEARS).item())


def born_on() -> pl.Expr:
    """The day of age 0, from `first_on` and `first_kind` of the first verification, if any."""
    first, primary = pl.col("first_on"), pl.col("first_kind") == "primary"
    new_year = pl.date("year_made", 1, 1)
    # An instrument already in use in the spring of its year was made before that spring.
    made = (
        pl.when((first < _MID_YEAR) & ~primary)
        .then(new_year + pl.duration(days=(first - new_year).dt.total_days() // 2))
        .otherwise(_MID_YEAR)
    )
    return pl.coalesce("commissioned_on", made, pl.when(primary).then(first))
