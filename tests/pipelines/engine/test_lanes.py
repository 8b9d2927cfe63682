import json
from functools import partial
from threading import Barrier, Lock

import pytest

from pipelines.engine.lanes import side_by_side
from pipelines.engine.timings import seconds_by_step


def test_tasks_share_the_room_and_one_too_large_for_it_runs_alone():
    running, seen, lock, pair = [], [], Lock(), Barrier(2, timeout=60)

    def task(size):
        with lock:
            running.append(size)
            seen.append(sorted(running))
        if size == 4:
            pair.wait()
        with lock:
            running.remove(size)

    side_by_side([(size, partial(task, size)) for size in (4, 4, 30, 4, 4)], lanes=3, room=10)
    assert {tuple(sizes) for sizes in seen} == {(30,), (4,), (4, 4)}
    assert len(seen) == 5


def test_a_task_that_fails_gives_its_room_back():
    with pytest.raises(ZeroDivisionError):
        side_by_side([(10, lambda: 1 / 0)] * 3, lanes=3, room=10)


def test_pieces_that_run_together_share_their_time(tmp_path):
    pieces = {"read.a": [0, 4], "fit.a": [2, 6], "fit.b": [3, 4], "write.a": [9, 10]}
    for name, times in pieces.items():
        (tmp_path / name).write_text(json.dumps(times))
    shares = {"read": 2 + 1 / 2 + 1 / 3, "fit": 1 / 2 + 2 / 3 + 2, "write": 1}
    assert seconds_by_step(tmp_path) == pytest.approx(shares, abs=0.001)
