import csv
import io
import json
import os
import signal
import subprocess
import sys

import openpyxl
import polars as pl
import pytest

from methods.errors import InputError
from pipelines.cli.output import output_file

AGES = [("Counted", "2008", 8, 4000), ("Counted", "2008", 16, 3900), ("Counted", "2015", 8, 20)]
READERS = {
    "csv": lambda path: pl.read_csv(path, schema_overrides={"batch": pl.String}).rows(),
    "json": lambda path: [tuple(row.values()) for row in json.loads(path.read_text())],
    "parquet": lambda path: pl.read_parquet(path).rows(),
    "xlsx": lambda path: list(openpyxl.load_workbook(path).active.values)[1:],
}


@pytest.mark.parametrize("ending", READERS)
def test_the_ending_chooses_the_format(metrolife, counts_home, tmp_path, ending):
    path = tmp_path / f"ages.{ending}"
    done = metrolife("export", "batch_ages", "--output", path, home=counts_home)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert [row[:4] for row in READERS[ending](path)] == [*AGES, ("Paper", "all", 9, 21100)]
    assert list(tmp_path.iterdir()) == [path]


def test_text_goes_to_standard_output_and_the_rest_needs_a_file(metrolife, counts_home):
    done = metrolife("export", "batch_ages", home=counts_home)
    assert next(csv.DictReader(io.StringIO(done.stdout)))["tested"] == "4000"
    assert metrolife("export", "batch_ages", "--format", "xlsx", home=counts_home).returncode == 2


def test_sql_answers_in_csv(metrolife, counts_home):
    done = metrolife("sql", "SELECT sum(failed) AS n FROM batch_ages;", home=counts_home)
    assert (done.stdout, done.stderr) == ("n\n523\n", "")


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("DELETE FROM records", "only reads"),
        ("COPY records TO 'out.csv'", "only reads"),
        ("FROM 'in.csv'", "only reads"),
        ("SET enable_external_access = true", "only reads"),
        ("SELECT nope FROM records", '"nope" not found'),
        ("", "gives no rows"),
    ],
)
def test_sql_refuses_in_words(metrolife, counts_home, tmp_path, query, message):
    (tmp_path / "in.csv").write_text("a\n1\n")
    done = metrolife("sql", query, home=counts_home, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (1, "")
    assert message in done.stderr and "Traceback" not in done.stderr
    assert list(tmp_path.iterdir()) == [tmp_path / "in.csv"]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_query_stops_at_once_and_leaves_no_spill(counts_home, tmp_path, stop):
    endless = "FROM range(1000000000000) t(i) WHERE i < 300000 OR hash(i) = 1"
    command = [sys.executable, "-m", "pipelines", "sql", endless, "--home", counts_home]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    query = subprocess.Popen(command, env=os.environ | {"TMPDIR": str(tmp_path)}, **pipes)
    try:
        assert query.stdout.readline() == b"i\n" and list(tmp_path.iterdir())
        query.send_signal(stop)
        assert (query.communicate(timeout=60)[1], query.returncode) == (b"", 128 + stop)
    finally:
        query.kill()
    assert not list(tmp_path.iterdir())


def test_an_empty_home_says_what_to_run(metrolife, tmp_path):
    done = metrolife("export", "records", "--output", tmp_path / "r.csv", home=tmp_path / "home")
    assert done.returncode == 1 and "metrolife run" in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "Full"), InputError)],
)
def test_a_failed_write_leaves_the_old_file(tmp_path, fault, raised):
    (path := tmp_path / "out.csv").write_text("old")
    with pytest.raises(raised), output_file(path, tmp_path / "home") as file:
        file.write(b"half")
        raise fault
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def test_a_link_and_a_files_rights_are_kept(tmp_path):
    (real := tmp_path / "real.csv").touch(0o600)
    (link := tmp_path / "link.csv").symlink_to(real)
    with output_file(link, tmp_path / "home") as file:
        file.write(b"new")
    assert link.is_symlink() and real.read_text() == "new" and real.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("builds/000001/warehouse.duckdb", "home's own"),
        ("metrolife.toml", "home's own"),
        ("inbox", "is a folder"),
        ("missing/out.csv", "no folder"),
    ],
)
def test_a_bad_place_is_refused(counts_home, name, message):
    with pytest.raises(InputError, match=message), output_file(counts_home / name, counts_home):
        pytest.fail("it was opened")
