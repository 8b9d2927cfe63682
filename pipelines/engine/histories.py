"""A shard's History on disk, between the steps of a build and from one build to the next."""

import os
import shutil
from dataclasses import fields
from pathlib import Path

import polars as pl

from pipelines.engine.draft import Draft
from pipelines.engine.frames import scan_frame, write_frame
from pipelines.engine.plan import Shard
from transforms.history import History
from transforms.home import Home, durable
from transforms.identity import fold_column


def history_folder(home: Home, name: str) -> Path:
    """Where a History of this name lies."""
    return home.cache / "history" / name


def save_history(draft: Draft, shard: Shard, history: History) -> None:
    """Store a shard's History."""
    folder = draft.scratch / shard.name
    folder.mkdir()
    for frame in fields(History):
        write_frame(getattr(history, frame.name), folder / frame.name, lasting=True)
    _place(draft, shard, folder)


def load_history(draft: Draft, shard: Shard, stored: str | None = None) -> History:
    """The History of a shard's models, from its own folder or from one of an earlier build."""
    folder = history_folder(draft.home, stored or shard.name)
    history = History(*(scan_frame(folder / f.name).collect().rechunk() for f in fields(History)))
    return history.of_batches(_in_shard(history.batches, shard))


def stored_batches(draft: Draft, shard: Shard) -> pl.DataFrame:
    """The batches of a shard's models."""
    batches = scan_frame(history_folder(draft.home, shard.name) / "batches").collect()
    return batches.filter(_in_shard(batches, shard))


def reuse_history(draft: Draft, shard: Shard, stored: str) -> None:
    """Give a shard the History that an earlier build made.

    The models that changed since stay in it, unread, until they make up half of it.
    """
    source = history_folder(draft.home, stored)
    batches = scan_frame(source / "batches").collect()
    if 2 * batches.filter(_in_shard(batches, shard))["tested"].sum() >= batches["tested"].sum():
        folder = shutil.copytree(source, draft.scratch / shard.name, copy_function=_link)
        _place(draft, shard, folder)
    else:
        save_history(draft, shard, load_history(draft, shard, stored))


def _in_shard(batches: pl.DataFrame, shard: Shard) -> pl.Series:
    return fold_column(batches["model"]).is_in(shard.models)


def _link(source: str, target: str) -> None:
    """A stored file never changes, so a second name serves as a copy."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)


def _place(draft: Draft, shard: Shard, folder: Path) -> None:
    target = history_folder(draft.home, shard.name)
    target.parent.mkdir(exist_ok=True)
    durable.commit(folder, target)
