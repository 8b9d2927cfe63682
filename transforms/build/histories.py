"""A shard's History on disk, between the steps of a build and from one build to the next."""

import shutil
from dataclasses import fields
from pathlib import Path

import polars as pl

from transforms.build.draft import Draft, read_frame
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
        getattr(history, frame.name).write_ipc(folder / frame.name, compression="lz4")
    _place(draft, shard, folder)


def load_history(draft: Draft, name: str) -> History:
    """A stored History."""
    folder = history_folder(draft.home, name)
    return History(*(read_frame(folder / frame.name).rechunk() for frame in fields(History)))


def reuse_history(draft: Draft, shard: Shard, stored: str) -> None:
    """Give a shard the History that an earlier build made, less the models that changed since."""
    source = history_folder(draft.home, stored)
    wanted = fold_column(read_frame(source / "batches")["model"]).is_in(shard.models)
    if wanted.all():
        _place(draft, shard, Path(shutil.copytree(source, draft.scratch / shard.name)))
        return
    history = load_history(draft, stored)
    renumbered = (wanted.cum_sum().cast(pl.Int64) - 1).clip(0).cast(pl.UInt32)

    def cut(frame: pl.DataFrame) -> pl.DataFrame:
        frame = frame.filter(wanted.gather(frame["batch_id"]))
        return frame.with_columns(batch_id=renumbered.gather(frame["batch_id"]))

    batches = cut(history.batches).with_columns(pl.col("model_id").rle_id().cast(pl.UInt32))
    frames = map(cut, (history.spans, history.readings, history.instruments))
    spans, readings, instruments = frames
    save_history(draft, shard, History(batches, spans, readings, instruments, history.names))


def _place(draft: Draft, shard: Shard, folder: Path) -> None:
    target = history_folder(draft.home, shard.name)
    target.parent.mkdir(exist_ok=True)
    durable.commit(folder, target)
