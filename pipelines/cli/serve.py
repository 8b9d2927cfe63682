"""`metrolife serve`."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer
from filelock import FileLock, Timeout

from methods.errors import InputError
from pipelines.cli.options import DEFAULT_HOME, HomeOption, say
from pipelines.cli.ports import check_free, is_listening
from transforms.home import Home
from transforms.settings.databases import STARTED_IN


def serve(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port of Dagster's UI.")] = 3000,
    home: HomeOption = DEFAULT_HOME,
) -> None:
    """Forecast whenever files land in the inbox, and on a schedule; show Dagster's UI."""
    if os.name != "posix":
        raise InputError("`serve` needs Linux or macOS. Have a scheduler start `metrolife run`.")
    folder = Home.open(home)
    settings = folder.settings()
    check_free(port)
    folder.create()
    only_server = FileLock(folder.root / ".serve.lock")
    try:
        only_server.acquire(timeout=0)
    except Timeout:
        raise InputError(f"{home} is already being served. Stop that server first.") from None

    from pipelines.instance import addressable, close_killed_runs, open_instance
    from pipelines.jobs import home_definitions

    home_definitions(folder, settings)
    with folder.locked(say), open_instance(folder) as instance:
        close_killed_runs(instance, served_too=True)
    with addressable(folder.dagster) as dagster_home:
        _supervise(folder, dagster_home, port, settings.schedule)


def _supervise(home: Home, dagster_home: Path, port: int, schedule: str) -> None:
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop, signal.default_int_handler)
    places = {"METROLIFE_HOME": home.root, "DAGSTER_HOME": dagster_home, STARTED_IN: Path.cwd()}
    supervisor = subprocess.Popen(
        [sys.executable, "-m", "pipelines.supervisor", str(port)],
        stdin=subprocess.PIPE,
        start_new_session=True,
        cwd=home.dagster,
        env=os.environ | {name: str(path) for name, path in places.items()},
    )
    try:
        while supervisor.poll() is None and not is_listening(port):
            with suppress(subprocess.TimeoutExpired):
                supervisor.wait(0.2)
        if supervisor.poll() is None:
            say(
                f"Dagster's UI is at http://127.0.0.1:{port}. Watching {home.inbox}, and running "
                f'at "{schedule}" (UTC). Ctrl-C stops it.'
            )
        supervisor.wait()
    except KeyboardInterrupt:
        supervisor.communicate()
    else:
        with suppress(ProcessLookupError):
            os.killpg(supervisor.pid, signal.SIGKILL)
        raise InputError("Dagster stopped of itself; its messages are above. Start `serve` again.")


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(serve)
