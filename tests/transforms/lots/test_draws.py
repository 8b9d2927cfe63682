"""Rounds of work orders and results, without the pipeline, and the report on them."""

import io
from datetime import date

import openpyxl
import polars as pl
import pytest

from dashboards.blocks import Chart, Facts, Table, Text
from dashboards.reports.lot import lot_named, lot_page, write_lot_workbook
from dashboards.sections.lot import lot_report
from dashboards.source import Scope, Source
from methods.errors import InputError
from transforms.history import history_of
from transforms.lots import lot_terms
from transforms.lots.orders import work_orders
from transforms.settings import parse_settings
from transforms.tables import TABLES

LOT = Scope("M", "B")
NAMES = {"model": pl.lit("M"), "batch": pl.lit("B")}
METERS = pl.DataFrame({"serial": [f"={n}<b>" for n in range(300)]}).with_columns(
    commissioned_on=date(2015, 1, 1)
)


def built(options, frames, as_of):
    """A build whose plan is the sample that the lot's terms ask for."""
    text = f"[models.M]\n{options}"
    settings, rows = parse_settings(text), pl.concat(frames, how="diagonal_relaxed")
    history = history_of(rows.with_columns(**NAMES, serial_key="serial"), settings, as_of)
    lots, serving = lot_terms([history], settings, as_of), history.instruments
    due = lots.terms[0].finishing or lots.terms[0].plans(serving.height)[0]
    step = {"step": 1, "action": "sample", "due_on": as_of, "needs_approval": False}
    tables = {
        "plan": pl.DataFrame(step | {"meters": due.sample, "spares": due.spares}),
        "records": rows,
        "remaining_life": serving,
        "batches": history.batches,
        "batch_life": pl.DataFrame({"in_service": serving.height}),
        "builds": pl.DataFrame({"build": 1, "as_of": as_of, "settings": text, "version": "1"}),
    }
    for name, frame in tables.items():
        frames = [TABLES[name].empty(), frame.with_columns(**NAMES)]
        tables[name] = TABLES[name].conform(pl.concat(frames, how="diagonal_relaxed"))
    return Source.of(tables | lots.tables)


def ordered(source):
    return pl.concat(list(work_orders(source.warehouse, source.settings, date.max).rows()))


def results(orders, failed, day):
    taken = orders.filter(~pl.col("spare")).select("serial")
    result = pl.when(pl.int_range(pl.len()) < failed).then(pl.lit("fail")).otherwise(pl.lit("pass"))
    return taken.with_columns(result=result, verified_on=day)


def two_rounds(options, failed=1):
    first = ordered(built(options, [METERS], date(2026, 1, 1)))
    frames = [METERS, results(first, failed, date(2026, 2, 1))]
    return first, ordered(built(options, frames, date(2026, 3, 1))), frames


def blocks(source, kind, **options):
    return [block for block in lot_report(source, LOT, **options) if isinstance(block, kind)]


def test_the_next_sample_is_a_fresh_draw():
    first, second, _ = two_rounds('scheme = "es-water"')
    assert (first["seed"][0], second["seed"][0]) == (0, 50)
    # Two draws of 60 from 300 share 12 meters on average.
    assert 3 < len(set(first["serial"]) & set(second["serial"])) < 24


def test_austria_uses_no_sample_again_and_spain_may_keep_it():
    first, second, _ = two_rounds('scheme = "at-water"')
    assert not set(first["serial"][:50]) & set(second["serial"]) and second.height == 60
    first, second, _ = two_rounds('scheme = "es-water"\nscheme_options.keep_sample = true')
    assert set(second["serial"][:49]) == set(first["serial"][1:50])


def test_a_second_sample_leaves_out_the_first_and_its_spares():
    options = 'scheme = "es-gas"\nscheme_options.double = true'
    first, second, frames = two_rounds(options)
    assert second.height == 38 and not set(first["serial"]) & set(second["serial"])
    source = built(options, [*frames, results(second, 0, date(2026, 3, 9))], date(2026, 4, 1))
    listed = [[row[2] for row in table.rows] for table in blocks(source, Table)[-2:]]
    assert listed == [first["serial"].to_list(), second["serial"].to_list()]


def test_the_orders_for_an_unfinished_sample_are_the_rest_of_its_draw():
    options = 'scheme = "at-water"'
    first = ordered(built(options, [METERS], date(2026, 1, 1)))
    frames = [METERS, results(first[:20], 1, date(2026, 2, 1))]
    rest = ordered(built(options, frames, date(2026, 3, 1)))
    assert rest["serial", "spare", "seed"].equals(first[20:]["serial", "spare", "seed"])


def test_the_report_repeats_the_draw_though_meters_have_come_and_gone():
    options = 'scheme = "es-water"'
    first, _, (_, tests) = two_rounds(options)
    spare = first["serial"][55]
    gone = METERS.with_columns(removed_on=pl.when(serial=spare).then(date(2026, 6, 1)))
    new = METERS.with_columns(pl.col("serial") + "new", commissioned_on=date(2026, 6, 1))
    named = tests.with_columns(variant=pl.lit("DN15"))  # The inventory gave none.
    source = built(options, [gone, new, named], date(2027, 1, 1))
    rows = blocks(source, Table)[-1].rows
    assert [row[3] for row in rows] == first["serial"].to_list()
    assert [row[1] for row in rows] == ["sample"] * 50 + ["spare"] * 10
    assert [getattr(row[-1], "text", row[-1]) for row in rows] == (
        ["fail"] + ["pass"] * 49 + ["not tested"] * 10
    )
    assert not [text for text in blocks(source, Text) if text.tone == "warning"]
    [doubt] = [text for text in blocks(source, Text, seed=1) if text.tone == "warning"]
    assert "not in the draw with seed 1" in doubt.text


def test_stray_tests_between_the_orders_and_the_results_do_not_hide_the_seed():
    options = 'scheme = "es-water"'
    _, _, frames = two_rounds(options)
    stray = results(METERS[:2].with_columns(spare=False), 0, date(2025, 9, 1))
    source = built(options, [*frames, stray], date(2027, 1, 1))
    assert [facts.items["Seed"] for facts in blocks(source, Facts) if "Seed" in facts.items] == [
        "0"
    ]


def test_before_any_test_the_report_names_the_sample_to_come():
    source = built('scheme = "z1.9"', [METERS], date(2026, 1, 1))
    assert [row[2] for row in blocks(source, Table)[-1].rows] == ordered(source)["serial"].to_list()
    assert len(blocks(source, Chart)) == 1


def test_serials_stay_text_in_both_formats():
    first, _, frames = two_rounds('scheme = "es-water"')
    source, file = built('scheme = "es-water"', frames, date(2026, 3, 1)), io.BytesIO()
    page = lot_page(source, lot_named(source, None, " b"))
    assert "<b>" not in page and "&lt;b&gt;" in page and "Operating characteristic" in page
    write_lot_workbook(source, LOT, file)
    cell = openpyxl.load_workbook(file)["Sample 1 and its results"]["C2"]
    assert (cell.value, cell.data_type) == (first["serial"][0], "s")
    with pytest.raises(InputError, match='No batch "C" is under a scheme'):
        lot_named(source, None, "C")
