"""What the histories hold about lots under a scheme: their tests, and who was in them when."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

import polars as pl

from methods.lot_schemes import Scheme
from transforms.history import History
from transforms.lots.meters import TEST, averaged, judge_meters, measured_points
from transforms.lots.samples import PAUSE_DAYS
from transforms.parts import each_part

#: A scheme, the weights of its chosen average if any, and the batches that it governs.
Regime = tuple[Scheme, Mapping[str, float] | None, Sequence[int]]

_VALUE = ("point", "error", "lower_limit", "upper_limit")


@dataclass(frozen=True)
class Evidence:
    """The frames of all parts together. `part` and `instrument` together name a meter.

    `tests`, a row for each meter in each `run` of tests up to a pause, and for each dated row of
        counts, by batch and day: what `judge_meters` gives, with serial and variant.
    `values`, under a scheme by variables: the errors of `tests`, with `point` and limits.
    `stays`: how many `meters` of a batch had each `joined_on` and `left_on`.
    `changes`: the meters that joined or left since their lot's first test.
    `undated`: the batches with counts that have no date.
    """

    tests: pl.DataFrame
    values: pl.DataFrame
    stays: pl.DataFrame
    changes: pl.DataFrame
    undated: pl.DataFrame


def gather_evidence(parts: Sequence[History], regimes: Sequence[Regime]) -> Evidence:
    """The evidence on the batches of the regimes, in two walks through the parts."""
    ids = pl.Series([batch for *_, batches in regimes for batch in batches], dtype=pl.UInt32)
    governed = pl.col("batch_id").is_in(ids.implode())

    def first_tests(part: History) -> pl.DataFrame:
        return part.spans.filter(governed).group_by("batch_id").agg(since=pl.min("verified_on"))

    since = pl.concat(each_part(parts, first_tests)).group_by("batch_id").min()

    def of_part(part: History) -> Evidence:
        judged = [_judged(part, *regime) for regime in regimes]
        tests = pl.concat(tests for tests, _ in judged)
        members = _members(part, governed, tests)
        changed = (pl.col("joined_on") > pl.col("since")) | (pl.col("left_on") >= pl.col("since"))
        names = part.names.with_columns(pl.col("serial", "variant").cast(pl.String))
        return Evidence(
            tests.drop_nulls("verified_on").join(names, on="instrument", how="left"),
            pl.concat(values for _, values in judged),
            members.group_by("batch_id", "joined_on", "left_on").len("meters"),
            members.join(since, on="batch_id").filter(changed).join(names, on="instrument"),
            tests.filter(pl.col("verified_on").is_null()).select("batch_id"),
        )

    found = list(each_part(parts, of_part))
    whole = {
        frame.name: pl.concat(
            getattr(each, frame.name).with_columns(part=pl.lit(number, pl.UInt32))
            for number, each in enumerate(found)
        )
        for frame in fields(Evidence)
    }
    tests = _in_runs(whole.pop("tests"))
    values = whole.pop("values").join(tests.select(*TEST, "part", "run"), on=[*TEST, "part"])
    return Evidence(tests, values, **whole)


def _judged(
    part: History, scheme: Scheme, weights: Mapping[str, float] | None, batches: Sequence[int]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    governed = pl.col("batch_id").is_in(batches)
    points = measured_points(part.readings.filter(governed), scheme)
    averages = averaged(points, weights) if weights else None
    tests = judge_meters(part.spans.filter(governed), points, averages, scheme)
    values = (points if averages is None else averages).select(*TEST, *_VALUE)
    return tests, values.drop_nulls("lower_limit") if scheme.variables else values.clear()


def _members(part: History, governed: pl.Expr, tests: pl.DataFrame) -> pl.DataFrame:
    """Every meter that was ever in a lot. One taken out for a test belongs until that test."""
    who = ("batch_id", "instrument", pl.col("born_on").alias("joined_on"))
    last_tests = tests.group_by("instrument").agg(pl.max("verified_on"))
    departed = part.departed.filter(governed).join(last_tests, on="instrument", how="left")
    return pl.concat(
        [
            part.instruments.filter(governed).select(*who, left_on=pl.lit(None, pl.Date)),
            departed.select(*who, left_on=pl.max_horizontal("left_on", "verified_on")),
        ]
    )


def _in_runs(tests: pl.DataFrame) -> pl.DataFrame:
    """Numbers the runs. A meter tested twice in one counts once: by a failure, if it has one."""
    tests = tests.sort("batch_id", "verified_on", "serial", "variant", "tested", "failed")
    pause = pl.col("verified_on").diff().dt.total_days() >= PAUSE_DAYS
    tests = tests.with_columns(
        run=(pause | (pl.col("batch_id").diff() != 0)).fill_null(True).cum_sum()
    )
    meter = ("run", "part", "instrument")
    if not tests.drop_nulls("instrument").select(meter).is_duplicated().any():
        return tests
    worst = (pl.col("failed") + pl.col("failed_wide")).arg_max().over(meter)
    return tests.filter(
        pl.col("instrument").is_null() | (pl.int_range(pl.len()).over(meter) == worst)
    )
