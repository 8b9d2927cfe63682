"""Options that several subcommands share."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

DEFAULT_HOME = Path("metrolife-home")

HomeOption = Annotated[
    Path,
    typer.Option(
        "--home",
        envvar="METROLIFE_HOME",
        metavar="DIR",
        help="The folder that holds the settings, files and warehouse.",
    ),
]
AsOfOption = Annotated[
    datetime | None,
    typer.Option(
        "--as-of",
        formats=["%Y-%m-%d"],
        metavar="YYYY-MM-DD",
        help="The date to forecast for. Later records are kept, and left out of this build.",
    ),
]
BomOption = Annotated[
    bool,
    typer.Option(
        "--bom", help="Start the CSV with a byte-order mark, so that Excel reads it right."
    ),
]


def say(message: str) -> None:
    """Tell the user something that is not a result."""
    typer.echo(message, err=True)
