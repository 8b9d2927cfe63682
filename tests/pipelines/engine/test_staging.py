"""Only a file's own faults are remembered, and only under the libraries that found them."""

import errno

import pytest

from methods.errors import InputError
from pipelines.engine import fingerprints, staging
from transforms.home import Home
from transforms.home.intake import take_in
from transforms.settings import Settings


@pytest.fixture
def stage(tmp_path):
    """Stages a file that has no header, and says whether that is remembered."""
    home = Home.open(tmp_path / "home")
    home.create()
    (tmp_path / "a.csv").write_text("1,2\n3,4\n")
    [kept] = take_in(home, [tmp_path / "a.csv"], print).files

    def is_staged():
        return staging.is_staged(staging.staged_folder(home, kept, Settings()), Settings())

    return lambda: staging.stage(home, kept, Settings(), home.work), is_staged


@pytest.mark.parametrize("fault", [MemoryError(), ImportError("xlrd"), OSError(errno.EIO, "disk")])
def test_a_fault_of_the_machine_is_no_refusal(stage, monkeypatch, fault):
    def failing(*_):
        try:
            raise fault
        except Exception:
            raise InputError("the file is damaged") from None

    monkeypatch.setattr(staging, "_write_rows", failing)
    read, is_staged = stage
    with pytest.raises(type(fault)):
        read()
    assert not is_staged()


def test_a_refusal_lasts_until_a_library_changes(stage, monkeypatch):
    read, is_staged = stage
    read()
    assert is_staged()
    installed = fingerprints.version
    monkeypatch.setattr(fingerprints, "version", lambda n: "99" if n == "xlrd" else installed(n))
    monkeypatch.setattr(staging, "code_fingerprint", fingerprints.code_fingerprint.__wrapped__)
    assert not is_staged()
