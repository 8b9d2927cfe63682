"""The first pass over a part: which rows count, and the instruments and verifications in them.

Nothing here needs the other parts of a model. What the second pass must know of the whole model
leaves as *tallies*: small frames of counts by batch, which add up over the parts.
"""

from dataclasses import dataclass
from datetime import date

import polars as pl

from transforms.history import (
    accounts,
    assigned,
    doubts,
    origins,
    repeats,
    sampled,
    service,
    visits,
)
from transforms.history.batches import tally_members, tally_names
from transforms.history.identities import by_instrument
from transforms.history.limits import with_both_limits
from transforms.history.rows import run_number, starts
from transforms.settings import Settings
from transforms.tables.inputs import RECORDS

_COUNTS_ONLY = ("age_years", "previous_age_years", "tested", "failed")
_NOT_READ = ("reading", "reference", "model_name")
# What the second pass has no use for.
_DESCRIBED = ("model", "batch", "commissioned_on", "installed_on", "first_on", "first_kind")
_BATCH = ["model", "batch"]


@dataclass(frozen=True)
class Reconciled:
    """A part, half done.

    `frames` are for the second pass: instruments, visits, points and counts, and `groups`, the
    model and batch under each `group`, which stands in for `batch_id` until all batches are known.
    `tables` are finished. The rows of each of the `tallies` have a model, and most a batch.
    """

    frames: dict[str, pl.DataFrame]
    tables: dict[str, pl.DataFrame]
    tallies: dict[str, pl.DataFrame]


def reconcile(records: pl.DataFrame, settings: Settings, as_of: date, *, alone: bool) -> Reconciled:
    """The first pass, over rows from `unify_spellings`.

    A part that is `alone` leaves out the tallies that it can see to be needless.
    """
    kind, counted = pl.col("kind"), pl.col("layout") == "counts"
    records = records.with_row_index("index").with_columns(
        kind_stated=kind.is_not_null(),
        kind=pl.when(pl.col("layout") == "inventory")
        .then(kind)
        .otherwise(kind.fill_null("periodic")),
    )
    counts = origins.with_batches(records.filter(counted), settings)
    rows = records.drop(*_COUNTS_ONLY, *_NOT_READ).filter(~counted)
    rows, notices = by_instrument(rows, settings, as_of)
    rows = with_both_limits(rows)

    repeated, recounted = repeats.repeated_records(rows), repeats.repeated_counts(counts)
    dropped = pl.concat([repeated.index, recounted.index, repeats.repeated_inventory(rows)])
    current = ~_among(dropped) & (pl.col("verified_on") <= as_of).fill_null(True)
    counts = counts.filter(current)
    rows = rows.filter(current).with_columns(instrument=run_number("instrument"))

    instruments, rebatched = origins.describe_instruments(rows, settings)
    rows = rows.filter(pl.col("layout") == "records")
    rows = rows.with_columns(instruments["commissioned_on", "year_made"][rows["instrument"]])
    spares, unlike_spares = origins.spares(rows)
    if len(spares):
        primary = pl.when(_among(spares)).then(pl.lit("primary", pl.Categorical)).otherwise(kind)
        rows, records = rows.with_columns(kind=primary), records.with_columns(kind=primary)
    wrong = origins.impossible(rows)
    rows = rows.filter(~_among(wrong["index"]))
    duplicates = records["model", "file_number"][dropped]
    records = records.filter(~_among(pl.concat([dropped, wrong["index"]])))

    frames = _frames(rows, instruments, counts, as_of)
    return Reconciled(
        frames,
        {"records": RECORDS.conform(records), "quarantine": wrong.drop("index")},
        {
            **_tallies(frames, alone=alone),
            "names": tally_names(records),
            "fates": _fates(accepted=records, duplicate=duplicates, quarantined=wrong),
            "notices": pl.concat(
                [*notices, repeated.warnings, recounted.warnings, rebatched, unlike_spares]
            ),
        },
    )


def _among(index: pl.Series) -> pl.Expr:
    return pl.col("index").is_in(index.implode())


def _frames(
    rows: pl.DataFrame, instruments: pl.DataFrame, counts: pl.DataFrame, as_of: date
) -> dict[str, pl.DataFrame]:
    rows = visits.mark_rows(rows)
    points = visits.gather_points(rows)
    verified = visits.gather_visits(rows, points)
    instruments = _with_first_visits(instruments, verified)
    installed = (pl.col("born_on") <= as_of).fill_null(True)
    recorded = pl.col("first_on").is_not_null()
    instruments = instruments.with_columns(
        known=recorded | installed, present=recorded | (installed & ~service.removed(as_of))
    ).with_columns(removed_on=pl.when(service.removed(as_of)).then("removed_on"))

    groups = pl.concat([instruments[_BATCH].unique(), counts[_BATCH]]).unique()
    groups = groups.with_row_index("group")
    instruments, counts = (
        frame.join(groups, on=_BATCH, how="left", maintain_order="left")
        for frame in (instruments, counts)
    )
    return {
        "groups": groups,
        "instruments": instruments.drop(_DESCRIBED),
        "visits": verified.with_columns(instruments["group"].gather(verified["instrument"])),
        "points": points,
        "counts": counts,
    }


def _with_first_visits(instruments: pl.DataFrame, verified: pl.DataFrame) -> pl.DataFrame:
    """Adds `born_on`, `tests` (its periodic and check verifications) and `in_service`."""
    begins = verified.select(starts("instrument")).to_series()
    first = verified.select("instrument", first_on="verified_on", first_kind="kind").filter(begins)
    last = verified.select("in_service", tests=pl.col("round") + pl.col("tested"))
    first = first.hstack(last.filter(begins.shift(-1, fill_value=True)))
    if first.height == instruments.height:
        instruments = instruments.hstack(first.drop("instrument"))
    else:
        instruments = instruments.join(first, on="instrument", how="left", maintain_order="left")
    return instruments.with_columns(
        pl.col("tests").fill_null(0),
        pl.col("in_service").fill_null(True),
        born_on=origins.born_on(),
    )


def _tallies(frames: dict[str, pl.DataFrame], *, alone: bool) -> dict[str, pl.DataFrame]:
    groups, instruments = frames["groups"], frames["instruments"]
    verified, counts = frames["visits"], frames["counts"]
    by_group = {
        "members": tally_members(instruments, counts),
        **assigned.tally_intervals(verified, counts, instruments, alone=alone),
        **sampled.tally_coverage(verified, instruments, alone=alone),
        "rounds": accounts.tally_rounds(verified, instruments),
        "inside": doubts.tally_inside(verified),
    }
    return {name: tally.join(groups, on="group").drop("group") for name, tally in by_group.items()}


def _fates(**fates: pl.DataFrame) -> pl.DataFrame:
    counted = [
        rows.group_by("model", "file_number")
        .len(fate)
        .with_columns(pl.col("model").cast(pl.String))
        for fate, rows in fates.items()
    ]
    return pl.concat(counted, how="diagonal")
