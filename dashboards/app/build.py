"""The build that the pages show, and their answers kept for as long as it is current."""

import os
import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

import streamlit as st

from dashboards.source import Layout, Source, layout_of
from transforms.warehouse import connect, published

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


def home() -> Path:
    """The home being served."""
    return Path(os.environ["METROLIFE_HOME"])


def command(arguments: str) -> str:
    """A command line for the home being served."""
    return f"metrolife {arguments} --home {shlex.quote(str(home()))}"


@dataclass(frozen=True)
class Build:
    """A warehouse file. `written` tells it from that of a home that was deleted and made again."""

    path: Path
    written: int

    @classmethod
    def current(cls) -> "Build | None":
        """The home's latest build, if it has one."""
        path = published(home())
        return cls(path, path.stat().st_mtime_ns) if path else None

    @contextmanager
    def opened(self) -> Iterator[Source]:
        """The file is held only while it is read, so that a run can clear it away."""
        with connect(self.path) as warehouse:
            yield Source(warehouse, _layout(self))

    def ask(
        self,
        question: Callable[Concatenate[Source, Arguments], Answer],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Answer:
        """A function's answer on this build, computed once. It is shared: do not change it."""

        def answer() -> Answer:
            with self.opened() as source:
                return question(source, *args, **kwargs)

        key = (self, question.__module__, question.__qualname__, args, kwargs)
        return _kept(repr(key), answer)


@lru_cache(maxsize=2)
def _layout(build: Build) -> Layout:
    with connect(build.path) as warehouse:
        return layout_of(warehouse)


@st.cache_resource(max_entries=500, show_spinner=False)
def _kept(key: str, _answer: Callable[[], Any]) -> Any:
    return _answer()
