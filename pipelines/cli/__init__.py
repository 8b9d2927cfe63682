"""The `metrolife` command. Each subcommand's module is imported only when it is needed."""

import atexit
import gc
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from methods.errors import InputError
from pipelines.cli.streams import portable_streams

# These are read when Polars and NumPy are first imported, which nothing above does.
# Polars hands memory back to the system after half a second, or at once if it is a large block,
# and each shard then pays to fault it in again.
# It is set outright, since a parent process that used Polars leaves its own value here.
os.environ["_RJEM_MALLOC_CONF"] = "dirty_decay_ms:30000,narenas:1,oversize_threshold:0"
# The arrays are many and small, and the cores are busy with other shards.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Subcommand: the module under pipelines.cli whose `register(app)` adds it.
_MODULES = {
    "demo": "demo",
    "run": "run",
    "preview": "preview",
    "status": "status",
    "export": "query",
    "sql": "query",
    "report": "report",
    "dashboard": "dashboard",
    "calc": "calc",
    "plan": "plan",
    "sample": "sample",
    "forget": "run",
    "serve": "serve",
}


def build_app(command: str | None = None) -> typer.Typer:
    """The application: with one subcommand if `command` names one, else with all."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )

    @app.callback()
    def metrolife(
        version: Annotated[
            bool, typer.Option("--version", callback=_print_version, help="Print the version.")
        ] = False,
    ) -> None:
        """Forecast verification intervals and remaining life from verification records."""

    for module in [_MODULES[command]] if command in _MODULES else dict.fromkeys(_MODULES.values()):
        import_module(f"pipelines.cli.{module}").register(app)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(import_module("importlib.metadata").version("metrolife"))
        raise typer.Exit


def main() -> None:
    """Run the command line; a user's mistake gets a message and status 1."""
    # The imports make millions of objects that live to the end; collecting often only scans them.
    gc.set_threshold(200_000, 20, 100)
    atexit.register(gc.freeze)
    try:
        with portable_streams():
            build_app(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="metrolife")
    except InputError as error:
        sys.exit(str(error))
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(
            f"{place}{error.strerror or error}. Check the path, its rights and the free space."
        )
