"""Which files of a folder or an archive may hold data."""

import os
import re
from pathlib import Path

from methods.errors import InputError

# A list of what to pass over, not of what to take: a format that cannot be read (RAR, DBF) is then
# refused by name instead of being left out in silence.
_UNFINISHED = "part partial crdownload download filepart opdownload tmp temp swp bak lock"
_NOT_DATA = (
    "md rst toml yaml yml ini cfg log pdf doc docx odt rtf ppt pptx png jpg jpeg gif bmp svg tif "
    "tiff py ipynb r sh bat ps1 sql exe dll lnk url sig md5 sha256 crc duckdb wal "
    "xsd xsl xslt p7s"
)
_SUFFIXES = tuple(f".{suffix}" for suffix in f"{_UNFINISHED} {_NOT_DATA}".split())
_HIDDEN = re.compile(r"\.[^.].*|~\$.*|__macosx|__pycache__|\$recycle\.bin", re.DOTALL)
_COMPANIONS = re.compile(
    r"(readme|licen[cs]e|copying|notice|changelog)(\.txt)?|thumbs\.db|_success|makefile|.*~"
)


def is_data(name: str) -> bool:
    """Whether a relative path, with forward slashes, may name a file of data."""
    steps = name.lower().split("/")
    if any(_HIDDEN.fullmatch(step) for step in steps):
        return False
    return not (steps[-1].endswith(_SUFFIXES) or _COMPANIONS.fullmatch(steps[-1]))


def input_files(path: Path) -> list[Path]:
    """The file itself, or the data files in and under a folder, ordered by path."""
    if path.is_file():
        return [path]
    if not path.is_dir():
        cause = "not a regular file or a folder" if path.exists() else "no such file or folder"
        raise InputError(f"{path}: {cause}. Check the path.")
    found: list[Path] = []
    seen = {path.resolve()}
    for folder, inner, names in os.walk(path, onerror=_unlisted, followlinks=True):
        visible = sorted(name for name in inner if not _HIDDEN.fullmatch(name.lower()))
        inner.clear()
        for name in visible:
            if (real := Path(folder, name).resolve()) not in seen:  # links may form a loop
                seen.add(real)
                inner.append(name)
        found += [Path(folder, name) for name in names if is_data(name)]
    return sorted((file for file in found if file.is_file()), key=lambda file: file.parts)


def _unlisted(error: OSError) -> None:
    raise InputError(f"{error.filename}: cannot list it ({error.strerror}). Check its rights.")
