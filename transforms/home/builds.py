"""A home's published builds. A folder gets its number only when it is whole."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from methods.errors import InputError
from transforms.home.folder import Home, read_json
from transforms.settings import Settings, parse_settings

WAREHOUSE = "warehouse.duckdb"
FORECASTS = "forecasts.parquet"
MODELS = "models.json"
SEAL = "warehouse.seal"
TIMINGS = "timings.json"
_RECORD = "build.json"


@dataclass(frozen=True)
class BuildRecord:
    """What a build was made from. `inputs` is a hash of all that could change a result."""

    build: int
    as_of: str
    settings: str
    version: str
    format_version: int
    files: list[dict[str, str]]
    built_at: str
    code: str
    inputs: str

    @classmethod
    def read(cls, folder: Path) -> "BuildRecord":
        """The record in a build's folder."""
        return cls(**read_json(folder / _RECORD))

    def write(self, folder: Path) -> None:
        """Put the record in a build's folder."""
        text = json.dumps(asdict(self), ensure_ascii=False, indent=1)
        (folder / _RECORD).write_bytes(text.encode())


def build_folders(home: Home) -> list[Path]:
    """The published builds, oldest first."""
    folders = (path for path in home.builds.glob("*") if path.name.isdecimal())
    return sorted(folders, key=lambda path: int(path.name))


def latest_build(home: Home) -> Path | None:
    """The folder of the build that readers see."""
    return next(reversed(build_folders(home)), None)


def folder_of(home: Home, build: int) -> Path:
    """Where a build is published."""
    return home.builds / f"{build:06d}"


def published_settings(home: Home) -> Settings:
    """The settings of the latest build; the defaults if there is none that can be read."""
    with suppress(InputError, OSError):
        if build := latest_build(home):
            return parse_settings(BuildRecord.read(build).settings)
    return Settings()


def working_settings(home: Home) -> Settings:
    """The settings for what must go on despite a typo in them: then those of the latest build."""
    try:
        return home.settings()
    except InputError:
        return published_settings(home)
