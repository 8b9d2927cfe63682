"""Assembly of a model that is too large for memory, a part at a time."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from transforms.history.assemble import Frames, Whole, conclude, follow, survey
from transforms.history.frames import ACCOUNTS_SCHEMA, MISSING_SCHEMA
from transforms.history.reconcile import reconcile
from transforms.history.rows import stated
from transforms.history.spelling import choose_spellings, count_names, unify_spellings
from transforms.parts import Stored, each_part
from transforms.settings import Settings

Receiver = Callable[[int, Frames], None]


def assemble_parts(
    parts: Sequence[pl.DataFrame] | Sequence[pl.LazyFrame],
    settings: Settings,
    as_of: date,
    manufacturers: Mapping[str, str] | None = None,
    *,
    scratch: Path,
    write: Receiver,
    keep: Receiver,
) -> Whole:
    """What `assemble` gives, for rows in `ROW_SCHEMA` that come in parts.

    The rows of one folded serial must lie in one part, as must those with no serial that share a
    certificate, and all rows of counts. Each part is fetched twice, the first time only for its
    names. Between the passes it waits in the folder `scratch`.

    Under a part's number, `write` is given rows of the row-sized tables, and `keep` is given once
    the fields of its History other than `batches`. The first part has the aggregates among them.
    """
    at_once = parts.at_once if isinstance(parts, Stored) else 1
    numbers = Stored([partial(int, number) for number in range(len(parts))], at_once)
    names = each_part(numbers, lambda number: count_names(parts[number].lazy()))
    spellings = choose_spellings(pl.concat(names))
    with TemporaryDirectory(dir=scratch) as folder:

        def first_pass(number: int) -> Frames:
            rows = unify_spellings(parts[number].lazy().collect(), spellings, manufacturers or {})
            part = reconcile(rows, settings, as_of, alone=False)
            write(number, part.tables)
            _put_aside(part.frames, Path(folder, str(number)))
            return part.tallies

        def second_pass(number: int) -> Frames:
            part = follow(_taken_back(Path(folder, str(number))), surveyed)
            write(number, {"verifications": part.verifications})
            if number:
                keep(number, part.frames | _no_aggregates())
            else:
                _put_aside(part.frames, Path(folder, "first"))
            return part.tallies

        surveyed = survey(list(each_part(numbers, first_pass)), settings)
        whole = conclude(surveyed, list(each_part(numbers, second_pass)))
        keep(0, _taken_back(Path(folder, "first")) | whole.frames)
    return whole


def _no_aggregates() -> Frames:
    return {"missing": MISSING_SCHEMA.to_frame(), "accounts": ACCOUNTS_SCHEMA.to_frame()}


def _put_aside(frames: Frames, folder: Path) -> None:
    """A column with no values is kept only in the schema, which an empty frame holds."""
    folder.mkdir()
    for name, frame in frames.items():
        frame.clear().write_ipc(folder / f"{name}.schema")
        filled = frame[stated(frame, frame.columns)]
        filled.write_ipc(
            folder / f"{name}.rows", compression="lz4", record_batch_size=max(frame.height, 1)
        )


def _taken_back(folder: Path) -> Frames:
    def read(path: Path) -> pl.DataFrame:
        return pl.scan_ipc(path, glob=False, hive_partitioning=False).collect()

    frames = {
        path.stem: pl.concat([read(path), read(path.with_suffix(".rows"))], how="diagonal")
        for path in sorted(folder.glob("*.schema"))
    }
    shutil.rmtree(folder)
    return frames
