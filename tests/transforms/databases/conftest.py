import sqlite3
from contextlib import closing

import polars as pl
import pytest

from transforms.databases.snapshots import snapshot_warnings, take_snapshots
from transforms.home import Home
from transforms.home.intake import files_in_use
from transforms.reading.files import Reading


class Shop:
    """A home with one database, whose table has 20 simulated tests. Serials 0 to 3 failed."""

    def __init__(self, folder):
        self.file, self.said = folder / "shop.db", []
        # Marks that libraries take for a pattern, a partition or a URL.
        self.home = Home.open(folder / "a [b] c=d%20'e")
        self.home.create()
        self.configure()
        self.execute("CREATE TABLE tests (model, serial, verified_on, result, note)")
        for number in range(20):
            verdict = "fail" if number < 4 else "pass"
            self.execute(f"INSERT INTO tests VALUES ('M', {number}, '2020-03-01', '{verdict}', '')")

    def configure(self, more="", query="SELECT * FROM tests"):
        self.home.settings_file.write_text(
            f'[[databases]]\nname = "shop"\nurl_env = "SHOP_URL"\nquery = """{query} """\n{more}'
        )

    def execute(self, script):
        with closing(sqlite3.connect(self.file)) as connection:
            connection.executescript(f"PRAGMA synchronous = OFF; {script}")

    def take(self, *confirmed):
        """The failure, if there is one."""
        self.said.clear()
        return "".join(take_snapshots(self.home, self.said.append, confirmed))

    def files(self):
        return files_in_use(self.home)

    def records(self):
        [kept] = self.files()
        reading = Reading(self.home.files / kept.sha256, kept.name, self.home.settings())
        return pl.concat(chunk.records for chunk in reading)

    def verdicts(self):
        """How many records there are, and how many say fail."""
        results = self.records()["result"]
        return len(results), (results == "fail").sum()

    def warnings(self):
        found = snapshot_warnings(self.home, self.files(), self.home.settings())
        return {warning["kind"]: warning["message"] for warning in found}


@pytest.fixture
def shop(tmp_path, monkeypatch):
    monkeypatch.setenv("SHOP_URL", f"sqlite:///{tmp_path / 'shop.db'}")
    return Shop(tmp_path)
