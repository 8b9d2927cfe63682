"""`metrolife status`."""

from collections.abc import Iterator
from typing import Annotated

import typer

from dashboards.summary import home_summary
from methods.errors import InputError
from pipelines.cli.options import DEFAULT_HOME, HomeOption
from transforms.home import Home
from transforms.home.builds import working_settings
from transforms.home.failure import last_failure
from transforms.home.snapshots import last_attempt_failed
from transforms.settings import Settings
from transforms.warehouse import open_warehouse, published


def status(
    path_only: Annotated[
        bool, typer.Option("--warehouse", help="Print only the path of the warehouse file.")
    ] = False,
    home: HomeOption = DEFAULT_HOME,
) -> None:
    """Say what the home holds, where its warehouse file is, and what needs attention."""
    folder = Home.open(home)
    if path_only:
        open_warehouse(home).close()
        typer.echo(published(home))
    elif folder.root.is_dir():
        typer.echo("\n\n".join([home_summary(folder), *_problems(folder)]))
    else:
        raise InputError(
            f"{home} does not exist. Make it with `metrolife run FILE` or `metrolife demo`, "
            "or name another home with --home."
        )


def _problems(home: Home) -> Iterator[str]:
    """What keeps the published build from being up to date."""
    try:
        _check_settings(home)
    except InputError as error:
        yield f"The settings are broken, so nothing new will be published:\n{error}"
    if failure := last_failure(home):
        yield f"The last run failed, at {failure.at} UTC:\n{_printable(failure.message)}"
    elif any(home.work.glob("*/draft.json")) and not home.busy:
        yield "The last run did not finish, as after a kill or a restart. Run it again."
    for database in working_settings(home).databases:
        if why := last_attempt_failed(home, database.name):
            yield f"A database failed, {_printable(why)}"


def _check_settings(home: Home) -> None:
    """Only Dagster can judge a schedule or an executor, and it takes seconds to load."""
    settings = home.settings()
    if settings.schedule != Settings().schedule or settings.execution.executor == "dask":
        from pipelines.automation import check_runnable

        check_runnable(settings)


def _printable(message: str) -> str:
    """A message may quote users' text, which must not steer the terminal."""
    return "".join(mark if mark.isprintable() or mark == "\n" else " " for mark in message)


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(status)
