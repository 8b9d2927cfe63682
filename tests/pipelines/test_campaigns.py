import json
import random
import shutil

import dagster as dg
import duckdb
import pytest

from methods.errors import InputError
from pipelines.engine import plan, steps
from pipelines.instance import open_instance
from transforms.forecast import readings
from transforms.home import Home
from transforms.home.builds import build_folders
from transforms.tables import TABLES
from transforms.warehouse import published


def test_campaign_by_campaign_equals_all_at_once_and_forget_restores(
    home, campaigns, two_campaigns, all_campaigns, command, query, assert_same_results
):
    shutil.copy(campaigns[2], home / "inbox")
    assert command("run", home=home) == 0
    assert_same_results(home, all_campaigns)
    assert query(home, "SELECT DISTINCT model, reason FROM changes") == [("A", "new records")]
    checked = "SELECT max(checked) FROM validations WHERE table_name = 'records'"
    assert query(home, checked) == query(home, "SELECT count(*) FROM records WHERE model = 'A'")

    with open_instance(Home.open(home)) as instance:
        shown = instance.get_latest_materialization_event(dg.AssetKey("records"))
    rows = shown.asset_materialization.metadata["dagster/row_count"].value
    assert query(home, "SELECT count(*) FROM records") == [(rows,)]

    assert command("forget", campaigns[2].name, home=home, as_of=None) == 0
    assert_same_results(home, two_campaigns)
    assert query(home, "SELECT DISTINCT reason FROM changes") == [("withdrawn records",)]
    # The file still lies in the inbox.
    command("run", home=home)
    assert query(home, "SELECT build FROM builds ORDER BY 1") == [(1,), (2,), (3,)]

    followed = (
        "SELECT tested FROM forecast_history WHERE model = 'A' AND batch = '2008' ORDER BY build"
    )
    first, second, third = query(home, followed)
    assert first == third < second
    warehouses = [(build / "warehouse.duckdb").exists() for build in build_folders(Home.open(home))]
    assert warehouses == [False, True, True]


@pytest.mark.usefixtures("without_dagster")
def test_shuffled_rows_in_one_file_give_the_same_tables(
    tmp_path, campaign_rows, write_records, all_campaigns, command, assert_same_results
):
    rows = [row for campaign in campaign_rows for row in campaign]
    random.Random(5).shuffle(rows)
    command("run", write_records(tmp_path / "all.csv", rows), home=tmp_path / "home")
    assert_same_results(tmp_path / "home", all_campaigns)


@pytest.mark.usefixtures("without_dagster")
def test_a_later_date_reuses_histories_and_equals_a_full_build(
    tmp_path, campaigns, command, query, assert_same_results, monkeypatch
):
    monkeypatch.setattr(plan, "KEPT_FROM_ROWS", 1)
    stepwise, whole = tmp_path / "stepwise", tmp_path / "whole"
    command("run", *campaigns[:2], home=stepwise)
    command("run", *campaigns, home=whole, as_of="2025-06-01")

    assembled, assemble = [], steps.assemble

    def watched(rows, *rest):
        assembled.extend(rows["model"].unique())
        return assemble(rows, *rest)

    monkeypatch.setattr(steps, "assemble", watched)
    command("run", campaigns[2], home=stepwise, as_of="2025-06-01")
    assert assembled == ["A"]
    assert_same_results(stepwise, whole)
    assert set(query(stepwise, "SELECT reason FROM changes WHERE model != 'A'")) <= {("time",)}

    with monkeypatch.context() as patch:
        patch.delattr(readings, "summed")  # the sums of the last builds must serve
        command("run", home=stepwise, as_of="2027-06-01")
    command("run", *campaigns, home=tmp_path / "later", as_of="2027-06-01")
    assert assembled.count("B") == 1  # for the new home alone
    assert_same_results(stepwise, tmp_path / "later")


@pytest.mark.usefixtures("without_dagster")
def test_a_column_that_only_a_later_file_fills_is_published(home, command, query, tmp_path):
    file = tmp_path / "certified.csv"
    file.write_text("model,serial,verified_on,result,certificate\nD,1,2020-01-02,fail,N-7\n")
    [(rows,)] = query(home, "SELECT count(*) FROM records")
    command("run", file, home=home)
    assert query(home, "SELECT count(*), count(certificate) FROM records") == [(rows + 1, 1)]
    shown = "SELECT serial, result, certificate, error, file FROM records WHERE model = 'D'"
    assert query(home, shown) == [("1", "fail", "N-7", None, "certified.csv")]


def test_every_table_has_its_declared_columns_and_meanings_in_a_sql_client(all_campaigns):
    described = (
        "SELECT column_name, data_type, comment FROM duckdb_columns() "
        "WHERE table_name = ? ORDER BY column_index"
    )
    with duckdb.connect() as client:
        client.execute(f"ATTACH '{published(all_campaigns)}' AS theirs (READ_ONLY)")
        for name, table in TABLES.items():
            declared = [(column.name, column.type, column.meaning) for column in table.columns]
            assert client.execute(described, [name]).fetchall() == declared
        assert client.sql("SELECT count(DISTINCT model) FROM theirs.records").fetchall() == [(3,)]


def test_records_come_back_as_they_were_written(all_campaigns, campaign_rows, query):
    stored = query(
        all_campaigns,
        "SELECT model, batch::INT, manufacturer, serial, commissioned_on, verified_on, kind, "
        'error, "limit", interval_years FROM records ORDER BY file_number, row',
    )
    assert stored == [row for campaign in campaign_rows for row in campaign]


@pytest.mark.usefixtures("without_dagster")
def test_an_earlier_date_leaves_later_records_out(home, command, query, campaign_rows):
    command("run", home=home, as_of="2012-01-01")
    assert query(home, "SELECT count(*) FROM verifications") == [(len(campaign_rows[0]),)]
    assert query(home, "SELECT count(*) FROM records") == [(sum(map(len, campaign_rows[:2])),)]
    assert query(home, "SELECT DISTINCT reason FROM changes") == [("time",)]


def test_the_same_content_under_another_name_adds_nothing(home, campaigns, command, query, capsys):
    command("run", shutil.copy(campaigns[1], home.parent / "again.csv"), home=home)
    assert "same content as campaign-1.csv" in capsys.readouterr().err
    assert query(home, "SELECT count(*) FROM builds") == [(1,)]


@pytest.mark.usefixtures("without_dagster")
def test_a_corrected_file_replaces_what_it_repeats(
    home, campaign_rows, write_records, command, query
):
    failed = next(row for row in campaign_rows[1] if abs(row[7]) > 1)
    corrected = write_records(home.parent / "campaign-1.csv", [(*failed[:7], 0.1, *failed[8:])])
    totals = "SELECT sum(tested), sum(failed) FROM batches"
    [(tested, failures)] = query(home, totals)
    command("run", corrected, home=home)
    assert query(home, totals) == [(tested, failures - 1)]
    assert query(home, "SELECT duplicate FROM ingest_log ORDER BY number") == [(0,), (1,), (0,)]
    assert query(home, "SELECT count(*) FROM warnings WHERE message LIKE '%pass in this one%'") == [
        (1,)
    ]
    with pytest.raises(InputError, match="2 files were taken in as"):
        command("forget", "campaign-1.csv", home=home)


@pytest.mark.usefixtures("without_dagster")
def test_new_settings_read_again_only_the_files_that_they_affect(home, command, query, tmp_path):
    bench = tmp_path / "bench.csv"
    bench.write_text("model,serial,verified_on,error\nD,1,2020-01-01,0.8\nD,2,2020-01-01,0.2\n")
    (home / "metrolife.toml").write_text("models.D.limit = 1.0\n")
    command("run", bench, home=home)
    failures = "SELECT failed FROM batches WHERE model = 'D'"
    assert query(home, failures) == [(0,)]

    def staged():
        return {path: path.stat().st_mtime_ns for path in home.glob("cache/staged/*/staged.json")}

    before = staged()
    (tmp_path / "new.toml").write_text("models.D.limit = 0.5\nmodels.B.target = 0.99\n")
    command("run", "--config", tmp_path / "new.toml", home=home)
    assert query(home, failures) == [(1,)]
    assert len(staged().items() - before.items()) == 1
    assert ("B", "settings") in query(home, "SELECT model, reason FROM changes")
    assert query(home, "FROM changes WHERE model IN ('A', 'C')") == []
    assert (home / "metrolife.toml.previous").read_text() == "models.D.limit = 1.0\n"


def test_a_home_is_rebuilt_from_its_own_files_wherever_it_is_moved(
    home, two_campaigns, campaigns, command, query, assert_same_results
):
    moved = home.rename(home.with_name("o'brien [old] 100% *"))
    for needless in ("cache", "dagster", "work"):
        shutil.rmtree(moved / needless)
    next(moved.glob("builds/*/warehouse.duckdb")).write_bytes(b"damaged")
    command("run", home=moved)
    assert_same_results(moved, two_campaigns)
    [(files,)] = query(moved, "SELECT files FROM builds WHERE build = 2")
    kept = [(moved / "files" / file["sha256"]).read_bytes() for file in json.loads(files)]
    assert kept == [campaign.read_bytes() for campaign in campaigns[:2]]
