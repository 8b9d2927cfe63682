from datetime import date

import pytest

from methods.errors import InputError
from pipelines.engine.draft import Draft
from pipelines.engine.proofs import once
from pipelines.engine.stages import STAGES, require_whole
from transforms.home import Home
from transforms.home.intake import take_in


@pytest.fixture
def draft(tmp_path, campaigns):
    home = Home.open(tmp_path)
    home.create()
    take_in(home, campaigns[:2], print)
    return Draft.begin(home, "run", date(2024, 1, 1))


def test_a_share_that_never_ran_stops_its_stage_and_the_publishing(draft):
    STAGES[0].share(draft, 0, 2)
    with pytest.raises(InputError, match="staging of file 2 was not done"):
        STAGES[0].end(draft)
    with pytest.raises(InputError, match="staging was not done"):
        require_whole(draft)


def test_a_piece_that_is_run_again_is_not_done_twice_nor_taken_up_half_done(draft):
    done = []
    for _ in range(2):
        once(draft, "whole", lambda: done.append(1))
    assert done == [1]
    with pytest.raises(ZeroDivisionError):
        once(draft, "half", lambda: 1 / 0)
    with pytest.raises(RuntimeError, match="half was cut short"):
        once(draft, "half", list)


def test_a_worker_with_other_code_is_refused(draft, monkeypatch):
    monkeypatch.setattr("pipelines.engine.draft.code_fingerprint", lambda: "other")
    with pytest.raises(InputError, match="different versions"):
        Draft.resume(draft.home, "run")
