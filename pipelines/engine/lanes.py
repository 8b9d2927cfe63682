"""Working on several shards at once, as far as the cores and the memory allow."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from threading import Condition

import polars as pl

from transforms.settings import Settings

# What Python, Dagster, Polars and Great Expectations hold before any row is read.
_PROGRAM_BYTES = 500_000_000


def working_bytes(settings: Settings) -> int:
    """The part of `memory_limit` that is left for rows. Under a very low limit, a third."""
    return max(settings.memory_bytes - _PROGRAM_BYTES, settings.memory_bytes // 3)


def lane_count(settings: Settings) -> int:
    """The threads that keep a step's cores busy: one more, for the waits on Python and the disk."""
    execution = settings.execution
    together = 1 if execution.executor == "in-process" else execution.group_count
    return max(1, min((pl.thread_pool_size() + 1) // together, 4))


def side_by_side(tasks: Iterable[tuple[int, Callable[[], None]]], lanes: int, room: int) -> None:
    """Do tasks of these sizes, the largest first. One that takes all the room runs alone."""
    free, freed = room, Condition()

    def admitted(task: tuple[int, Callable[[], None]]) -> None:
        nonlocal free
        size = task[0]
        with freed:
            freed.wait_for(lambda: free >= size)
            free -= size
        try:
            task[1]()
        finally:
            with freed:
                free += size
                freed.notify_all()

    ordered = sorted(tasks, key=lambda task: -task[0])
    for _, alone in (task for task in ordered if task[0] >= room):
        alone()  # in this thread, where Ctrl-C can stop it
    with ThreadPoolExecutor(lanes) as threads:
        list(threads.map(admitted, (task for task in ordered if task[0] < room)))
