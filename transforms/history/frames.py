"""The history of some models, in the shape that the methods start from."""

from dataclasses import dataclass

import polars as pl

DAYS_PER_YEAR = 365.25


@dataclass(frozen=True)
class History:
    """All that is known of a set of whole models up to the as-of date.

    Times are years (Float64). *Wear* is the time since the instrument was new or was last
    repaired or adjusted; it is null where that is unknown. The frames' order does not depend on
    the order of the input, and `instrument` (UInt32) means nothing outside one History.

    `batches`, sorted by model and batch, so that `batch_id` is the row's number:
        batch_id, model_id (UInt32, both from 0), the columns of the `batches` table,
        model_assigned_years, model_manufacturer (null if it has several),
        max_interval_years, renewal_always.

    `spans`, a row for each tested verification and for each row of counts:
        batch_id, instrument (null for counts), verified_on (may be null for counts),
        tested, failed (Int64; 1 and 0 or 1 for a verification), age_years,
        span_years (null if unknown, else above 0), wear_years (at the span's end, so it was known
        sound at wear_years - span_years), from_new (the span starts with a new instrument),
        assumed, measured (it has rows in `readings`), adjusted (though it passed), failure_cause.

    `readings`, a row for each verification of any kind and test point with a measured error,
    sorted by batch_id, instrument, verified_on and test_point:
        batch_id, instrument, verified_on, test_point (Categorical), limit (both may be null),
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
        last verification, or born_on if that is later), wear_years (on sound_on),
        interval_years (assigned; null if unknown), due_on.

    `names`, a row for every instrument, in service or not: instrument, serial, variant.
    """

    batches: pl.DataFrame
    spans: pl.DataFrame
    readings: pl.DataFrame
    instruments: pl.DataFrame
    names: pl.DataFrame

    def of_batches(self, wanted: pl.Series) -> "History":
        """The history of the batches that are `wanted`, which make whole models, numbered anew."""
        if wanted.all():
            return self
        numbers = (wanted.cum_sum().cast(pl.Int64) - 1).clip(0).cast(pl.UInt32)

        def cut(frame: pl.DataFrame) -> pl.DataFrame:
            frame = frame.filter(wanted.gather(frame["batch_id"]))
            return frame.with_columns(batch_id=numbers.gather(frame["batch_id"]))

        batches = cut(self.batches).with_columns(pl.col("model_id").rle_id().cast(pl.UInt32))
        spans, readings, instruments = map(cut, (self.spans, self.readings, self.instruments))
        return History(batches, spans, readings, instruments, self.names)
