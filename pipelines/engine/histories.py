"""A shard's History on disk, between the steps of a build and from one build to the next.

Its folder holds `batches`, and each other frame once for each part, as `spans.0`. A
producer's `sums` lie in a subfolder of its name.
"""

import os
import shutil
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import polars as pl

from pipelines.engine.draft import Draft
from pipelines.engine.frames import scan_frame, write_frame
from pipelines.engine.plan import Shard
from transforms.history import History
from transforms.history.frames import ROW_FRAMES, rows_of_batches
from transforms.home import Home, durable
from transforms.identity import fold_column
from transforms.parts import Stored
from transforms.producers import Frames


def history_folder(home: Home, name: str) -> Path:
    """Where a History of this name lies."""
    return home.cache / "history" / name


def part_count(folder: Path) -> int:
    """In how many parts a History is stored; 0 if it is gone."""
    return len(list(folder.glob("spans.*")))


def save_part(draft: Draft, shard: Shard, number: int, frames: Frames) -> None:
    """Store one part's frames. They count once `save_batches` has followed."""
    folder = draft.scratch / shard.name
    folder.mkdir(exist_ok=True)
    for name in ROW_FRAMES:
        write_frame(frames[name], folder / f"{name}.{number}")


def save_batches(draft: Draft, shard: Shard, batches: pl.DataFrame) -> None:
    """Complete a shard's History."""
    write_frame(batches, draft.scratch / shard.name / "batches")
    _place(draft, shard)


def save_history(draft: Draft, shard: Shard, history: History) -> None:
    """Store a History that is in one part."""
    save_part(draft, shard, 0, {name: getattr(history, name) for name in ROW_FRAMES})
    save_batches(draft, shard, history.batches)


def load_history(draft: Draft, shard: Shard, stored: str | None = None) -> Sequence[History]:
    """The parts of a shard's History, from its own folder or from one of an earlier build."""
    folder = history_folder(draft.home, stored or shard.name)
    batches = _read(folder / "batches")
    part = partial(_Part.of, batches, _in_shard(batches, shard), folder)
    if (count := part_count(folder)) == 1:
        return [part(0)]
    loaders = [partial(part, number) for number in range(count)]
    return Stored(loaders, draft.plan.parts_at_once(shard, count, draft.settings))


class _Part(History):
    """The `wanted` batches of a part. Each frame is read when first used, since many never are."""

    @classmethod
    def of(cls, batches: pl.DataFrame, wanted: pl.Series, folder: Path, number: int) -> History:
        part = object.__new__(cls)
        vars(part).update(_wanted=wanted, _folder=folder, _number=number)
        vars(part).update(batches=rows_of_batches(batches, wanted))
        return part

    def __getattr__(self, name: str) -> pl.DataFrame:
        if name not in ROW_FRAMES:
            raise AttributeError(name)
        held = vars(self)
        frame = _read(held["_folder"] / f"{name}.{held['_number']}")
        frame = held[name] = rows_of_batches(frame, held["_wanted"])
        return frame


def kept_sums(draft: Draft, shard: Shard, name: str, compute: Callable[[], Frames]) -> Frames:
    """A producer's `sums`: those beside the shard's History, or else new ones, which are kept."""
    folder = history_folder(draft.home, shard.name)
    wanted = _in_shard(_read(folder / "batches"), shard)
    if (folder / name).is_dir():
        paths = (folder / name).iterdir()
        return {path.name: rows_of_batches(_read(path), wanted) for path in paths}
    sums = compute()
    if wanted.all() and draft.plan.models[shard.models[0]].history:
        (written := draft.scratch / f"{shard.name}-{name}").mkdir()
        for each, frame in sums.items():
            write_frame(frame, written / each)
        durable.commit(written, folder / name)
    return sums


def stored_batches(draft: Draft, shard: Shard) -> pl.DataFrame:
    """The batches of a shard's models."""
    batches = _read(history_folder(draft.home, shard.name) / "batches")
    return batches.filter(_in_shard(batches, shard))


def reuse_history(draft: Draft, shard: Shard, stored: str) -> None:
    """Give a shard the History that an earlier build made.

    The models that changed since stay in it, unread, until they make up half of it.
    """
    source = history_folder(draft.home, stored)
    batches = _read(source / "batches")
    if 2 * batches.filter(_in_shard(batches, shard))["tested"].sum() >= batches["tested"].sum():
        shutil.copytree(source, draft.scratch / shard.name, copy_function=_link)
        _place(draft, shard)
    else:
        [history] = load_history(draft, shard, stored)
        save_history(draft, shard, history)


def _read(path: Path) -> pl.DataFrame:
    return scan_frame(path).collect().rechunk()


def _in_shard(batches: pl.DataFrame, shard: Shard) -> pl.Series:
    return fold_column(batches["model"]).is_in(shard.models)


def _link(source: str, target: str) -> None:
    """A stored file never changes, so a second name serves as a copy."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)


def _place(draft: Draft, shard: Shard) -> None:
    target = history_folder(draft.home, shard.name)
    target.parent.mkdir(exist_ok=True)
    durable.commit(draft.scratch / shard.name, target)
