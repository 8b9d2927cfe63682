"""`metrolife dashboard`."""

import threading
import time
from typing import Annotated

import typer

from pipelines.cli.options import DEFAULT_HOME, HomeOption, say
from pipelines.cli.ports import check_free, is_listening
from transforms.home import Home


def dashboard(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port on 127.0.0.1.")] = 8501,
    home: HomeOption = DEFAULT_HOME,
) -> None:
    """Show the plan, batches, intervals, remaining life and the calculator in a browser."""
    root = Home.open(home).root
    check_free(port)

    from dashboards.app.server import serve

    threading.Thread(target=_announce, args=[port], daemon=True).start()
    serve(root, port)


def _announce(port: int) -> None:
    while not is_listening(port):
        time.sleep(0.1)
    say(f"The dashboard is at http://127.0.0.1:{port}. Ctrl-C stops it.")


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(dashboard)
