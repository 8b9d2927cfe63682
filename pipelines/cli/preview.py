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
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A file, a folder, or the name of one of the [[databases]]."
        ),
    ],
    config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The settings; by default the home's, if it has any."),
    ] = None,
    home: HomeOption = DEFAULT_HOME,
) -> None:
    """Print a file's records as `run` would read them, as CSV. Nothing is stored.

    The mapping, warnings and rejected rows go to standard error. So do, for a layout that is not
    recognised, settings to start from.
    """
    from transforms.databases.snapshots import previewed
    from transforms.reading.files import Reading
    from transforms.reading.folders import input_files
    from transforms.settings import Settings, load_settings

    if config is None and (home / "metrolife.toml").is_file():
        config = home / "metrolife.toml"
        _say(f"Settings: {config}.")
    settings = load_settings(config) if config else Settings()
    with previewed(file, settings) as given:
        paths = input_files(given)
        if not given.is_dir():
            _print(Reading(paths[0], file.name, settings), with_header=True)
            return
    if not paths:
        raise InputError(f"{file}: the folder holds no data files. Check the path.")
    printed = 0
    for path in paths:
        name = f"{file.resolve().name}/{path.relative_to(file).as_posix()}"
        _say(f"{name}:")
        try:
            _print(Reading(path, name, settings), with_header=not printed)
            printed += 1
        except InputError as refusal:
            _say(str(refusal))
    if printed < len(paths):
        raise typer.Exit(1)


def _print(reading: "Reading", with_header: bool) -> None:
    # A file may be refused at its last row, and must then print no records.
    with tempfile.SpooledTemporaryFile(_IN_MEMORY) as records:
        try:
            _read(reading, records, with_header)
        except InputError as error:
            if not (block := reading.suggestion()):
                raise
            lead = "To start from, put this in metrolife.toml, before any entry that also matches:"
            raise InputError(f"{error}\n\n{lead}\n\n{block}") from None
        records.seek(0)
        sys.stdout.flush()
        shutil.copyfileobj(records, sys.stdout.buffer)
        sys.stdout.buffer.flush()


def _read(reading: "Reading", records: IO[bytes], with_header: bool) -> None:
    from transforms.reading.remarks import counted, quoted
    from transforms.spreadsheet import safe_for_csv

    rejected: list[str] = []
    accepted = quarantined = 0
    try:
        for index, chunk in enumerate(reading):
            rows = _as_stored(chunk.records)
            accepted += rows.height
            records.write(
                safe_for_csv(rows).write_csv(include_header=with_header and not index).encode()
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
    fates = f"{accepted:,} accepted, {quarantined:,} quarantined"
    if annulled := reading.rows_read - accepted - quarantined:
        fates += f", {annulled:,} annulled"
    _say(f"{counted(reading.rows_read)} read: {fates}.")


def _as_stored(records: "pl.DataFrame") -> "pl.DataFrame":
    """The rows as `records` would show them: with the default kind, and none that is annulled."""
    import polars as pl

    from transforms.tables.inputs import ANNULLED

    layout = pl.col("layout")
    default = pl.when(layout == "records").then(pl.lit("periodic"))
    return records.filter(layout != ANNULLED).with_columns(pl.col("kind").fill_null(default))


def _say(line: str) -> None:
    print(line, file=sys.stderr)
