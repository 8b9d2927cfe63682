"""A model that is split into parts has the results of the whole."""

import polars as pl
import pytest

from benchmarks.speed.comparing import differing_tables
from pipelines.engine import plan
from pipelines.engine.histories import part_count
from pipelines.engine.splitting import part_numbers
from transforms.history import as_records

OTHER_LAYOUTS = {
    "counts": "model,batch,age_years,tested,failed\nA,2001,8,400,9\nA,2001,16,380,30\n",
    "inventory": (
        "model,batch,serial,commissioned_on,removed_on\n"
        "A,2008,0004,2008-03-01,2022-01-01\nA,2015,new-1,2015-02-02,\n"
    ),
    # A respelt model and serials, a variant, a corrected reading, and meters with no serial.
    "odd": (
        "model,batch,serial,variant,certificate,verified_on,test_point,error,limit\n"
        + "".join(f"a,2008,x {n},,,2014-05-01,,0.{n},1\n" for n in range(9))
        + "".join(f"A,2008,X{n},,,2020-05-01,,1.{n},1\n" for n in range(9))
        + "A,2008,X1,long,,2020-06-01,,0.1,1\n"
        + "".join(f"A,2009,,,C{n // 2},2016-05-01,Q{n % 2},0.{n},1\n" for n in range(10))
        + "".join(f"A,2009,,,,2016-06-01,,0.{n},1\n" for n in range(5))
    ),
}


@pytest.mark.slow
def test_split_and_unsplit_give_the_same_tables_at_first_and_later(
    tmp_path, campaigns, build, monkeypatch
):
    files = [*campaigns, *(tmp_path / f"{name}.csv" for name in OTHER_LAYOUTS)]
    for path, text in zip(files[3:], OTHER_LAYOUTS.values(), strict=True):
        path.write_text(text)
    monkeypatch.setattr(plan, "KEPT_FROM_ROWS", 1)

    def parts(home):
        return max(map(part_count, home.glob("cache/history/*")))

    for as_of in ("2024-01-01", "2026-07-01"):
        build(tmp_path / "whole", *files, as_of=as_of)
        with monkeypatch.context() as patch:
            patch.setattr(plan, "_BYTES_PER_ROW", 6_000_000)  # room for 416 rows
            draft = build(tmp_path / "split", *files, as_of=as_of)
        assert parts(tmp_path / "whole") == 1 < parts(tmp_path / "split")
        assert differing_tables(tmp_path / "whole", tmp_path / "split") == []
    assert all(shard.reuses for shard in draft.plan.shards)


def test_the_rows_of_one_instrument_share_a_part_and_the_parts_are_even():
    number = pl.int_range(4_000)
    rows = pl.select(
        model=pl.lit("A"), verified_on=pl.date(2020, 1, 1), serial=pl.format("AB-{}", number)
    )
    parts = part_numbers(as_records(rows), 4)
    assert parts.value_counts()["count"].to_list() == pytest.approx([1_000] * 4, abs=120)
    respelt = rows.with_columns(serial=pl.format("ав – {}", number), variant=pl.lit("long"))
    assert parts.equals(part_numbers(as_records(respelt), 4))

    nameless = rows.drop("serial").with_columns(certificate=pl.format("C{}", number // 2))
    parts = part_numbers(as_records(nameless), 4)
    assert parts[::2].equals(parts[1::2])
    assert parts.n_unique() == 4
    assert set(part_numbers(as_records(rows.drop("serial").with_columns(tested=5)), 4)) == {0}
