"""The history of some models, in the shape that the methods start from."""

from dataclasses import dataclass, field, fields
from datetime import date

import polars as pl

DAYS_PER_YEAR = 365.25

MISSING_CAUSES = ("removed_untested", "failed_on_complaint", "missed")
MISSING_SCHEMA = pl.Schema(
    {
        "batch_id": pl.UInt32(),
        "verified_on": pl.Date(),
        "count": pl.Int64(),
        "span_years": pl.Float64(),
        "wear_years": pl.Float64(),
        "cause": pl.Enum(MISSING_CAUSES),
        "known_on": pl.Date(),
    }
)
FATES = ("tested", "not_due", *MISSING_CAUSES)
ACCOUNTS_SCHEMA = pl.Schema(
    {"batch_id": pl.UInt32(), "fate": pl.Enum(FATES), "count": pl.Int64(), "known_on": pl.Date()}
)
DEPARTED_SCHEMA = pl.Schema(
    {"batch_id": pl.UInt32(), "instrument": pl.UInt32(), "born_on": pl.Date(), "left_on": pl.Date()}
)
FACTORS = ("region", "bench", "variant", "throughput", "year_made")


@dataclass(frozen=True)
class History:
    """All that is known of a set of whole models up to the as-of date.

    Times are years (Float64). *Wear* is the time since the instrument was new or was last
    repaired or adjusted; it is null where that is unknown. The frames' order does not depend on
    the order of the input, and `instrument` (UInt32) means nothing outside one History.

    `batches`, sorted by model and batch, so that `batch_id` is the row's number:
        batch_id, model_id (UInt32, both from 0), the columns of the `batches` table,
        model_assigned_years, model_manufacturer (null if it has several),
        max_interval_years, renewal_always, doubt (null, or a clause such as "412 serials may be
        reused numbers" that says why `extend` must be withheld whatever a fit shows),
        category, sampled (only samples of it are ever tested; see `sampled.py`).

    `spans`, a row for each tested verification and for each row of counts:
        batch_id, instrument (null for counts), verified_on (may be null for counts),
        tested, failed (Int64; 1 and 0 or 1 for a verification), age_years,
        span_years (null if unknown, else above 0), wear_years (at the span's end, so it was known
        sound at wear_years - span_years), from_new (the span starts with a new instrument),
        assumed, measured (it has rows in `readings`), adjusted (though it passed), failure_cause,
        kind (an Enum: periodic or check), unproven (it has no kind, no age and no verification
        before it, so it may be a factory's own and shows no span survived), and those of
        `FACTORS` that some row states.

    `readings`, a row for each verification of any kind and test point with a measured error,
    sorted by batch_id, instrument, verified_on and test_point:
        batch_id, instrument, verified_on, test_point (Categorical), limit (both may be null),
        lower_limit, upper_limit (signed, and filled from a symmetric `limit`; infinite for a side
        that has none; both null if there is no limit. `limit` is the nearer of the two),
        count, error, sd (number, mean and sample SD of the as-found readings; 0 and null if none),
        beyond (an as-found reading is past the limit), left_error (the error that it went back
        into service with; null if it was adjusted or repaired and not measured again),
        start_error (the left_error of the verification that starts this span; null if unmeasured),
        tested (it counts as tested), new (a primary verification at age 0),
        failed (the whole verification's verdict), restarted (it restarts the wear),
        age_years, span_years, wear_years, from_new, interval_years (assigned from this day on).

    `instruments`, a row for each instrument in service, sorted by batch_id and instrument:
        batch_id, instrument, serial, variant, last_verified_on (null if never verified),
        born_on (when its age is 0; null if unknown), sound_on (when its running span began: the
        last verification, or born_on if that is later; null if neither is known),
        wear_years (on sound_on),
        interval_years (assigned; null if unknown), due_on.

    `departed`, a row for each instrument that is no longer in service, sorted likewise:
        batch_id, instrument, born_on, left_on (when it was removed or last failed; the earlier).

    `names`, a row for every instrument, in service or not: instrument, serial, variant.

    `missing`, meters that may be failures which never reached the bench (see `missing_on`):
        batch_id, count, verified_on (when the campaign that they escaped ended),
        span_years (above 0) and wear_years (the span in which each would have failed, which is
        that of their tested peers; either is null if unknown), cause (one of `MISSING_CAUSES`),
        known_on (the day from which they count: a campaign under way has missed nobody yet).

    `accounts`, entries that add up to the number of a batch's meters with each of `FATES`:
        batch_id, fate, count (negative where meters leave a fate), known_on (null for always).

    Where a model comes in parts, the first has the whole of `missing` and `accounts`.
    """

    batches: pl.DataFrame
    spans: pl.DataFrame
    readings: pl.DataFrame
    instruments: pl.DataFrame
    names: pl.DataFrame
    missing: pl.DataFrame = field(default_factory=MISSING_SCHEMA.to_frame)
    accounts: pl.DataFrame = field(default_factory=ACCOUNTS_SCHEMA.to_frame)
    departed: pl.DataFrame = field(default_factory=DEPARTED_SCHEMA.to_frame)

    def missing_on(self, day: date) -> pl.DataFrame:
        """The rows of `missing` that count on a day."""
        return self.missing.filter(pl.col("known_on") <= day)

    def of_batches(self, wanted: pl.Series) -> "History":
        """The history of the batches that are `wanted`, which make whole models, numbered anew."""
        if wanted.all():
            return self
        named = {name: getattr(self, name) for name in ROW_FRAMES}
        cut = {name: rows_of_batches(frame, wanted) for name, frame in named.items()}
        return History(rows_of_batches(self.batches, wanted), **cut)


#: The frames of a History other than `batches`.
ROW_FRAMES = tuple(each.name for each in fields(History) if each.name != "batches")


def rows_of_batches(frame: pl.DataFrame, wanted: pl.Series) -> pl.DataFrame:
    """The rows of the `wanted` batches, numbered anew. A frame with no `batch_id` stays whole."""
    if "batch_id" not in frame.columns or wanted.all():
        return frame
    numbers = (wanted.cum_sum().cast(pl.Int64) - 1).clip(0).cast(frame["batch_id"].dtype)
    frame = frame.filter(wanted.gather(frame["batch_id"]))
    if "model_id" in frame.columns:
        frame = frame.with_columns(pl.col("model_id").rle_id().cast(pl.UInt32))
    return frame.with_columns(batch_id=numbers.gather(frame["batch_id"]))
