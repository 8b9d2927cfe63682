"""A sample's draw, repeated from its seed and set beside the meters that were tested."""

from collections.abc import Iterator

import polars as pl

from dashboards import words
from dashboards.blocks import Block, Cell, Columns, Facts, Heading, Record, Text, capped, table
from dashboards.source import Scope, Source
from methods.lot_plans import LotPlan
from transforms.lots.draws import LotRecord
from transforms.reviews.lots import draw, find_lot

DRAWING = (
    "The lot's meters are ranked by the SHA-256 of the text seed|model|variant|serial, and taken "
    "from the lowest: first the sample, then its spares. Anyone with the list of meters can repeat "
    "this. The variant is empty if the records did not give it before the sample. "
    "Unless the utility gave its own, the seed is the number of the lot's earlier tests."
)
_WHO = ["variant", "serial"]
_TESTS = """
    SELECT variant, serial, verified_on, failed, rule, errors FROM lot_tests
    WHERE {batches} AND number = $number ORDER BY serial, variant, verified_on
"""


def draw_and_results(
    source: Source, lot: LotRecord, sample: Record, seed: int | None, most: int | None
) -> Iterator[Block]:
    """Each meter that was drawn or tested. A `seed` replaces that of the work orders."""
    tests = source.frame(_TESTS, Scope(lot.model, lot.batch), number=sample["number"])
    yield Heading(f"Sample {sample['number']} and its results")
    if counted := sample["tested"] - tests.height:
        yield Text(f"{counted:,} of its tests came as counts, which name no meters.", "warning")
    if tests.is_empty():
        return
    rows = tests.with_columns(number=None)
    if sample["sample"]:
        seeds = lot.seeds_of(sample) if seed is None else [seed]
        draws = {
            each: lot.drawn(sample, each).select("number", "serial", variant="variant_now")
            for each in seeds
        }
        shared = {
            each: drawn.join(tests, on=_WHO, how="semi", nulls_equal=True).height
            for each, drawn in draws.items()
        }
        seed = max(shared, key=shared.__getitem__)
        yield from _agreement(lot, sample, seed, draws[seed].height, shared[seed], tests.height)
        rows = draws[seed].join(tests, on=_WHO, how="full", coalesce=True, nulls_equal=True)
        rows = rows.sort("number", "serial", "variant", nulls_last=True)
    results: Columns = {
        "Tested on": lambda row: words.day(row["verified_on"]),
        **({"Errors": lambda row: row["errors"]} if tests["errors"].count() else {}),
        "Result": _result,
    }
    listed = rows[:most]
    yield table(listed.to_dicts(), _meter(listed, sample["sample"]) | results, ("No.", "Tested on"))
    yield from capped(listed.height, rows.height, "meters", "The XLSX report has them all.")


def draw_to_come(
    source: Source, lot: LotRecord, plan: LotPlan, seed: int | None
) -> Iterator[Block]:
    """The first sample of a lot, to name to the regulator before any meter is tested."""
    seed = lot.next_draw().seed if seed is None else seed
    size, spares = plan.sample, plan.spares
    members = find_lot(source.warehouse, lot.model, lot.batch)
    drawn = draw(source.warehouse, members, min(size + spares, members.named), seed)
    yield Heading("The draw")
    yield Facts(
        {"Seed": str(seed), "Drawn": f"{size:,} meters and {words.counted(spares, 'spare')}"}
    )
    yield table(drawn.to_dicts(), _meter(drawn, size), ("No.",))


def _agreement(
    lot: LotRecord, sample: Record, seed: int, drawn: int, shared: int, tested: int
) -> Iterator[Block]:
    size, rules = min(sample["sample"], drawn), lot.draw_of(sample)
    facts = {
        "Seed": str(seed),
        "Drawn": f"{size:,} meters and {words.counted(drawn - size, 'spare')}, "
        f"from the {sample['lot_size']:,} in service on {sample['started_on']}",
        "Tested": f"{tested:,}, "
        + ("all" if shared == tested else f"{shared:,}")
        + " of them drawn",
    }
    if rules.barred:
        facts["Left out"] = "The meters of earlier samples, where the scheme bars them"
    if rules.kept:
        facts["Taken first"] = "The meters of earlier samples, which the lot keeps"
    yield Facts(facts)
    if shared < tested:
        yield Text(
            f"{tested - shared:,} of the meters tested are not in the draw with seed {seed}, so "
            "this report cannot show that they were chosen at random. If the sample was drawn "
            "with another seed, give it with --seed.",
            "warning",
        )


def _meter(rows: pl.DataFrame, sample: int | None) -> Columns:
    def role(row: Record) -> str:
        if row["number"] is None:
            return "not drawn"
        return "sample" if row["number"] <= (sample or 0) else "spare"

    return {
        "No.": lambda row: words.count(row["number"]),
        "Drawn as": role,
        **({"Variant": lambda row: row["variant"]} if rows["variant"].count() else {}),
        "Serial": lambda row: row["serial"],
    }


def _result(row: Record) -> Cell | str:
    if row["failed"] is None:
        return "not tested"
    if row["failed"]:
        return Cell("fail", row["rule"] or "", "replace")
    return Cell("pass", row["rule"] or "")
