"""A fault of the machine is never told as the file's, whose refusal would be remembered."""

import errno

import pytest

from transforms.reading import files
from transforms.reading.formats import delimited


def wrapped(cause):
    error = ValueError("cannot read")
    error.__cause__ = cause
    return error


@pytest.mark.parametrize(
    "fault",
    [
        MemoryError(),
        ModuleNotFoundError("No module named 'fastexcel'"),
        OSError(errno.EIO, "Input/output error"),
        OSError(errno.EMFILE, "Too many open files"),
        PermissionError(errno.EACCES, "Permission denied", "a-library.so"),
        RuntimeError("can't start new thread"),
        OSError("No space left on device (os error 28)"),
        wrapped(MemoryError()),
        KeyboardInterrupt(),
    ],
    ids=repr,
)
def test_it_passes_through(read, monkeypatch, fault):
    def grids(*_):
        raise fault

    monkeypatch.setattr(files, "_grids", grids)
    with pytest.raises(type(fault)) as caught:
        read("model\nM\n")
    assert caught.value is fault


def test_it_passes_through_the_thread_that_reads_ahead(read, table, monkeypatch, small_blocks):
    split = delimited._Splitter._split

    def fail_late(self, data, first, *rest, **more):
        if first > 15:
            raise MemoryError
        return split(self, data, first, *rest, **more)

    monkeypatch.setattr(delimited._Splitter, "_split", fail_late)
    with pytest.raises(MemoryError):
        read(table(serial=list(map(str, range(30)))))


@pytest.mark.parametrize("content", [b"PAR1" + b"x" * 50, b"\x1f\x8b" + b"x" * 50, b"PK\x03\x04xx"])
def test_damaged_bytes_are_still_refused(refusal, content):
    assert "damaged" in refusal(content)
