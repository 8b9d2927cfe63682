"""`metrolife demo`."""

import shlex
import shutil
import sys

import typer

from dashboards.summary import decisions
from methods.errors import InputError
from pipelines.cli.building import build_and_report
from pipelines.cli.options import DEFAULT_HOME, HomeOption, say
from transforms.demo import AS_OF, write_demo
from transforms.home import Home
from transforms.home.inbox import inbox_signatures
from transforms.home.intake import files_in_use, kept_files, take_in, withdraw
from transforms.reading.folders import input_files
from transforms.warehouse import open_warehouse


def demo(home: HomeOption = DEFAULT_HOME) -> None:
    """Build a home from a simulated fleet, and print its plan."""
    folder = Home.open(home)
    _refuse_other_data(folder)
    with folder.locked(say):
        _refuse_other_data(folder)
        source = folder.work / "demo"
        shutil.rmtree(source, ignore_errors=True)
        source.mkdir()
        write_demo(source)
        files = input_files(source)
        offered = take_in(folder, files, say, named=files, demo=True).files
        withdraw(folder, set(files_in_use(folder)) - set(offered))
        folder.replace_settings((source / "metrolife.toml").read_text(encoding="utf-8"))
        shutil.rmtree(source)
        if not build_and_report(folder, AS_OF, offered):
            with open_warehouse(folder.root) as warehouse:
                typer.echo(f"\n{decisions(warehouse)}")
    place = "" if home == DEFAULT_HOME else f" --home {shlex.quote(str(home))}"
    typer.echo(f"\nOpen the dashboard with: {_program()} dashboard{place}")


def _program() -> str:
    if shutil.which("metrolife"):
        return "metrolife"
    as_module = sys.argv[0].endswith(".py")
    return shlex.join([sys.executable, "-m", "pipelines"] if as_module else sys.argv[:1])


def _refuse_other_data(home: Home) -> None:
    kept = kept_files(home)
    own_settings = home.settings_file.exists() and not kept
    if own_settings or inbox_signatures(home) or any(not file.demo for file in kept):
        raise InputError(
            f"{home.root} holds other data, which the demo would mix with its simulated fleet. "
            "Choose a new folder with --home."
        )


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(demo)
