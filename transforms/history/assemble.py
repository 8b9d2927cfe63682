"""From the rows of whole models to their history.

There are two passes over the rows, so that a large model can come in parts (see `parts.py`):

1. `reconcile` finds each part's instruments and verifications, and tallies them;
2. `survey` settles from all the tallies what holds for each batch, such as its interval;
3. `follow` gives each part's spans and readings, and tallies them;
4. `conclude` draws from those tallies each batch's totals, account and doubts.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from transforms.history import accounts, assigned, doubts, sampled, service, spans
from transforms.history.aggregates import verifications
from transforms.history.batches import TOTALS, list_batches, tally_totals
from transforms.history.frames import History
from transforms.history.notices import worded
from transforms.history.readings import pair_readings
from transforms.history.reconcile import reconcile
from transforms.history.spelling import choose_spellings, unify_spellings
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
# The columns of a batch that shape its spans.
_SHAPING = ("set_years", "past_years", "renewal_always", "assigned_years", "sampled")
# Those that only assembly needs.
_WORKING = ("set_years", "past_years", "under_scheme", "removals_suspect", "inside", "uneven")

Frames = dict[str, pl.DataFrame]


@dataclass(frozen=True)
class Assembled:
    """A history, and the row-sized tables that come about on the way to it."""

    history: History
    records: pl.DataFrame
    verifications: pl.DataFrame
    quarantine: pl.DataFrame
    warnings: pl.DataFrame
    row_accounts: pl.DataFrame


@dataclass(frozen=True)
class Survey:
    """What the first pass shows of whole models. `usual` is from `assigned.usual_intervals`."""

    batches: pl.DataFrame
    usual: pl.DataFrame
    notices: pl.DataFrame
    row_accounts: pl.DataFrame


@dataclass(frozen=True)
class Followed:
    """A part after the second pass. `frames` are the row-sized fields of its History."""

    frames: Frames
    verifications: pl.DataFrame
    tallies: Frames


@dataclass(frozen=True)
class Whole:
    """What belongs to whole models. `frames` are the fields of a History that are aggregates."""

    batches: pl.DataFrame
    frames: Frames
    warnings: pl.DataFrame
    row_accounts: pl.DataFrame


def assemble(
    records: pl.DataFrame,
    settings: Settings,
    as_of: date,
    manufacturers: Mapping[str, str] | None = None,
) -> Assembled:
    """The history of the models whose rows, all of them, are given in `ROW_SCHEMA`."""
    records = unify_spellings(records, choose_spellings(records), manufacturers or {})
    part = reconcile(records, settings, as_of, alone=True)
    surveyed = survey([part.tallies], settings)
    followed = follow(part.frames, surveyed)
    whole = conclude(surveyed, [followed.tallies])
    return Assembled(
        History(whole.batches, **followed.frames, **whole.frames),
        part.tables["records"],
        followed.verifications,
        part.tables["quarantine"],
        whole.warnings,
        whole.row_accounts,
    )


def survey(of_parts: Sequence[Frames], settings: Settings) -> Survey:
    """The batches and their intervals, from the first pass's tallies of every part."""
    tallies = _together(of_parts)
    batches = list_batches(tallies["members"], tallies["names"], settings)

    def numbered(name: str) -> pl.DataFrame:
        return tallies[name].join(_keys(batches), on=["model", "batch"]).drop("model", "batch")

    batches = assigned.assigned_today(batches, *map(numbered, ("latest", "counted", "listed")))
    batches = sampled.mark_sampled(batches, numbered("tests"), numbered("cohorts"))
    batches = accounts.mark_uneven(batches, numbered("rounds"))
    batches = doubts.mark_inside(batches, numbered("inside"))
    key = ["model", "file_number"]
    return Survey(
        batches,
        assigned.usual_intervals(numbered("yearly"), batches),
        tallies["notices"],
        ROW_ACCOUNTS.conform(tallies["fates"].group_by(key).sum().sort(key)),
    )


def follow(frames: Frames, surveyed: Survey) -> Followed:
    """The second pass, over the `frames` that the first left of one part."""
    batches = surveyed.batches
    groups = frames["groups"].join(
        _keys(batches), on=["model", "batch"], how="left", maintain_order="left"
    )

    def numbered(frame: pl.DataFrame) -> pl.DataFrame:
        return frame.with_columns(groups["batch_id"].gather(frame["group"])).drop("group")

    def shaped(frame: pl.DataFrame) -> pl.DataFrame:
        frame = frame.hstack(batches[_SHAPING][frame["batch_id"]])
        return assigned.in_force(frame, surveyed.usual)

    instruments = numbered(frames["instruments"])
    names = instruments.select("instrument", "serial", "variant")
    visits = shaped(numbered(frames["visits"]))
    visits = visits.with_columns(instruments["born_on"].gather(visits["instrument"]))
    visits = spans.span_visits(visits)
    counts = spans.span_counts(shaped(numbered(frames["counts"])))
    tested = spans.tested_spans(visits, counts, instruments)
    # A batch of which every meter left untested is no batch: nothing is known or asked of it.
    meters = instruments.filter("known", pl.col("batch_id").is_not_null())
    meters = service.with_last_visits(meters, visits)
    return Followed(
        {
            "spans": tested,
            "readings": _by_batch(pair_readings(frames["points"], visits)),
            "instruments": _by_batch(service.in_service(meters, batches)),
            "names": names,
            "departed": _by_batch(service.departed(meters)),
        },
        verifications(visits, batches, names),
        {
            "totals": tally_totals(batches, tested),
            **accounts.tally_meters(visits, meters, batches),
            **doubts.tally_doubts(visits, counts, meters, batches, names),
        },
    )


def conclude(surveyed: Survey, of_parts: Sequence[Frames]) -> Whole:
    """The batches as a History has them, from the second pass's tallies of every part."""
    tallies = _together(of_parts)
    totals = tallies["totals"].group_by("batch_id").sum().sort("batch_id")
    batches = surveyed.batches.hstack(totals[TOTALS])
    frames = accounts.settle(batches, tallies["meters"], tallies["spells"])
    batches, doubtful = doubts.weigh(batches, tallies["doubts"], tallies["shares"])
    return Whole(
        batches.drop(_WORKING),
        frames,
        pl.concat([worded([surveyed.notices, tallies["notices"]]), doubtful]),
        surveyed.row_accounts,
    )


def _together(of_parts: Sequence[Frames]) -> Frames:
    return {name: pl.concat(part[name] for part in of_parts) for name in of_parts[0]}


def _keys(batches: pl.DataFrame) -> pl.DataFrame:
    return batches.select(pl.col("model", "batch").cast(pl.Categorical), "batch_id")


def _by_batch(frame: pl.DataFrame) -> pl.DataFrame:
    return frame if frame["batch_id"].is_sorted() else frame.sort("batch_id", maintain_order=True)
