"""`serve`, a run and the dashboard as real processes, with every connection that they try noted."""

import ipaddress
import json
import os
import shutil
import subprocess
import sys
import urllib.request
from contextlib import contextmanager, suppress

import dagster as dg
import psutil
import pytest

from pipelines.cli.ports import is_listening
from pipelines.jobs import home_definitions
from transforms.home import Home
from transforms.settings import Settings
from transforms.tables import TABLES

WATCH = """
import os, sys
def watch(event, args):
    if event in ("socket.connect", "socket.sendto", "socket.bind") and isinstance(args[1], tuple):
        host = args[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = args[0]
    else:
        return
    with open(os.environ["HOSTS_LOG"], "a") as log:
        log.write(f"{event} {host}\\n")
    if host not in ("127.0.0.1", "localhost", "::1", None):
        raise OSError("only this machine may be reached")
sys.addaudithook(watch)
"""


@pytest.fixture
def watched(tmp_path):
    """An environment whose Python processes note each host; afterwards, all must be local."""
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "sitecustomize.py").write_text(WATCH)
    log = tmp_path / "hosts.log"
    yield os.environ | {"PYTHONPATH": str(tmp_path / "site"), "HOSTS_LOG": str(log)}
    hosts = {line.split(" ", 1)[1] for line in log.read_text().splitlines()}
    assert "127.0.0.1" in hosts
    assert hosts <= {"127.0.0.1", "localhost", "::1", "None"}


@contextmanager
def started(name, home, port, env, wait_for):
    line = [sys.executable, "-m", "pipelines", name, "--home", home, "--port", str(port)]
    server = psutil.Popen(line, env=env, stdin=subprocess.DEVNULL)
    try:
        wait_for(lambda: is_listening(port) or server.poll() is not None)
        yield server
    finally:
        with suppress(psutil.NoSuchProcess):
            server.terminate()
        server.wait(60)


def assert_local(server):
    """Sockets that native code opened, which no audit hook sees."""
    for process in [server, *server.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            for link in process.net_connections():
                assert all(
                    ipaddress.ip_address(end.ip).is_loopback
                    for end in (link.laddr, link.raddr)
                    if end
                )


def alive(processes):
    def running(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return [process for process in processes if running(process)]


def graphql(port, query):
    request = urllib.request.Request(
        f"http://127.0.0.1:{port}/graphql",
        json.dumps({"query": query}).encode(),
        {"Content-Type": "application/json"},
    )
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
        return json.load(reply)["data"]


def test_a_file_dropped_in_the_inbox_is_published(
    home, campaigns, all_campaigns, port, watched, metrolife, query, wait_for
):
    home = home.rename(home.with_name("My%20home"))
    tested = "SELECT model, batch, tested FROM forecast_intervals ORDER BY ALL"
    with started("serve", home, port, watched, wait_for) as server:
        shutil.copy(campaigns[2], home / "inbox")
        wait_for(
            lambda: assert_local(server) or query(home, tested) == query(all_campaigns, tested)
        )
        runs = graphql(port, "{ runsOrError { ... on Runs { results { tags { key value } } } } }")
        tags = [{tag["key"] for tag in run["tags"]} for run in runs["runsOrError"]["results"]]
        assert ["dagster/sensor_name" in keys for keys in tags] == [True, False]
        assert "already being served" in metrolife("serve", "--port", port + 1, home=home).stderr
        family = server.children(recursive=True)
    assert len(family) >= 3
    wait_for(lambda: not alive(family), 20)


def test_a_killed_server_leaves_nothing_running(tmp_path, port, watched, wait_for):
    with started("serve", tmp_path / "home", port, watched, wait_for) as server:
        family = server.children(recursive=True)
        server.kill()
        wait_for(lambda: not alive(family), 30)
    assert not is_listening(port)


def test_a_run_and_the_dashboard_stay_on_this_machine(
    home, campaigns, port, watched, metrolife, wait_for
):
    assert metrolife("run", campaigns[2], home=home, env=watched).returncode == 0
    with started("dashboard", home, port, watched, wait_for) as server:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        assert opener.open(f"http://127.0.0.1:{port}").status == 200
        assert_local(server)


def test_every_table_is_a_described_asset_with_a_blocking_check(tmp_path):
    definitions = home_definitions(Home.open(tmp_path), Settings())
    graph = definitions.resolve_asset_graph()
    for name in TABLES.keys() - {"validations", "check_failures"}:  # the checks' own results
        asset = graph.get(dg.AssetKey(name))
        assert asset.description
        assert [c.name for c in asset.metadata["dagster/column_schema"].columns] == list(
            TABLES[name].schema
        )
        assert [graph.get_check_spec(key).blocking for key in asset.check_keys] == [True]
        assert asset.key in graph.get(dg.AssetKey("warehouse")).parent_keys
    assert definitions.resolve_schedule_def("calendar").default_status.name == "RUNNING"
