"""Options that several subcommands share."""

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
