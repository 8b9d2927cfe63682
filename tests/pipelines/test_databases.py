"""Whole runs on a real PostgreSQL."""

import subprocess

import dagster as dg
import pytest
from typer import BadParameter

from pipelines.cli.status import status
from pipelines.instance import open_instance
from pipelines.jobs import home_job
from transforms.home import Home

SETTINGS = """
[[databases]]
name = "shop"
url_env = "SHOP_URL"
query = "SELECT * FROM meter_tests"

[[sources]]
files = "shop"
columns = { serial = "badge", verified_on = "bench_time" }
"""
COUNTED = "SELECT count(*), count(*) FILTER (result = 'fail') FROM verifications"


def add_tests(postgres, first, last):
    """Simulated meters, of which every tenth is beyond its limit."""
    postgres.execute(f"""
        INSERT INTO meter_tests
        SELECT 'WM', n, '2014-03-01', '2020-03-01 10:30',
               CASE n % 10 WHEN 0 THEN 2.5 ELSE 0.125 END, 2, 6
        FROM generate_series({first}, {last}) n
    """)


@pytest.fixture
def shop(postgres, tmp_path, monkeypatch):
    postgres.execute("""
        DROP TABLE IF EXISTS meter_tests;
        CREATE TABLE meter_tests (model text, badge bigint, commissioned_on date,
            bench_time timestamp, error numeric(6, 3), "limit" real, interval_years int)
    """)
    add_tests(postgres, 1, 100)
    monkeypatch.setenv("SHOP_URL", postgres.url)
    (tmp_path / "home").mkdir()
    (tmp_path / "home" / "metrolife.toml").write_text(SETTINGS)
    return tmp_path / "home"


def assert_no_password(postgres, home, *texts):
    assert not [text for text in texts if postgres.password in text]
    found = subprocess.run(["grep", "-rlaF", postgres.password, home], capture_output=True)
    assert (found.returncode, found.stdout) == (1, b"")


def test_rows_are_added_and_deleted_and_the_server_stops(shop, postgres, command, query, capfd):
    assert command("run", home=shop) == 0
    assert query(shop, COUNTED) == [(100, 10)]

    postgres.execute("UPDATE meter_tests SET model = model WHERE badge < 50")  # moves them last
    assert command("run", home=shop) == 0
    assert "Nothing is new" in capfd.readouterr().out

    add_tests(postgres, 101, 150)
    postgres.execute("DELETE FROM meter_tests WHERE badge <= 20")
    assert command("run", home=shop) == 0
    assert query(shop, COUNTED) == [(130, 13)]
    assert query(shop, "SELECT file, accepted, duplicate FROM ingest_log") == [("shop", 130, 0)]
    [(warning,)] = query(shop, "SELECT message FROM warnings WHERE kind = 'failures_vanished'")
    assert "20 rows with 2 failures" in warning and warning in capfd.readouterr().err

    postgres.stop()
    try:
        assert command("run", home=shop, as_of="2025-01-01") == 1
    finally:
        postgres.start()
    assert query(shop, COUNTED) == [(130, 13)]
    assert query(shop, "SELECT max(build) FROM builds") == [(3,)]
    status(home=shop)
    said = capfd.readouterr()
    assert all('Database "shop": it could not be reached' in text for text in said)

    postgres.execute("DELETE FROM meter_tests WHERE badge <= 120")
    assert command("run", home=shop, as_of="2025-01-01") == 1
    with pytest.raises(BadParameter):
        command("run", "--accept-deletions", "shpo", home=shop)
    kept = SETTINGS.replace("query =", "keep_deleted = true\nquery =")
    (shop / "metrolife.toml").write_text(kept)
    assert command("run", "--accept-deletions", "shop", home=shop, as_of="2025-01-01") == 0
    assert query(shop, COUNTED) == [(150, 15)]
    assert_no_password(postgres, shop, *said, *capfd.readouterr(), str(query(shop, "FROM builds")))


def test_a_run_that_dagster_starts_takes_a_snapshot(shop, postgres, query, capfd):
    down = SETTINGS + '[[databases]]\nname = "lab"\nurl_env = "SHOP_URL"\nquery = "SELECT nothing"'
    (shop / "metrolife.toml").write_text(down)
    home = Home.open(shop)
    home.create()
    with open_instance(home) as instance:
        result = home_job(str(shop)).execute_in_process(instance=instance, raise_on_error=False)
        log = instance.all_logs(result.run_id)
    assert query(shop, COUNTED) == [(100, 10)]
    assert any('Database "lab": its query failed' in entry.user_message for entry in log)
    assert_no_password(postgres, shop, *capfd.readouterr(), *map(dg.serialize_value, log))


def test_preview_shows_a_source_and_stores_nothing(shop, metrolife):
    done = metrolife("preview", "shop", home=shop)
    assert len(done.stdout.splitlines()) == 1 + 100, done.stderr
    assert [path.name for path in shop.iterdir()] == ["metrolife.toml"]


def test_a_first_run_with_no_snapshot_publishes_nothing(shop, command, monkeypatch):
    monkeypatch.delenv("SHOP_URL")
    assert command("run", home=shop) == 1
    assert not list((shop / "builds").iterdir())
