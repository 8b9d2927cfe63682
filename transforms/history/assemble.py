"""From the rows of whole models to their history."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl

from transforms.history import assigned, origins, repeats, service, spans, visits
from transforms.history.aggregates import verifications
from transforms.history.batches import batch_ids, list_batches, with_totals
from transforms.history.frames import History
from transforms.history.limits import with_both_limits
from transforms.history.notices import notices
from transforms.history.readings import pair_readings
from transforms.history.rows import by_instrument, run_number, starts
from transforms.history.spelling import unify_spellings
from transforms.settings import Settings
from transforms.tables.inputs import RECORDS, ROW_ACCOUNTS

_UNIQUE_TEXT = ("serial", "certificate")
# `records` as it is worked on: text that repeats is categorical.
ROW_SCHEMA = pl.Schema(
    {
        name: pl.Categorical() if dtype == pl.String and name not in _UNIQUE_TEXT else dtype
        for name, dtype in RECORDS.schema.items()
    }
)
_COUNTS_ONLY = ("age_years", "previous_age_years", "tested", "failed")
_NOT_READ = ("region", "reading", "reference", "model_name")
_SETTINGS = ("set_years", "past_years", "renewal_always")


@dataclass(frozen=True)
class Assembled:
    """A history, and the row-sized tables that come about on the way to it."""

    history: History
    records: pl.DataFrame
    verifications: pl.DataFrame
    quarantine: pl.DataFrame
    warnings: pl.DataFrame
    row_accounts: pl.DataFrame


def assemble(
    records: pl.DataFrame,
    settings: Settings,
    as_of: date,
    manufacturers: Mapping[str, str] | None = None,
) -> Assembled:
    """The history of the models whose rows, all of them, are given in `ROW_SCHEMA`."""
    records = unify_spellings(records, manufacturers or {}).with_row_index("index")
    counted = pl.col("layout") == "counts"
    records = records.with_columns(
        kind_stated=pl.col("kind").is_not_null(),
        kind=pl.when(pl.col("layout") == "inventory")
        .then("kind")
        .otherwise(pl.col("kind").fill_null("periodic")),
    )
    counts = records.filter(counted).with_columns(origins.default_batch())
    rows = by_instrument(records.drop(*_COUNTS_ONLY, *_NOT_READ).filter(~counted))
    rows = with_both_limits(rows)

    repeated, recounted = repeats.repeated_records(rows), repeats.repeated_counts(counts)
    dropped = pl.concat([repeated.index, recounted.index, repeats.repeated_inventory(rows)])
    current = ~pl.col("index").is_in(dropped.implode()) & (
        (pl.col("verified_on") <= as_of).fill_null(True)
    )
    counts = counts.filter(current)
    rows = rows.filter(current).with_columns(instrument=run_number("instrument"))

    instruments, moved = origins.describe_instruments(rows)
    rows = rows.filter(pl.col("layout") == "records")
    rows = rows.with_columns(instruments["commissioned_on", "year_made"][rows["instrument"]])
    early = origins.too_early(rows)
    rows = rows.filter(~pl.col("index").is_in(early["index"].implode()))
    duplicates = records["model", "file_number"][dropped]
    records = records.filter(~pl.col("index").is_in(pl.concat([dropped, early["index"]]).implode()))

    history, verified, doubts = _history(rows, counts, instruments, records, settings, as_of)
    return Assembled(
        history,
        RECORDS.conform(records),
        verifications(verified, history),
        early.drop("index"),
        pl.concat([repeated.warnings, recounted.warnings, moved, doubts]),
        _accounts(accepted=records, duplicate=duplicates, quarantined=early),
    )


def _accounts(**fates: pl.DataFrame) -> pl.DataFrame:
    key = ["model", "file_number"]
    counted = [
        rows.group_by(key).len(fate).with_columns(pl.col("model").cast(pl.String))
        for fate, rows in fates.items()
    ]
    return ROW_ACCOUNTS.conform(pl.concat(counted, how="diagonal").group_by(key).sum().sort(key))


def _history(
    rows: pl.DataFrame,
    counts: pl.DataFrame,
    instruments: pl.DataFrame,
    records: pl.DataFrame,
    settings: Settings,
    as_of: date,
) -> tuple[History, pl.DataFrame, pl.DataFrame]:
    rows = visits.mark_rows(rows)
    points = visits.gather_points(rows)
    verified = visits.gather_visits(rows, points)
    names = instruments.select("instrument", "serial", "variant")
    instruments = _dated(instruments, verified)
    serving = (pl.col("born_on") <= as_of).fill_null(False) & ~service.removed(as_of)
    present = pl.col("first_on").is_not_null() | serving

    who = ("model", "batch", "manufacturer")
    members = [
        instruments.filter(present).select(*who, size=pl.lit(1, pl.Int64)),
        counts.select(*who, size="tested"),
    ]
    batches = list_batches(pl.concat(members), records, settings)
    instruments, counts = batch_ids(instruments, batches), batch_ids(counts, batches)
    verified = verified.hstack(
        instruments["batch_id", "born_on", *_SETTINGS][verified["instrument"]]
    )

    batches = assigned.assigned_today(batches, verified, counts, instruments)
    verified, counts = assigned.in_force([verified, counts], batches)
    today = batches["assigned_years"]
    verified = spans.span_visits(verified).with_columns(today.gather(verified["batch_id"]))
    instruments = instruments.filter(present)
    instruments = instruments.with_columns(today.gather(instruments["batch_id"]))
    counts = spans.span_counts(counts)

    tested = spans.tested_spans(verified, counts)
    history = History(
        with_totals(batches, tested)
        .drop("set_years", "past_years")
        .with_columns(doubt=pl.lit(None, pl.String)),
        tested,
        _by_batch(pair_readings(points, verified)),
        _by_batch(service.in_service(instruments, verified, as_of)),
        names,
    )
    return history, verified, _doubtful_spans(verified, counts, batches, names)


def _dated(instruments: pl.DataFrame, verified: pl.DataFrame) -> pl.DataFrame:
    first = verified.select("instrument", first_on="verified_on", first_kind="kind").filter(
        starts("instrument")
    )
    if first.height == instruments.height:
        instruments = instruments.hstack(first.drop("instrument"))
    else:
        instruments = instruments.join(first, on="instrument", how="left", maintain_order="left")
    return instruments.with_columns(born_on=origins.born_on())


def _by_batch(frame: pl.DataFrame) -> pl.DataFrame:
    return frame if frame["batch_id"].is_sorted() else frame.sort("batch_id", maintain_order=True)


def _doubtful_spans(
    verified: pl.DataFrame, counts: pl.DataFrame, batches: pl.DataFrame, names: pl.DataFrame
) -> pl.DataFrame:
    """Spans that are too long if a verification is missing, which would flatter the batch."""
    span, past = pl.col("span_years"), pl.coalesce("interval_years", "past_years")
    guessed = (
        pl.col("assumed") & past.is_null() & (span >= spans.FIRST_WITHIN * pl.col("set_years"))
    )
    model = batches.select("batch_id", "model")
    gaps = verified.filter("tested", ~pl.col("assumed"), span >= 1.9 * past).join(
        model, on="batch_id"
    )
    shown = ("batch_id", "span_years")
    unsure = pl.concat([verified.filter("tested", guessed)[shown], counts.filter(guessed)[shown]])
    return pl.concat(
        [
            notices(
                gaps.with_columns(names["serial"].gather(gaps["instrument"])),
                "Verifications that came about two intervals or more after the one before: {} "
                "(such as {}). Each is taken to cover the whole gap; add any records between.",
                kind="long_gap",
            ),
            notices(
                unsure.join(model, on="batch_id"),
                "Spans taken to start from new, though far longer than today's interval: {} "
                "(such as {}). If those instruments were verified before, set past_interval_years.",
                kind="long_first_span",
                example=pl.format("{} years", span.round(1)),
            ),
        ]
    )
