"""`metrolife run` and `metrolife forget`."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from methods.errors import InputError
from pipelines.cli.building import build_and_report, load_libraries
from pipelines.cli.options import DEFAULT_HOME, AsOfOption, HomeOption, say
from transforms.databases.snapshots import take_snapshots
from transforms.home import Home
from transforms.home.builds import BuildRecord, latest_build
from transforms.home.inbox import inbox_signatures, settled_files
from transforms.home.intake import (
    Offered,
    data_files,
    files_in_use,
    files_named,
    kept_files,
    take_in,
    withdraw,
)
from transforms.settings import parse_settings, settings_text

_QUIET_SECONDS = 1.0


def run(
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="[PATH]...", help="Files and folders to take in.")
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(
            "--config", metavar="FILE", help="Settings; they become the home's metrolife.toml."
        ),
    ] = None,
    as_of: AsOfOption = None,
    home: HomeOption = DEFAULT_HOME,
    accept_deletions: Annotated[
        list[str] | None,
        typer.Option(
            metavar="DATABASE", help="Confirm that over half of this database's rows are gone."
        ),
    ] = None,
) -> None:
    """Take in files, the home's inbox and its databases, forecast as of today, and publish."""
    folder, paths = Home.open(home), paths or []
    text = settings_text(config) if config else folder.settings_text()
    settings = parse_settings(text, str(config or folder.settings_file))
    found = [file for path in paths for file in data_files(path, folder)]
    confirmed = accept_deletions or []
    if unknown := set(confirmed) - {database.name for database in settings.databases}:
        raise typer.BadParameter(
            f'no entry of [[databases]] is named "{min(unknown)}".', param_hint="--accept-deletions"
        )
    planned = settings.models or settings.channels or settings.databases
    if not (found or planned or kept_files(folder) or inbox_signatures(folder)):
        raise InputError(
            f"There is nothing to read. Name files or folders, put them in {home / 'inbox'}, "
            "or try `metrolife demo`."
        )
    with folder.locked(say):
        if config:
            folder.replace_settings(text)
        found += settled_files(folder, _QUIET_SECONDS, say)
        offered = _while_loading(folder, partial(take_in, folder, found, say, named=paths))
        failed = take_snapshots(folder, say, confirmed)
        if failed and not kept_files(folder):  # An empty first build would pass for a result.
            raise typer.Exit(1)
        if {kept.demo for kept in files_in_use(folder)} == {True, False}:
            say(f"{home} also holds the simulated demo. Give real records a --home of their own.")
        build_and_report(folder, as_of.date() if as_of else date.today(), offered.files)
    if offered.missed or failed:
        raise typer.Exit(1)


def _while_loading(home: Home, intake: Callable[[], Offered]) -> Offered:
    """An intake that takes long is copying something new, so a build will follow."""
    with ThreadPoolExecutor(1) as thread:
        taking = thread.submit(intake)
        if not wait([taking], timeout=0.5).done:
            load_libraries(home)
        return taking.result()


def forget(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="The file's name, or the start of its hash.")
    ],
    every: Annotated[bool, typer.Option("--all", help="Withdraw every file of that name.")] = False,
    as_of: AsOfOption = None,
    home: HomeOption = DEFAULT_HOME,
) -> None:
    """Withdraw a file, and publish again as of the last build's date."""
    folder = Home.open(home)
    if not folder.exists:
        raise InputError(f"{home} is no metrolife home. Name the right one with --home.")
    settings = folder.settings()
    with folder.locked(say):
        chosen = files_named(folder, file)
        if not chosen:
            raise InputError(f'{home} uses no file "{file}". `metrolife status` lists its files.')
        if len(chosen) > 1 and not every:
            hashes = ", ".join(kept.sha256[:12] for kept in chosen)
            raise InputError(
                f'{len(chosen)} files were taken in as "{file}"; from first to last: {hashes}. '
                "Name one by its hash, or add --all."
            )
        withdraw(folder, chosen)
        say(f"Withdrew {chosen[0].name}.")
        if any(database.name == chosen[0].name for database in settings.databases):
            say("While it stands under [[databases]], the next run takes a fresh snapshot.")
        build = latest_build(folder)
        last = date.fromisoformat(BuildRecord.read(build).as_of) if build else date.today()
        build_and_report(folder, as_of.date() if as_of else last)


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command()(run)
    app.command()(forget)
