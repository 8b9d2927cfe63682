import csv
import io
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
GOOD = "Модель;Serial No.;Дата поверки;Error, %;Limit\n" + "=Нева;007;30.04.2024;-0,5;1\n" * 4


def preview(folder, *args, python=()):
    environment = {"PYTHONPATH": str(ROOT), "METROLIFE_HOME": "home"}
    return subprocess.run(
        [sys.executable, *python, "-m", "pipelines", "preview", *args],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        encoding="utf-8",
        check=False,
    )


def test_records_go_to_output_and_the_rest_to_errors(tmp_path):
    (tmp_path / "a.csv").write_text(GOOD + "M;8;soon;0;1\n", encoding="cp1251")
    done = preview(tmp_path, "a.csv", python=("-X", "importtime"))
    rows = list(csv.DictReader(io.StringIO(done.stdout)))
    assert [(row["model"], row["serial"], row["verified_on"], row["error"]) for row in rows] == [
        ("'=Нева", "007", "2024-04-30", "-0.5")
    ] * 4
    assert 'serial = "Serial No."' in done.stderr
    assert 'Quarantined row 6: verified_on "soon" is not a date' in done.stderr
    assert "5 rows read: 4 accepted, 1 quarantined." in done.stderr
    assert "dagster" not in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]

    (tmp_path / "b.csv").write_text(done.stdout, encoding="utf-8")
    assert preview(tmp_path, "b.csv").stdout == done.stdout


def test_a_refused_file_prints_no_records(tmp_path):
    (tmp_path / "a.csv").write_text(GOOD + "M;8;soon;0;1\n" * 2, encoding="utf-8")
    done = preview(tmp_path, "a.csv")
    assert (done.returncode, done.stdout) == (1, "")
    assert "Quarantined row 7" in done.stderr
    assert "a.csv: 2 of its 6 rows" in done.stderr


def test_settings_come_from_the_flag_else_the_home(tmp_path):
    (tmp_path / "a.csv").write_text(GOOD, encoding="utf-8")
    (tmp_path / "home").mkdir()
    for name, batch in (("home/metrolife.toml", "of-home"), ("other.toml", "of-flag")):
        (tmp_path / name).write_text(f'[[sources]]\nfiles = "*"\nconstants.batch = "{batch}"')
    assert ",of-home," in preview(tmp_path, "a.csv").stdout
    assert ",of-flag," in preview(tmp_path, "a.csv", "--config", "other.toml").stdout


def test_a_missing_file(tmp_path):
    done = preview(tmp_path, "a.csv")
    assert (done.returncode, done.stderr) == (1, "a.csv: no such file or folder. Check the path.\n")


def test_a_folder_with_a_layout_to_teach(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a.csv").write_text(GOOD, encoding="utf-8")
    (tmp_path / "in/b.csv").write_text(
        "Family,When,Judged\nW-15,2020-06-15,fail\n", encoding="utf-8"
    )
    done = preview(tmp_path, "in")
    assert (done.returncode, len(done.stdout.splitlines())) == (1, 1 + 4)
    block = done.stderr[done.stderr.index("\n[[sources]]\n") :]
    (tmp_path / "taught.toml").write_text(block, encoding="utf-8")
    done = preview(tmp_path, "in", "--config", "taught.toml")
    results = [row["result"] for row in csv.DictReader(io.StringIO(done.stdout))]
    assert (done.returncode, results) == (0, [""] * 4 + ["fail"])
