"""A shard's History on disk, between the steps of a build and from one build to the next."""

import shutil
from dataclasses import fields
from pathlib import Path

import polars as pl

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
        write_frame(getattr(history, frame.name), folder / frame.name)
    _place(draft, shard, folder)


def load_history(draft: Draft, name: str, *leaving_out: str) -> History:
    """A stored History; the frames that are left out are empty."""
    folder = history_folder(draft.home, name)
    frames = {frame.name: scan_frame(folder / frame.name) for frame in fields(History)}
    return History(
        **{
            name: (frame.clear() if name in leaving_out else frame).collect().rechunk()
            for name, frame in frames.items()
        }
    )


def reuse_history(draft: Draft, shard: Shard, stored: str) -> None:
    """Give a shard the History that an earlier build made, less the models that changed since."""
    source = history_folder(draft.home, stored)
    wanted = fold_column(scan_frame(source / "batches").collect()["model"]).is_in(shard.models)
    if wanted.all():
        _place(draft, shard, shutil.copytree(source, draft.scratch / shard.name))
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
