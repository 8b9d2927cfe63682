"""What a caller gives, as the files and the text of settings that `metrolife run` would get."""

import sys
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import polars as pl
from pydantic import BaseModel

from methods.errors import InputError
from transforms.settings import Settings, parse_settings, settings_text

if TYPE_CHECKING:
    import pandas as pd

Frame: TypeAlias = "pl.DataFrame | pl.LazyFrame | pd.DataFrame"
Input: TypeAlias = "Frame | str | PathLike[str]"
Records: TypeAlias = "Input | Iterable[Input] | Mapping[str, Frame]"
SettingsLike: TypeAlias = "str | PathLike[str] | Mapping[str, Any] | Settings | None"


def as_paths(given: Records, folder: Path) -> list[Path]:
    """A path for each input, in order. Frames are written into `folder`, as Parquet."""
    if isinstance(given, Mapping):
        return [_written(frame, _file_named(name, folder)) for name, frame in given.items()]
    several = isinstance(given, Iterable) and not (isinstance(given, str) or _is_frame(given))
    inputs: Any = given if several else [given]
    paths, frames = [], 0
    for each in inputs:
        if isinstance(each, str | PathLike):
            paths.append(Path(each).expanduser())
        else:
            frames += 1
            paths.append(_written(each, folder / f"frame {frames}"))
    return paths


def _is_frame(given: object) -> bool:
    pandas = sys.modules.get("pandas")  # whoever holds a pandas frame has imported it
    return isinstance(given, (pl.DataFrame, pl.LazyFrame, *([pandas.DataFrame] if pandas else [])))


def _file_named(name: object, folder: Path) -> Path:
    if not isinstance(name, str) or name.strip(". ") == "" or set(name) & set('/\\:*?"<>|\0'):
        raise InputError(f"{name!r} cannot name a frame. Use a name that a file could have.")
    return folder / name


def _written(frame: Any, path: Path) -> Path:
    if not _is_frame(frame):
        raise InputError(
            "Records must be a pandas or Polars DataFrame, a path, a list of those, or a dict of "
            f"named DataFrames; got {type(frame).__name__}. Put your rows in a DataFrame."
        )
    if not isinstance(frame, pl.DataFrame | pl.LazyFrame):
        frame = _from_pandas(frame)
    frame = frame.lazy().collect()
    if not frame.width:
        raise InputError(f"{path.name} has no columns. Check how the DataFrame was made.")
    frame = frame.with_columns(_as_text(each) for each in frame if each.dtype == pl.Object)
    with path.open("wb") as file:
        frame.write_parquet(file, compression="lz4", statistics=False)
    return path


def _from_pandas(frame: "pd.DataFrame") -> pl.DataFrame:
    """A named index counts as columns. Headers of several levels are joined, as in a workbook."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    columns: dict[str, pl.Series] = {}
    for header, column in frame.items():
        name = " ".join(map(str, header)).strip() if isinstance(header, tuple) else str(header)
        if name in columns:
            raise InputError(f'A DataFrame has two columns "{name}". Drop or rename one.')
        columns[name] = _from_pandas_column(column)
    return pl.DataFrame(columns)


def _from_pandas_column(column: "pd.Series[Any]") -> pl.Series:
    """A column that has no one type, as `read_excel` often gives, is read from its cells' text."""
    import pandas as pd

    if isinstance(column.dtype, pd.CategoricalDtype | pd.SparseDtype):
        column = column.astype(object)
    column = column.infer_objects()
    if column.dtype.kind in "biufmM" or pd.api.types.infer_dtype(column) in ("string", "date"):
        return pl.from_pandas(column.to_frame("cells")).to_series()
    cells = [None if absent else cell for cell, absent in zip(column, column.isna(), strict=True)]
    return pl.Series(map(_cell_text, cells), dtype=pl.String)


def _as_text(column: pl.Series) -> pl.Series:
    return pl.Series(column.name, map(_cell_text, column), dtype=pl.String)


def _cell_text(cell: object) -> str | None:
    if isinstance(cell, datetime):
        return cell.date().isoformat()
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    return None if cell is None else str(cell)


def as_settings(given: SettingsLike) -> tuple[str, Settings]:
    """The text of a metrolife.toml, which is how a build keeps its settings, and what it says."""
    if given is None:
        return "", Settings()
    if isinstance(given, str | PathLike):
        text = settings_text(Path(given).expanduser())
        return text, parse_settings(text, str(given))
    if not isinstance(given, Mapping | Settings):
        raise InputError(
            f"settings must be a path, a dict or a Settings; got {type(given).__name__}."
        )
    import tomlkit

    text = tomlkit.dumps(_plain(given, "settings"))
    return text, parse_settings(text, "settings")


def _plain(value: Any, place: str) -> Any:
    """A value in the types that TOML has. TOML has no None, so such a key is left unset."""
    if isinstance(value, BaseModel):
        value = {key: each for key, each in value if key in value.model_fields_set}
    if isinstance(value, Mapping):
        return {str(k): _plain(v, f"{place}.{k}") for k, v in value.items() if v is not None}
    if hasattr(value, "tolist"):  # NumPy's numbers and arrays
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(each, place) for each in value]
    if not isinstance(value, str | int | float | date):
        raise InputError(f"{place} = {value!r}: give a text, a number, a date, a list or a dict.")
    return value


def as_day(given: date | str | None) -> date:
    """The as-of date."""
    if given is None:
        return date.today()
    try:
        return datetime.fromisoformat(str(given)).date()
    except ValueError:
        raise InputError(f"as_of = {given!r} is no date. Write it as '2026-01-31'.") from None
