"""Our assets in a Dagster project that is not ours."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dagster as dg
import pytest

from pipelines.embedding import definitions
from pipelines.engine.lineage import ASSETS
from pipelines.jobs import home_definitions
from transforms.home import Home
from transforms.settings import Settings
from transforms.warehouse import open_warehouse

INTAKE = {"config": {"as_of": "2024-01-01", "quiet_seconds": 0}}
CONFIG = {"ops": {"metrolife_build": INTAKE}}


def project(home, file):
    """It has its own executor, and an asset, an op, a job and a resource named like ours."""

    @dg.asset
    def records() -> None:
        shutil.copy(file, Path(home, "inbox"))

    @dg.asset(deps=[["metrolife", "forecast_intervals"]])
    def warehouse() -> None:
        with open_warehouse(Path(home)) as published:
            Path(home, "seen").write_text(str(len(published.table("records"))))

    theirs = dg.Definitions(
        assets=[records, warehouse],
        jobs=[dg.define_asset_job("forecast")],
        resources={"home": "theirs"},
        executor=dg.multiprocess_executor.configured({"max_concurrent": 1}),
    )
    return dg.Definitions.merge(theirs, definitions(home, upstream=[records]))


def test_upstream_ours_and_downstream_under_the_projects_executor(
    home, campaigns, campaign_rows, all_campaigns, assert_same_results, wait_for, tmp_path
):
    """Another run holds the lock at first, and its draft must be left alone."""
    arguments = (str(home), str(campaigns[2]))
    (tmp_path / "theirs.py").write_text(
        "from runpy import run_path\n"
        f"project = run_path({__file__!r})['project']\n"
        "def job(*args): return project(*args).resolve_job_def('forecast')"
    )
    job = dg.build_reconstructable_job(
        "theirs", "job", arguments, reconstructor_working_directory=str(tmp_path)
    )

    def is_waiting():
        logs = (entry for run in instance.get_runs() for entry in instance.all_logs(run.run_id))
        return running.done() or any("busy" in entry.user_message for entry in logs)

    with dg.instance_for_test() as instance, ThreadPoolExecutor(1) as thread:
        with Home.open(home).locked(print):
            (draft := home / "work" / "another").mkdir()
            running = thread.submit(dg.execute_job, job, instance, run_config=CONFIG)
            wait_for(is_waiting)
            assert not running.done(), running.result()
            assert draft.exists()
        result = running.result()
    assert result.success
    made = {event.asset_key.to_user_string() for event in result.get_asset_materialization_events()}
    assert made == {"records", "warehouse", *(f"metrolife/{name}" for name in ASSETS)}
    assert {check.passed for check in result.get_asset_check_evaluations()} == {True}
    assert (home / "seen").read_text() == str(sum(map(len, campaign_rows)))
    assert_same_results(home, all_campaigns)


def test_a_selection_is_built_whole_and_a_users_check_reaches_dagster(home, query):
    check = (
        '[[checks]]\ntable = "batches"\nexpect = "expect_column_values_to_be_between"\n'
        'column = "tested"\nmin_value = 1\n'
    )

    def materialize(settings):
        (home / "metrolife.toml").write_text(settings)
        result = dg.materialize(
            definitions(home).assets,
            selection=[dg.AssetKey(["metrolife", "warehouse"])],
            run_config=CONFIG,
            raise_on_error=False,
        )
        [outcome] = result.get_asset_check_evaluations()
        assert not outcome.passed
        assert "model C, batch 2008: tested = 0" in outcome.description
        made = result.get_asset_materialization_events()
        return result.success, outcome.severity.value, len(made)

    assert materialize(check) == (False, "ERROR", 0)
    assert materialize(f"{check}blocking = false") == (True, "WARN", 1)
    assert query(home, "SELECT max(build) FROM builds") == [(2,)]


def test_two_homes_join_one_project_and_each_job_takes_its_own(tmp_path):
    both = dg.Definitions.merge(
        project(tmp_path / "water", "none.csv"), definitions(tmp_path / "gas", prefix="gas")
    )
    dg.Definitions.validate_loadable(both)
    taken = both.resolve_job_def("metrolife_forecast").asset_layer.executable_asset_keys
    assert taken == {dg.AssetKey(["metrolife", name]) for name in ASSETS}
    assert [each.name for each in [*both.sensors, *both.schedules]] == [
        *("metrolife_inbox", "gas_inbox", "metrolife_calendar", "gas_calendar")
    ]
    assert not list(tmp_path.iterdir())


def test_a_source_can_also_be_added_to_the_specs_afterwards(tmp_path):
    first = dg.AssetKey(["metrolife", "source_files"])
    defs = definitions(tmp_path).map_asset_specs(
        func=lambda spec: spec.merge_attributes(deps=["export"]) if spec.key == first else spec
    )
    dg.Definitions.validate_loadable(defs)
    assert defs.resolve_asset_graph().get(first).parent_keys == {dg.AssetKey("export")}


@pytest.mark.parametrize("prefix", [[], ["metrolife"]])
def test_dagster_is_told_the_lineage(tmp_path, prefix):
    defs = definitions(tmp_path) if prefix else home_definitions(Home(tmp_path), Settings())
    told = {spec.key: {d.asset_key for d in spec.deps} for spec in defs.resolve_all_asset_specs()}
    assert told == {
        dg.AssetKey([*prefix, name]): {dg.AssetKey([*prefix, source]) for source in sources}
        for name, sources in ASSETS.items()
    }


def test_the_served_assets_hold_the_lock_without_their_executor(home, monkeypatch):
    folder, locked = Home.open(home), []

    def begin(*_):
        with ThreadPoolExecutor(1) as thread:
            locked.append(thread.submit(lambda: folder.busy).result())
        raise ValueError("seen enough")

    monkeypatch.setattr("pipelines.building.begin", begin)
    job = home_definitions(folder, Settings()).resolve_job_def("forecast")
    job.execute_in_process(raise_on_error=False)
    assert locked == [True]
    assert not folder.busy
