"""Rows that repeat another, that a later file replaced, or that were annulled."""

from dataclasses import dataclass

import polars as pl

from transforms.history.notices import notices
from transforms.history.rows import FAILS, run_number, starts
from transforms.tables.inputs import ANNULLED

_NEWEST = pl.col("file_number").max()
_READING = ("day", "kind", "stage", "point")
_COUNT = ("model", "batch", "region", "verified_on", "age_years", "previous_age_years")


@dataclass(frozen=True)
class Repeats:
    """The `index` of each row that counts as a duplicate, and what the user should know."""

    index: pl.Series
    warnings: pl.DataFrame


def repeated_records(rows: pl.DataFrame) -> Repeats:
    """Among rows sorted by `by_instrument`."""
    annulled = _annulled(rows)
    if len(annulled):
        rows = rows.filter(~pl.col("index").is_in(annulled.implode()))
    follows = ~starts("instrument", "verified_on")
    unmeasured = pl.col("error").is_null()
    suspect = follows & ((pl.col("file_number").diff() != 0) | unmeasured | unmeasured.shift())
    rows = rows.with_columns(day=run_number("instrument", "verified_on"), suspect=suspect)
    days = rows["day"].filter(rows["suspect"])
    rows = rows.filter(pl.col("day").is_in(days.implode()), pl.col("layout") == "records")

    same = (*_READING, "certificate")
    rows = rows.with_columns(replaced=pl.col("file_number") < _NEWEST.over(same), fails=FAILS)
    kept, fails = ~pl.col("replaced"), pl.col("fails")
    cleared = rows.filter(kept, fails.any().over("day"), ~(fails & kept).any().over("day"))
    cleared = cleared.filter(pl.col("file_number") == _NEWEST.over("day"))

    # A verdict that stands twice is one verdict, even under two certificates.
    verdicts = rows.filter(kept, unmeasured).sort(
        "certificate", "failure_cause", "interval_years", "index", nulls_last=True
    )
    again = verdicts.filter(~pl.struct(*_READING, "file_number", "result").is_first_distinct())
    return Repeats(
        pl.concat([annulled, rows.filter("replaced")["index"], again["index"]]),
        notices(
            cleared.unique("day"),
            "Verifications that failed in an earlier file and pass in this one: {} (such as {}). "
            "The later file counts; if it is wrong, withdraw it with `metrolife forget`.",
            kind="cleared_failure",
            per_file=True,
        ),
    )


def _annulled(rows: pl.DataFrame) -> pl.Series:
    """The rows that annul a verification, and its copies in any file, earlier or later.

    A copy has the same record number. Where one of the two has none, it has the same day and
    certificate and lies in another file: in the same file, such a row is the correction.
    """
    annuls = rows["layout"] == ANNULLED
    if not annuls.any():
        return rows["index"].clear()
    rows = rows.select(
        "instrument", "index", "layout", "file_number", "record_id", "verified_on", "certificate"
    )
    void, standing = rows.filter(annuls), rows.filter(pl.col("layout") == "records")
    numbered = standing.join(void, on=["instrument", "record_id"], how="semi")
    certified = standing.join(
        void, on=["instrument", "verified_on", "certificate"], suffix="_void"
    ).filter(
        pl.col("record_id").is_null() | pl.col("record_id_void").is_null(),
        pl.col("file_number") != pl.col("file_number_void"),
    )
    return pl.concat([void["index"], numbered["index"], certified["index"]]).unique()


def repeated_inventory(rows: pl.DataFrame) -> pl.Series:
    """A row is replaced by a later one of the same instrument that states the same events."""
    listed = rows.filter(pl.col("layout") == "inventory")
    stated = pl.col("commissioned_on", "removed_on").is_null()
    listed = listed.sort("file_number", "commissioned_on", "removed_on", "batch", "index")
    return listed.filter(~pl.struct("instrument", stated).is_last_distinct())["index"]


def repeated_counts(counts: pl.DataFrame) -> Repeats:
    """Rows of one file add up; a later file replaces those of the same batch, ages and day."""
    counts = counts.with_columns(
        newest=_NEWEST.over(_COUNT), files=pl.col("file_number").n_unique().over(_COUNT)
    )
    replaced = pl.col("file_number") < pl.col("newest")
    return Repeats(
        counts.filter(replaced)["index"],
        notices(
            counts.filter(~replaced, pl.col("files") > 1),
            "Rows of counts that replace an earlier file's for the same batch and age: {} "
            "(such as {}). If they are another campaign, give each row its verified_on.",
            kind="replaced_counts",
            per_file=True,
            example=pl.format("age {}", "age_years"),
        ),
    )
