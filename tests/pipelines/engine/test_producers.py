"""Every table has a producer and a true lineage, and no warning goes stale or doubles."""

from collections import Counter
from datetime import date

import polars as pl
import pytest

from pipelines.engine import fleet, histories, lineage, plan, staging, steps, warnings
from pipelines.engine.draft import Draft
from pipelines.engine.stages import Stage
from transforms.producers import ASSEMBLED, FLEET_PRODUCERS, PRODUCERS, FleetProducer, Producer
from transforms.settings import Settings
from transforms.tables import TABLES


def test_every_table_is_an_asset_with_one_producer_and_follows_its_sources():
    assert TABLES.keys() - lineage.ASSETS.keys() == {"validations", "check_failures"}
    made = Counter([*ASSEMBLED, *(name for each in PRODUCERS for name in each.tables)])
    assert set(made.values()) == {1}
    order = list(lineage.ASSETS)
    for asset, sources in lineage.ASSETS.items():
        assert all(order.index(source) < order.index(asset) for source in sources), asset


@pytest.mark.parametrize(
    ("frames", "said"),
    [
        ({"plan": TABLES["plan"].empty()}, r"returned \['plan'\]"),
        ({"warnings": pl.DataFrame({"message": ["m"], "kind": ["k"]})}, "names no model"),
    ],
)
def test_rows_that_would_go_stale_are_refused(frames, said):
    undated = Producer("reviews", lambda *_: frames, ("exposure",))
    with pytest.raises(ValueError, match=said):
        list(undated.frames([], Settings(), date.today()))


@pytest.mark.slow
def test_each_stage_reads_what_its_lineage_says_and_fills_its_own_tables(
    tmp_path, campaigns, build, monkeypatch
):
    read, written, now = {}, {}, []

    def watch(owner, function, noted):
        original = getattr(owner, function)

        def watched(*args, **options):
            noted(*args)
            return original(*args, **options)

        monkeypatch.setattr(owner, function, watched)

    def reads(asset):
        read.setdefault(now[-1].name, set()).add(asset)

    for step in ("share", "end"):
        watch(Stage, step, lambda stage, *_: now.append(stage))
    watch(staging, "stage", lambda *_: reads("source_files"))
    watch(staging, "read_rows", lambda *_: reads("staged_files"))
    watch(histories, "load_history", lambda *_: reads("histories"))
    watch(Draft, "whole", lambda _, table, *__: reads(table.name))
    watch(Draft, "write", lambda _, frames, *__: written.update(dict.fromkeys(frames, now[-1])))
    build(tmp_path, *campaigns)

    for stage in {stage.name: stage for stage in now}.values():
        declared = {source for sources in stage.lineage.values() for source in sources}
        # The plan, which is part of `staged_files`, is read by every later stage.
        assert read[stage.name] <= declared
        assert declared - read[stage.name] <= {"staged_files", *stage.lineage}
    assert all(name in stage.lineage for name, stage in written.items())
    assert lineage.ASSETS["forecast_intervals"] == ["histories"]


@pytest.mark.slow
def test_warnings_follow_their_producers(tmp_path, campaigns, build, query, monkeypatch):
    def warned(models, kind, message):
        rows = pl.DataFrame({"model": models.unique()})
        return {"warnings": rows.with_columns(kind=pl.lit(f"test_{kind}"), message=pl.lit(message))}

    def undated(parts, _):
        return warned(parts[0].batches["model"], "undated", f"in round {len(rounds)}")

    def dated(parts, _, as_of):
        if as_of.year == 2026:
            return {}
        return warned(parts[0].batches["model"], "dated", str(as_of.year))

    ours = [*PRODUCERS, Producer("u", undated, ()), Producer("d", dated, (), dated=True)]
    of_fleet = FleetProducer(
        "f", lambda rows, _: warned(rows["model"], "fleet", "-"), ("batches",), ()
    )
    monkeypatch.setattr(steps, "PRODUCERS", ours)
    monkeypatch.setattr(warnings, "PRODUCERS", ours)
    monkeypatch.setattr(fleet, "FLEET_PRODUCERS", [*FLEET_PRODUCERS, of_fleet])
    monkeypatch.setattr(plan, "KEPT_FROM_ROWS", 1)
    rounds = []

    def said(*files, as_of):
        rounds.append(build(tmp_path, *files, as_of=as_of))
        found = "SELECT kind[6:], list(message ORDER BY model) FROM warnings WHERE kind ^@ 'test_'"
        return dict(query(tmp_path, f"{found} GROUP BY 1"))

    always = {"fleet": ["-"] * 3, "undated": ["in round 1", "in round 0", "in round 0"]}
    said(*campaigns[:2], as_of="2024-01-01")
    assert said(campaigns[2], as_of="2024-01-01") == always | {"dated": ["2024"] * 3}
    assert said(as_of="2025-01-01") == always | {"dated": ["2025"] * 3}
    assert said(as_of="2026-01-01") == always
