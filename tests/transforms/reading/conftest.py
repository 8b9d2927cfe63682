import io
import zipfile

import polars as pl
import pytest

from methods.errors import InputError
from transforms.reading import limits
from transforms.reading.files import Reading
from transforms.settings import parse_settings


class Outcome:
    """A whole reading. Indexing gives a column of the records as a list."""

    def __init__(self, reading):
        self.chunks = list(reading)
        self.records = pl.concat(chunk.records for chunk in self.chunks)
        self.quarantine = pl.concat(chunk.quarantine for chunk in self.chunks)
        self.reasons = dict(self.quarantine.select("row", "reason").rows())
        self.rows_read = reading.rows_read
        self.notes = "\n".join(reading.notes)
        self.warnings = "\n".join(reading.warnings)
        self.kinds = set(reading.warning_kinds.values())
        self.models_without_limit = reading.models_without_limit
        assert self.rows_read == self.records.height + self.quarantine.height

    def __getitem__(self, column):
        return self.records[column].to_list()


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Read some content as the home keeps it: under a name with no suffix."""
    path = tmp_path_factory.mktemp("reading") / "3f2a"

    def read(content, name="f.csv", *, source=None, settings=""):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        if source is not None:
            settings += f'\n[[sources]]\nfiles = "*"\n{source}'
        return Outcome(Reading(path, name, parse_settings(settings)))

    return read


@pytest.fixture(scope="session")
def refusal(read):
    """The message with which some content is refused."""

    def refusal(content, name="f.csv", **options):
        with pytest.raises(InputError) as caught:
            read(content, name, **options)
        assert str(caught.value).startswith(name)
        return str(caught.value)

    return refusal


@pytest.fixture(scope="session")
def table():
    """A CSV of records with the given columns, and plain values in the others that it needs."""

    def table(delimiter=";", **columns):
        height = len(next(iter(columns.values())))
        plain = {"model": "M", "verified_on": "2024-04-30", "result": "pass"}
        columns = {name: [value] * height for name, value in plain.items()} | columns
        columns = {name: cells for name, cells in columns.items() if cells is not None}
        rows = [list(columns), *zip(*columns.values(), strict=True)]
        return "".join(delimiter.join(row) + "\n" for row in rows)

    return table


@pytest.fixture(scope="session")
def zipped():
    def zipped(members):
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)
        return packed.getvalue()

    return zipped


@pytest.fixture
def small_blocks(monkeypatch):
    """Blocks of a row or two, so that a small file takes the paths of a large one."""
    monkeypatch.setattr(limits, "BLOCK_BYTES", 64)
    monkeypatch.setattr(limits, "BLOCK_ROWS", 2)
