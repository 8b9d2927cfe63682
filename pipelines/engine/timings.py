"""Where a build's time goes. Its steps may run side by side, in threads or in processes."""

import json
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from uuid import uuid4


@contextmanager
def timed(folder: Path, step: str) -> Iterator[None]:
    """Note when a piece of a step began and ended."""
    start = time.time()
    yield
    (folder / f"{step}.{uuid4().hex}").write_text(json.dumps([start, time.time()]))


def seconds_by_step(folder: Path) -> dict[str, float]:
    """The time that has passed in each step. Pieces that run together share theirs equally."""
    events = sorted(
        (moment, change, path.stem)
        for path in folder.iterdir()
        for moment, change in zip(json.loads(path.read_bytes()), (1, -1), strict=True)
    )
    seconds = dict.fromkeys((step for *_, step in events), 0.0)
    running: Counter[str] = Counter()
    for (moment, change, step), (following, *_) in pairwise(events):
        running[step] += change
        for each, pieces in (+running).items():
            seconds[each] += (following - moment) * pieces / (+running).total()
    return {step: round(spent, 3) for step, spent in seconds.items()}
