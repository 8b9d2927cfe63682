"""A shard's History on disk, between the steps of a build and from one build to the next."""

import os
import shutil
from dataclasses import fields
from pathlib import Path

from transforms.build.draft import Draft
from transforms.build.frames import scan_frame, write_frame
from transforms.build.plan import Shard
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


def load_history(draft: Draft, name: str) -> History:
    """A stored History."""
    folder = history_folder(draft.home, name)
    return History(*(scan_frame(folder / f.name).collect().rechunk() for f in fields(History)))


def reuse_history(draft: Draft, shard: Shard, stored: str) -> None:
    """Give a shard the History that an earlier build made, less the models that changed since."""
    source = history_folder(draft.home, stored)
    wanted = fold_column(scan_frame(source / "batches").collect()["model"]).is_in(shard.models)
    if wanted.all():
        folder = shutil.copytree(source, draft.scratch / shard.name, copy_function=_link)
        _place(draft, shard, folder)
    else:
        save_history(draft, shard, load_history(draft, stored).of_batches(wanted))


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
