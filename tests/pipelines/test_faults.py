import signal
import subprocess
import sys

import duckdb
import polars as pl
import pytest

from methods.errors import InputError
from pipelines.engine import steps
from pipelines.engine.draft import Draft
from pipelines.instance import open_instance
from transforms.home import Home
from transforms.home.failure import last_failure
from transforms.warehouse import published

# Before the command: it is killed outright just before a file operation whose path holds a text.
KILLED = """
import os, signal, sys
event, text = {!r}
def watch(name, args):
    if name == event and text in str(args):
        os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(watch)
"""
# Before the command: no file may pass 4 kB from the moment that such a path is opened.
CRAMPED = """
import resource, sys
text = {!r}
def watch(name, args):
    if name == "open" and text in str(args):
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))
sys.addaudithook(watch)
"""
AS_OF = ("--as-of", "2024-01-01")
BEFORE_PUBLISHING = [
    ("os.rename", "work/intake"),
    ("os.rename", "intake.json"),
    ("os.rename", "cache/staged"),
    ("os.rename", "cache/history"),
    ("open", "timings/check_records"),
    ("open", "timings/forecasts"),
    ("open", "timings/warehouse"),
    ("os.rename", "builds/000002"),
]


@pytest.mark.parametrize(
    ("moments", "is_published"),
    [
        pytest.param(BEFORE_PUBLISHING, False, id="before publishing"),
        pytest.param([("os.rename", "discarded")], True, id="pruning"),
    ],
)
def test_a_killed_run_leaves_a_whole_build_and_the_next_one_ends_it(
    home, campaigns, two_campaigns, all_campaigns, command, query, assert_same_results,
    forked, moments, is_published,
):  # fmt: skip
    """Each run takes over what the one before left, and must get further than it did."""
    for moment in moments:
        done = forked("run", campaigns[2], "--home", home, *AS_OF, prelude=KILLED.format(moment))
        assert done.returncode == -signal.SIGKILL, moment
        assert_same_results(home, all_campaigns if is_published else two_campaigns)

    assert command("run", campaigns[2], home=home) == 0
    assert_same_results(home, all_campaigns)
    assert query(home, "SELECT count(*), sum(duplicate) FROM ingest_log") == [(3, 0)]
    assert query(home, "SELECT max(build) FROM builds") == [(2,)]
    if not is_published:
        with open_instance(Home.open(home)) as instance:
            assert all(run.is_finished for run in instance.get_runs())


def test_two_runs_at_once_take_turns(tmp_path, campaigns, all_campaigns, assert_same_results):
    home = Home.open(tmp_path / "home")
    line = [sys.executable, "-m", "pipelines", "run", "--home", home.root, *AS_OF]
    with home.locked(print):
        runs = [
            subprocess.Popen([*line, *files], stderr=subprocess.PIPE, text=True)
            for files in (campaigns[:2], campaigns[2:])
        ]
        assert all("busy" in run.stderr.readline() for run in runs)
    assert [run.wait(300) for run in runs] == [0, 0]
    assert_same_results(home.root, all_campaigns)


def test_an_open_reader_neither_blocks_a_run_nor_is_disturbed(
    home, campaigns, campaign_rows, metrolife, query
):
    count = "SELECT count(*) FROM records"
    with duckdb.connect(published(home), read_only=True) as reader:
        assert metrolife("run", campaigns[2], *AS_OF, home=home).returncode == 0
        assert reader.execute(count).fetchall() == [(sum(map(len, campaign_rows[:2])),)]
        assert query(home, count) == [(sum(map(len, campaign_rows)),)]


def test_a_client_that_opened_the_file_for_writing_does_not_block_a_run(
    home, campaigns, all_campaigns, metrolife, assert_same_results
):
    with duckdb.connect(published(home)) as client:
        client.execute("DELETE FROM forecast_intervals")
        assert metrolife("run", campaigns[2], *AS_OF, home=home).returncode == 0
    assert_same_results(home, all_campaigns)


@pytest.mark.usefixtures("without_dagster")
def test_what_a_client_wrote_is_not_carried_into_the_next_build(
    home, campaigns, all_campaigns, command, assert_same_results
):
    with duckdb.connect(published(home)) as client:
        client.execute("UPDATE forecast_intervals SET recommended_years = 99")
    command("run", campaigns[2], home=home)
    assert_same_results(home, all_campaigns)


def test_a_write_without_room_loses_nothing(
    home, campaigns, two_campaigns, all_campaigns, command, assert_same_results, forked
):
    for text in ("work/intake", "dagster.yaml", "timings/history", "timings/check_build_record"):
        done = forked("run", campaigns[2], "--home", home, *AS_OF, prelude=CRAMPED.format(text))
        assert done.returncode == 1, text
        assert "space" in done.stderr
        assert "Traceback" not in done.stderr
        assert_same_results(home, two_campaigns)
    assert command("run", campaigns[2], home=home) == 0
    assert_same_results(home, all_campaigns)


def test_a_failed_check_publishes_nothing_and_names_the_rows(
    home, campaigns, command, query, monkeypatch
):
    write = Draft.write

    def faulty(draft, frames, *part):
        if "forecast_intervals" in frames:
            wrong = pl.when(batch="2009").then(-1).otherwise("failed").alias("failed")
            frames = frames | {
                "forecast_intervals": frames["forecast_intervals"].with_columns(wrong)
            }
        write(draft, frames, *part)

    monkeypatch.setattr(Draft, "write", faulty)
    with pytest.raises(
        InputError, match=r"failed is at least 0.*\n  model A, batch 2009: failed = -1"
    ):
        command("run", campaigns[2], home=home)
    assert query(home, "SELECT build FROM builds") == [(1,)]
    [broken] = last_failure(Home.open(home)).checks
    assert (broken["table_name"], broken["checked"], broken["unexpected"]) == (
        "forecast_intervals",
        2,
        1,
    )


def test_a_model_left_without_results_is_not_published(home, campaigns, command, monkeypatch):
    monkeypatch.setattr(steps, "PRODUCERS", [each for each in steps.PRODUCERS if not each.dated])
    with pytest.raises(InputError, match="forecast_intervals has nothing for the model A"):
        command("run", campaigns[2], home=home)
    assert published(home).parent.name == "000001"
