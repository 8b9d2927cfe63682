"""Reading metrolife.toml, and saying what is wrong with it."""

import codecs
import difflib
import tomllib
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from methods.errors import InputError
from transforms.settings.schema import Settings


def load_settings(path: Path) -> Settings:
    """The settings in a file."""
    return parse_settings(settings_text(path), str(path))


def settings_text(path: Path) -> str:
    """A settings file's text, as editors on any system save it."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: cannot read the settings ({error.strerror}). Check the path."
        ) from None
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return raw.decode("utf-16" if wide else "utf-8-sig").replace("\r\n", "\n")
    except UnicodeDecodeError:
        raise InputError(f"{path}: the settings are not UTF-8. Save the file as UTF-8.") from None


def parse_settings(text: str, origin: str = "metrolife.toml") -> Settings:
    """The settings in a TOML text; `origin` names it in messages."""
    try:
        return Settings.model_validate(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{origin}: not valid TOML: {error}. Correct that line.") from None
    except ValidationError as error:
        problems = dict.fromkeys(_explain(problem) for problem in error.errors())
        raise InputError("\n".join(f"{origin}: {problem}" for problem in problems)) from None


def _explain(problem: Any) -> str:
    place = problem["loc"]
    key = ".".join(str(step + 1 if isinstance(step, int) else step) for step in place)
    if problem["type"] == "extra_forbidden":
        known = _keys_at(place[:-1])
        if nearest := difflib.get_close_matches(str(place[-1]), known, n=1):
            return f'unknown setting "{key}". Did you mean "{nearest[0]}"?'
        return f'unknown setting "{key}". Known here: {", ".join(known)}.'
    if problem["type"] == "missing":
        return f'"{key}" is missing. Add it.'
    message = problem["msg"].removeprefix("Value error, ").rstrip(".")
    if problem["type"] == "value_error":
        return f"{key}: {message}." if key else f"{message}."
    return f"{key} = {problem['input']!r}: {message}."


def _keys_at(place: tuple[str | int, ...]) -> list[str]:
    """The keys allowed in the table at a place. Names of models and positions are stepped over."""
    section: type[BaseModel] = Settings
    for step in place:
        if step in section.model_fields:
            section = _section_in(section.model_fields[str(step)].annotation) or section
    return sorted(section.model_fields)


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)
