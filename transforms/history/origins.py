"""What each instrument is: its batch, its manufacturer, and the day from which its age counts."""

import polars as pl

from transforms.history.notices import notices
from transforms.history.rows import gather, starts
from transforms.tables.inputs import QUARANTINE

_RECORD = pl.col("layout") == "records"
_MID_YEAR = pl.date("year_made", 7, 2)


def default_batch() -> pl.Expr:
    """The batch as stated, else the year commissioned or made, else `unknown`."""
    year = pl.coalesce(pl.col("commissioned_on").dt.year(), "year_made")
    named = year.cast(pl.String).fill_null("unknown").cast(pl.Categorical)
    return pl.coalesce("batch", named).alias("batch")


def describe_instruments(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A row for each instrument, and warnings. Records win, and the inventory fills their gaps.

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
        last=("model", "serial", "variant", "batch", "manufacturer", "listed_years"),
        least=("commissioned_on", "year_made", "listed_commissioned_on", "listed_year_made"),
        most=("removed_on", "installed_on"),
    )
    instruments = instruments.with_columns(
        pl.coalesce(name, f"listed_{name}") for name in ("commissioned_on", "year_made")
    )
    named = rows.select("instrument", "model", "serial", "batch").drop_nulls("batch")
    moved = named.filter(starts("batch") & ~starts("instrument")).unique("instrument")
    return instruments.with_columns(default_batch()), notices(
        moved,
        "Instruments whose rows name more than one batch: {} (such as {}). Each counts in the "
        "batch of its latest verification; check whether two instruments share a serial.",
        kind="several_batches",
    )


def too_early(rows: pl.DataFrame) -> pl.DataFrame:
    """Verifications, other than primary ones, from before their instrument existed or served.

    The rows carry their instrument's `commissioned_on` and `year_made`. The result has the
    columns of `quarantine`, and `index`.
    """
    day = pl.col("verified_on")
    before = (day < pl.col("commissioned_on")).fill_null(day.dt.year() < pl.col("year_made"))
    early = rows.filter(before & (pl.col("kind") != "primary"))
    start = pl.coalesce(
        pl.format("commissioned on {}", "commissioned_on"), pl.format("made in {}", "year_made")
    )
    shown = pl.col("model", "serial", "verified_on", "kind", "result", "test_point", "error")
    early = early.with_columns(
        pl.col("file", "part", "model").cast(pl.String),
        reason=pl.format(
            "verified on {}, before the instrument was {}; only a primary verification may be",
            "verified_on",
            start,
        ),
        content=pl.concat_str(shown.cast(pl.String).fill_null(""), separator=","),
    )
    return QUARANTINE.conform(early).with_columns(index=early["index"])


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
