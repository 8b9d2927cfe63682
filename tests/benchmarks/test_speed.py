"""That the speed benchmark measures the right things. No time is asserted."""

import sys

import duckdb
import polars as pl
import pytest

from benchmarks.speed import baseline, fleets
from benchmarks.speed.bench import Bench
from benchmarks.speed.measure import measure
from benchmarks.speed.report import report
from benchmarks.speed.scenarios import SCENARIOS, Figure

SCALE = 0.002


def written(write, folder, scale=SCALE):
    folder = folder / write.__name__
    folder.mkdir()
    write(folder, scale)
    return pl.read_csv(folder / "*.csv", infer_schema=False, include_file_paths="file")


def test_the_national_fleet_and_its_further_campaign(tmp_path):
    rows, more = (written(write, tmp_path) for write in (fleets.national, fleets.campaign))
    assert rows.height == pytest.approx(10_000_000 * SCALE, rel=0.01)
    assert rows.n_unique(["model", "serial"]) == pytest.approx(5_000_000 * SCALE, rel=0.01)
    assert more.height == pytest.approx(rows.height / 100, rel=0.1)
    assert more["model"].n_unique() == rows["model"].n_unique() / 5
    before = rows.join(more, on=["model", "serial"])
    assert before["serial"].n_unique() == more["serial"].n_unique()
    assert set(before["result"]) == {"pass"}
    assert (before["verified_on"] < before["verified_on_right"]).all()
    assert max(rows["verified_on"].max(), more["verified_on"].max()) < str(fleets.AS_OF)


def test_the_other_fleets_have_their_sizes(tmp_path):
    assert written(fleets.tiny_batches, tmp_path).n_unique(["model", "batch"]) == 50_000 * SCALE
    assert written(fleets.small_files, tmp_path)["file"].n_unique() == 1_000 * SCALE
    assert written(fleets.register, tmp_path, 0.0005).height == pytest.approx(50_000, rel=0.02)


def test_one_model_has_the_meters_and_batches_of_the_many(tmp_path):
    many, one = (
        written(write, tmp_path, 0.0005) for write in (fleets.many_models, fleets.one_model)
    )
    assert one.height == many.height == pytest.approx(20_000_000 * 0.0005, rel=0.02)
    assert one["model"].n_unique() == 1 < many["model"].n_unique()
    for column in ("serial", "batch"):
        assert one[column].n_unique() == many.n_unique(["model", column])


def test_the_baseline_does_all_its_work(tmp_path):
    rows = written(fleets.national, tmp_path)
    measure(sys.executable, baseline.__file__, rows["file"][0], tmp_path / "base.duckdb")
    with duckdb.connect(tmp_path / "base.duckdb") as connection:
        counted = connection.sql("SELECT sum(tested), sum(failed) FROM counted").fetchall()
        linked = connection.sql("SELECT count(day_before) FROM linked").fetchall()
    assert counted == [(rows.height, (rows["result"] == "fail").sum())]
    assert linked == [(rows.height - rows.n_unique(["model", "serial"]),)]


def test_a_command_has_its_memory_and_output_measured_and_its_failure_told():
    measured = measure(sys.executable, "-c", "print(len(b'x' * 300_000_000))")
    assert measured.output.split() == ["300000000"]
    assert measured.peak_gb > 0.3
    with pytest.raises(RuntimeError, match="ended with 1:\nno room"):
        measure(sys.executable, "-c", "raise SystemExit('no room')")


def test_a_missed_target_shows():
    figures = [Figure("slow", 3.1, at_most=3), Figure("quick", 21, at_least=20)]
    slow, quick = report(1, figures, []).splitlines()[-2:]
    assert "MISSED" in slow
    assert "met" in quick


def test_the_real_command_is_driven_and_its_assets_are_reported(tmp_path):
    bench = Bench(tmp_path, SCALE)
    figures = list(SCENARIOS["unchanged"](bench))
    assert [run.built for run in bench.runs] == [True, False, False]
    assert bench.full.rows == pl.read_csv(bench.records, infer_schema=False).height
    assert bench.full.batches == 50
    assert "`forecasts`" in report(SCALE, figures, bench.runs)
