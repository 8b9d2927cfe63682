"""`metrolife preview`: how a file would be read."""

import shutil
import sys
import tempfile
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated

import typer

from methods.errors import InputError
from pipelines.cli.options import DEFAULT_HOME, HomeOption

if TYPE_CHECKING:
    import polars as pl

    from transforms.reading.files import Reading

_LISTED = 50
_IN_MEMORY = 64 << 20


def register(app: typer.Typer) -> None:
    """Add `preview`."""
    app.command()(preview)


def preview(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to read.")],
    config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The settings; by default the home's, if it has any."),
    ] = None,
    home: HomeOption = DEFAULT_HOME,
) -> None:
    """Print a file's records as `run` would read them, as CSV. Nothing is stored.

    The mapping, warnings and rejected rows go to standard error.
    """
    from transforms.reading.files import Reading
    from transforms.reading.folders import input_files
    from transforms.settings import Settings, load_settings

    if file.is_dir():
        raise InputError(f"{file}: it is a folder. Give one of its files.")
    (path,) = input_files(file)
    if config is None and (home / "metrolife.toml").is_file():
        config = home / "metrolife.toml"
        _say(f"Settings: {config}.")
    reading = Reading(path, path.name, load_settings(config) if config else Settings())
    # A file may be refused at its last row, and must then print no records.
    with tempfile.SpooledTemporaryFile(_IN_MEMORY) as records:
        _read(reading, records)
        records.seek(0)
        sys.stdout.flush()
        shutil.copyfileobj(records, sys.stdout.buffer)
        sys.stdout.buffer.flush()


def _read(reading: "Reading", records: IO[bytes]) -> None:
    from transforms.reading.remarks import counted, quoted
    from transforms.spreadsheet import safe_for_csv

    rejected: list[str] = []
    quarantined = 0
    try:
        for index, chunk in enumerate(reading):
            records.write(
                safe_for_csv(_as_stored(chunk.records)).write_csv(include_header=not index).encode()
            )
            quarantined += chunk.quarantine.height
            for part, row, reason, content in chunk.quarantine.head(_LISTED - len(rejected)).rows():
                place = f"{quoted(part)}, row {row}" if part else f"row {row}"
                rejected.append(f"Quarantined {place}: {reason}: {quoted(content, 200)}")
    finally:
        if quarantined > len(rejected):
            rejected.append(f"Quarantined {counted(quarantined - len(rejected), 'more row')}.")
        for line in (*reading.notes, *rejected, *(f"Warning: {w}" for w in reading.warnings)):
            _say(line)
    accepted = reading.rows_read - quarantined
    _say(f"{counted(reading.rows_read)} read: {accepted:,} accepted, {quarantined:,} quarantined.")


def _as_stored(records: "pl.DataFrame") -> "pl.DataFrame":
    """The rows as `records` would show them: with the default kind, and none that is annulled."""
    import polars as pl

    from transforms.tables.inputs import ANNULLED

    layout = pl.col("layout")
    default = pl.when(layout == "records").then(pl.lit("periodic"))
    return records.filter(layout != ANNULLED).with_columns(pl.col("kind").fill_null(default))


def _say(line: str) -> None:
    print(line, file=sys.stderr)
