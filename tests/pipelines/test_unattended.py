"""What must hold of a server that nobody looks at for months."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path

import dagster as dg
import pytest

from methods.errors import InputError
from pipelines import instance as instances
from pipelines import launch
from pipelines.automation import inbox_sensor
from pipelines.cli.status import status
from pipelines.instance import open_instance, purge_old_runs
from transforms.home import Home
from transforms.home.failure import last_failure
from transforms.warehouse import connect, open_warehouse, published, spilling


@pytest.fixture
def empty(tmp_path):
    home = Home.open(tmp_path / "home")
    home.create()
    return home


def status_of(home, capsys):
    capsys.readouterr()
    status(home=home)
    return capsys.readouterr().out


class Watcher:
    """Ticks the sensor as the daemon does, handing each tick the cursor of the one before."""

    def __init__(self, home, instance):
        self.sensor, self.instance, self.cursor = inbox_sensor(home), instance, None

    def starts_a_run(self):
        context = dg.build_sensor_context(self.instance, cursor=self.cursor)
        result = self.sensor(context)
        self.cursor = context.cursor
        return isinstance(result, dg.RunRequest)

    def ticks(self, count):
        return [self.starts_a_run() for _ in range(count)]


@pytest.fixture
def watcher(empty):
    with dg.DagsterInstance.ephemeral() as instance:
        yield Watcher(empty, instance)


def test_the_sensor_waits_for_a_file_to_stop_growing_and_tries_it_once(empty, watcher):
    file = empty.inbox / "new.csv"
    for text in ("model", "model,serial"):
        file.write_text(text)
        assert not watcher.starts_a_run()
    assert watcher.ticks(3) == [True, False, False]
    file.write_text("model,serial,verified_on")
    assert watcher.ticks(3) == [False, True, False]


def test_the_cursor_does_not_grow_with_the_inbox(empty, watcher):
    for number in range(2000):
        (empty.inbox / f"{number}.csv").write_text("a")
    watcher.cursor = '{"seen": [], "tried": []}'  # as the first release left it
    assert watcher.ticks(3) == [False, True, False]
    assert len(watcher.cursor) < 50
    (empty.inbox / "7.csv").unlink()
    assert watcher.ticks(2) == [False, False]


def test_a_tick_that_dagster_lost_is_made_again(empty, watcher):
    (empty.inbox / "new.csv").write_text("a")
    watcher.starts_a_run()
    stored = watcher.cursor
    assert watcher.starts_a_run()
    watcher.cursor = stored
    assert watcher.ticks(2) == [True, False]


@pytest.mark.parametrize(
    ("typo", "message"),
    [("targt = 0.9", 'Did you mean "target"'), ('schedule = "99 5 1 * *"', "no cron line")],
)
def test_a_typo_fails_the_ticks_until_it_is_mended(empty, watcher, capsys, typo, message):
    (empty.inbox / "new.csv").write_text("a")
    empty.settings_file.write_text(typo)
    with pytest.raises(InputError, match=message):
        watcher.starts_a_run()
    assert message in status_of(empty.root, capsys)
    empty.settings_file.write_text("target = 0.9")
    assert watcher.ticks(2) == [False, True]
    assert "broken" not in status_of(empty.root, capsys)


@dg.job
def idle():
    pass


def add_run(instance, status=dg.DagsterRunStatus.SUCCESS):
    run = instance.create_run_for_job(idle, status=status)
    instance.report_engine_event("Something to log.", run)
    return run.run_id


@pytest.mark.slow
def test_old_runs_are_purged_with_their_files(empty, monkeypatch):
    monkeypatch.setattr(instances, "RUNS_KEPT", 3)

    def kept():
        with open_instance(empty) as instance:
            runs = {run.run_id for run in instance.get_runs()}
        files = {path.stem for path in (empty.dagster / "history" / "runs").glob("*.db")}
        assert files == {*runs, "index"}
        return runs

    with open_instance(empty) as instance:
        running = add_run(instance, dg.DagsterRunStatus.STARTED)
        finished = [add_run(instance) for _ in range(4)]
    assert kept() == {running, *finished[1:]}
    with closing(sqlite3.connect(empty.dagster / "history" / "runs.db")) as log, log:
        log.execute("UPDATE runs SET create_timestamp = '2020-01-01 00:00:00'")
    assert kept() == {running, finished[-1]}

    with open_instance(empty) as instance:
        latest = add_run(instance)
        Watcher(empty, instance).starts_a_run()
        assert {run.run_id for run in instance.get_runs()} == {running, latest}


def test_the_runs_of_a_users_own_instance_are_not_purged(empty, monkeypatch):
    monkeypatch.setattr(instances, "RUNS_KEPT", 1)
    with dg.DagsterInstance.ephemeral() as instance:
        runs = {add_run(instance) for _ in range(3)}
        purge_old_runs(empty, instance)
        assert {run.run_id for run in instance.get_runs()} == runs


@pytest.mark.slow
def test_an_old_homes_ticks_come_to_be_purged_too(empty):
    with open_instance(empty):
        settings = empty.dagster / "dagster.yaml"
    former = "retention:\n  sensor:\n    purge_after_days:\n      skipped: 1\n"
    settings.write_text(re.sub(r"(?s)retention:.*", former, settings.read_text()))
    with open_instance(empty) as instance:
        days = instance.get_settings("retention")["sensor"]["purge_after_days"]
    assert days.keys() == {"skipped", "failure", "started", "success"}


@pytest.mark.slow
@pytest.mark.parametrize("links", [True, False], ids=["links", "no links"])
def test_dagster_logs_under_a_path_that_looks_like_a_url(tmp_path, monkeypatch, links):
    def refuse(*_, **__):
        raise OSError(1, "A required privilege is not held by the client")

    if not links:
        monkeypatch.setattr(Path, "symlink_to", refuse)
    home = Home.open(tmp_path / "My%20Files?" / "home")
    home.create()
    with open_instance(home) as instance:
        run = add_run(instance)
        assert instance.has_run(run)
    assert (home.dagster / "history" / "runs" / f"{run}.db").exists() == links
    assert [path.name for path in tmp_path.iterdir()] == ["My%20Files?"]


def test_a_run_that_publishes_nothing_fails_and_status_tells(home, command, monkeypatch, capsys):
    monkeypatch.setattr(launch, "materialize", lambda *_: None)
    with pytest.raises(InputError, match="without publishing"):
        command("run", home=home, as_of="2025-01-01")
    told = status_of(home, capsys)
    assert "The last run failed" in told and "without publishing" in told
    assert command("run", home=home) == 0
    assert last_failure(Home.open(home)) is None


def test_status_tells_of_a_killed_run(home, command, capsys):
    (home / "work" / "killed").mkdir()
    (home / "work" / "killed" / "draft.json").touch()
    assert "did not finish" in status_of(home, capsys)
    command("run", home=home)
    assert "did not finish" not in status_of(home, capsys)


def test_every_reader_keeps_within_memory_limit(home):
    def limit(connection):
        [(text,)] = connection.sql("SELECT current_setting('memory_limit')").fetchall()
        return text

    (home / "metrolife.toml").write_text('memory_limit = "256MiB"')
    for opened in (open_warehouse, spilling, lambda home: connect(published(home))):
        with opened(home) as first, open_warehouse(home) as second:
            assert limit(first) == limit(second) == "128.0 MiB"
    before = set(home.rglob("*"))
    with open_warehouse(home) as warehouse:
        warehouse.execute("CREATE TEMP TABLE large AS SELECT repeat('a', 999) FROM range(200000)")
        [(spilt,)] = warehouse.sql("SELECT min(path) FROM duckdb_temporary_files()").fetchall()
        assert set(home.rglob("*")) == before
    assert not Path(spilt).parent.exists()
    (home / "metrolife.toml").write_text("memory_limt = 1")
    with open_warehouse(home) as warehouse:
        assert limit(warehouse) == "1.3 GiB"  # half of the last build's 3GB
