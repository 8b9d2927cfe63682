"""`metrolife status`."""

from typing import Annotated

import typer

from dashboards.summary import home_summary
from methods.errors import InputError
from pipelines.cli.options import DEFAULT_HOME, HomeOption
from transforms.home import Home
from transforms.warehouse import open_warehouse, published


def status(
    path_only: Annotated[
        bool, typer.Option("--warehouse", help="Print only the path of the warehouse file.")
    ] = False,
    home: HomeOption = DEFAULT_HOME,
) -> None:
    """Say what the home holds, and where its warehouse file is."""
    folder = Home.open(home)
    if path_only:
        open_warehouse(home).close()
        typer.echo(published(home))
    elif folder.root.is_dir():
        typer.echo(home_summary(folder))
    else:
        raise InputError(
            f"{home} does not exist. Make it with `metrolife run FILE` or `metrolife demo`, "
            "or name another home with --home."
        )


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(status)
