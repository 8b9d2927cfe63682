"""Under each executor, a build is whole or it is not published."""

import os
import runpy
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from methods.errors import InputError
from transforms.home import Home
from transforms.home.failure import last_failure
from transforms.warehouse import published

# A file that each kind of step writes as it begins its work.
STEPS = {
    "source_files": "draft.json",
    "a share of staging": "staging of file 3.begun",
    "the end of a stage": "staging.begun",
    "a check": "check_records.begun",
    "a share of results": "results of shard 0.begun",
    "warehouse": "warehouse.begun",
}
RUN = ("run", "--as-of", "2024-01-01")


@pytest.fixture(scope="module")
def faulty(fault_folder):
    """In this process and in those that it starts."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(fault_folder), prepend=os.pathsep)
        for name in ("touch", "write_text"):  # so that they are put back
            patch.setattr(Path, name, getattr(Path, name))
        runpy.run_path(str(fault_folder / "sitecustomize.py"))
        yield


@pytest.fixture(scope="module")
def cluster(faulty):
    distributed = pytest.importorskip("distributed")
    with (
        # An idle worker looks for a waiting step once a second, and these take less than that.
        pytest.importorskip("dask").config.set(
            {"distributed.scheduler.work-stealing-interval": "20ms"}
        ),
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as workers,
    ):
        yield workers


def on_dask(cluster):
    return f'[execution]\nexecutor = "dask"\nscheduler = "{cluster.scheduler_address}"'


@pytest.mark.parametrize("executor", ["in-process", "multiprocess", "dask"])
def test_each_kind_of_step_fails_in_turn_and_the_next_run_is_whole(
    home, campaigns, all_campaigns, command, assert_same_results, faulty, request, executor
):
    if executor == "multiprocess":
        request.getfixturevalue("forking")
    (home / "metrolife.toml").write_text(
        on_dask(request.getfixturevalue("cluster")) + "\ngroups = 1"
        if executor == "dask"
        else f'execution = {{ executor = "{executor}", groups = 1 }}'
    )
    last = published(home)
    for step, file in STEPS.items():
        (home / "fault").write_text(file)
        with pytest.raises(InputError, match=f"MemoryError: {file}\nNothing was published"):
            command("run", campaigns[2], home=home)
        assert published(home) == last, step
        assert file in last_failure(Home.open(home)).message

    (home / "fault").unlink()
    assert command("run", home=home) == 0
    assert_same_results(home, all_campaigns)
    assert last_failure(Home.open(home)) is None


def test_two_homes_at_once_on_one_dask_cluster(
    tmp_path, home, campaigns, two_campaigns, all_campaigns, cluster, assert_same_results, wait_for
):
    """The workers wait until both runs have sent their steps, which must not be taken for one."""
    other = shutil.copytree(home, tmp_path / "other")
    for folder in (home, other):
        (folder / "metrolife.toml").write_text(on_dask(cluster))
    line = [sys.executable, "-m", "pipelines", *RUN, "--home"]

    def steps_sent():
        return sum(key.endswith(".warehouse") for key in list(cluster.scheduler.tasks))

    def wait_at(gate):
        while not gate.exists():
            time.sleep(0.1)

    with cluster.get_client() as client:
        wait_for(lambda: not steps_sent())
        gate = tmp_path / "gate"
        waiting = [
            client.submit(wait_at, gate, workers=[worker], pure=False)
            for worker in client.nthreads()
        ]
        runs = [subprocess.Popen([*line, home, campaigns[2]]), subprocess.Popen([*line, other])]
        try:
            wait_for(lambda: steps_sent() == 2)
        finally:
            gate.touch()
            statuses = [run.wait(600) for run in runs]
        client.gather(waiting)
    assert statuses == [0, 0]
    assert_same_results(home, all_campaigns)
    assert_same_results(other, two_campaigns)
    assert published(other).parent.name == "000002"


def test_a_users_own_pipelines_module_is_left_alone_and_a_failure_is_status_1(home, faulty):
    """The console script, unlike `python -m`, does not itself import from the working folder."""
    (home.parent / "pipelines.py").write_text("open('imported', 'w')")
    (home / "metrolife.toml").write_text('execution.executor = "multiprocess"')
    (home / "fault").write_text("staging.begun")
    script = [sys.executable, "-P", "-c", "from pipelines.cli import main; main()"]
    done = subprocess.run(
        [*script, *RUN, "--home", home], cwd=home.parent, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "MemoryError: staging.begun" in done.stderr
    assert not (home.parent / "imported").exists()
