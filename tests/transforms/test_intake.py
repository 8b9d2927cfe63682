import hashlib
import os
import threading
import time

import pytest

from transforms.home import Home
from transforms.home.inbox import settled_files
from transforms.home.intake import files_in_use, take_in, withdraw


@pytest.fixture
def home(tmp_path):
    home = Home.open(tmp_path / "home")
    home.create()
    return home


def written(path, text):
    path.write_text(text)
    return path


def test_a_file_that_cannot_be_had_does_not_hold_up_the_others(home, tmp_path):
    said = []
    files = [tmp_path / "gone.csv", written(tmp_path / "here.csv", "a")]
    offered = take_in(home, files, said.append)
    assert ([kept.name for kept in offered.files], offered.missed) == (["here.csv"], 1)
    assert "gone.csv was not taken in" in said[0]


def test_a_change_that_keeps_the_size_and_the_time_is_seen(home, tmp_path):
    file = written(tmp_path / "a.csv", "pass")
    time.sleep(0.1)
    take_in(home, [file], print)
    stat = file.stat()
    os.utime(written(file, "fail"), ns=(stat.st_atime_ns, stat.st_mtime_ns))
    [kept] = take_in(home, [file], print).files
    assert kept.sha256 == hashlib.sha256(b"fail").hexdigest()


def test_a_withdrawn_file_comes_back_only_by_name_and_then_as_the_latest(home, tmp_path):
    first, second = written(tmp_path / "a.csv", "a"), written(tmp_path / "b.csv", "b")
    withdraw(home, take_in(home, [first, second], print).files[:1])
    take_in(home, [first], print)
    assert [kept.name for kept in files_in_use(home)] == ["b.csv"]
    take_in(home, [first], print, named=[first])
    assert [kept.name for kept in files_in_use(home)] == ["b.csv", "a.csv"]


def test_a_growing_file_waits_in_the_inbox(home):
    whole, growing = written(home.inbox / "whole.csv", "a"), written(home.inbox / "more.csv", "b")
    done = threading.Event()

    def grow():
        while not done.wait(0.02):
            with growing.open("a") as file:
                file.write("b")

    threading.Thread(target=grow).start()
    try:
        assert settled_files(home, 1.0, print) == [whole]
    finally:
        done.set()
