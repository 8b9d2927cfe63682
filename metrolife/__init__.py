"""Forecast verification intervals and remaining life of meters from their verification records.

    import metrolife

    tables = metrolife.forecast("records.xlsx")
    tables["plan"]                             # each table by name, as a Polars frame
    metrolife.open("fleet")["remaining_life"]  # the same, from a published home

This package is only the front door: the work is done by the four packages installed beside it.
"""

from collections.abc import Iterable
from datetime import date
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metrolife import _siblings

_siblings.require_ours()  # before anything is imported from them

# ruff: noqa: E402
from methods.errors import InputError
from metrolife._inputs import Records, SettingsLike
from metrolife._tables import MetrolifeWarning, Tables
from transforms.settings import Settings

if TYPE_CHECKING:
    from dagster import Definitions

__all__ = [
    "InputError",
    "MetrolifeWarning",
    "Settings",
    "Tables",
    "definitions",
    "forecast",
    "open",
]


def forecast(
    frame_or_paths: Records, settings: SettingsLike = None, as_of: date | str | None = None
) -> Tables:
    """The tables that `metrolife run` would publish from these records. Nothing is stored.

    `frame_or_paths` is a pandas or Polars frame, a file or a folder, or a list of any of them.
    Where they disagree, the later one wins. A frame is read as a Parquet file named "frame 1",
    "frame 2" and so on; to name them yourself, as for `[[sources]]`, give a dict.
    `settings` is the path of a metrolife.toml, a dict of the same shape, or a `Settings`.
    `as_of` is the day for which to forecast, today by default. Later records are left out.

    Raises `InputError`, with the cause and the remedy, if the settings are wrong or no input can be
    read. If only some are refused, each gives a `MetrolifeWarning` and the rest are used.
    """
    from metrolife._computing import compute  # `open` is spared the import of SciPy

    return compute(frame_or_paths, settings, as_of)


def open(home: str | PathLike[str]) -> Tables:
    """The tables of a home's current build. The home is only read, and no run is held up.

    Raises `InputError` if nothing has been published there.
    """
    from metrolife._published import Published

    return Published(Path(home))


def definitions(
    home: str | PathLike[str],
    *,
    prefix: str = "metrolife",
    upstream: Iterable[Any] = (),
    automation: bool = True,
) -> "Definitions":
    """A home's assets, with the keys `[prefix, NAME]`, to merge into your own Dagster project.

    `upstream` are your assets, or their keys, that put files in the home's inbox. With `automation`
    come the sensor that watches the inbox, and the schedule. They bring no executor or resource.
    """
    from pipelines import embedding

    return embedding.definitions(home, prefix=prefix, upstream=upstream, automation=automation)
