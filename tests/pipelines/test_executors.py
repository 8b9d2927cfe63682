import pytest

AS_OF = ("--as-of", "2024-01-01")


def test_processes_give_the_same_tables(
    tmp_path, campaigns, all_campaigns, metrolife, assert_same_results
):
    (tmp_path / "settings.toml").write_text('execution.executor = "multiprocess"')
    done = metrolife(
        "run", *campaigns, "--config", tmp_path / "settings.toml", *AS_OF, home=tmp_path / "home"
    )
    assert done.returncode == 0, done.stderr
    assert_same_results(tmp_path / "home", all_campaigns)


def test_a_dask_cluster_gives_the_same_tables(
    tmp_path, campaigns, all_campaigns, metrolife, assert_same_results
):
    distributed = pytest.importorskip("distributed")
    with (
        # An idle worker looks for a waiting step once a second, and these take less than that.
        pytest.importorskip("dask").config.set(
            {"distributed.scheduler.work-stealing-interval": "20ms"}
        ),
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        settings = tmp_path / "settings.toml"
        settings.write_text(
            f'[execution]\nexecutor = "dask"\nscheduler = "{cluster.scheduler_address}"'
        )
        done = metrolife("run", *campaigns, "--config", settings, *AS_OF, home=tmp_path / "home")
        steps = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert done.returncode == 0, done.stderr
    assert len(steps) == 2
    assert all(steps.values())
    assert_same_results(tmp_path / "home", all_campaigns)
