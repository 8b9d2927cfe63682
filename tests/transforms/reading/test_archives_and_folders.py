import gzip
import io
import subprocess
import sys

import polars as pl
import pytest

from methods.errors import InputError
from transforms.reading import limits
from transforms.reading.folders import input_files

CSV = b"model,verified_on,result\nM,2024-04-30,pass\n"


def test_members_of_any_format(read, zipped):
    parquet = io.BytesIO()
    pl.read_csv(CSV).write_parquet(parquet)
    archive = zipped(
        {
            "b/c.csv.gz": gzip.compress(CSV),
            "a.parquet": parquet.getvalue(),
            "d.zip": zipped({"e.csv": CSV}),
            "README.md": "Read me",
            "sites.csv": "site,town\n1,A\n",
            "__MACOSX/._a.parquet": "\0",
            "~$f.xlsx": "\0",
        }
    )
    found = read(archive, "all.zip")
    assert found["part"] == ["a.parquet", "b/c.csv.gz", "d.zip/e.csv"]
    assert 'Skipped "README.md"' in found.notes
    assert 'Skipped "sites.csv"' in found.warnings


def test_a_members_path_is_only_a_name(read, zipped, tmp_path, monkeypatch):
    (tmp_path / "inner").mkdir()
    monkeypatch.chdir(tmp_path / "inner")
    assert read(zipped({"../out.csv": CSV, f"{tmp_path}/abs.csv": CSV}), "a.zip").rows_read == 2
    assert [path.name for path in tmp_path.rglob("*")] == ["inner"]


def test_a_damaged_member_refuses_the_archive_by_both_names(refusal, zipped):
    archive = zipped({"a.csv": CSV, "b.csv.gz": gzip.compress(CSV)[:-9]})
    assert refusal(archive, "all.zip").startswith('all.zip, "b.csv.gz": it is truncated')


def test_truncated_and_protected_archives(refusal, zipped):
    archive = bytearray(zipped({"a.csv": CSV}))
    assert "truncated" in refusal(bytes(archive[:-30]), "a.zip")
    archive[archive.index(b"PK\x01\x02") + 8] |= 1
    assert "password" in refusal(bytes(archive), "a.zip")


def test_what_unpacks_beyond_reason_is_refused(refusal, zipped, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_FREE_BYTES", limits.MB)
    blank = CSV + b"\n" * (4 * limits.MB)
    assert "200 times its size" in refusal(zipped({"a.csv": blank}), "a.zip")
    assert "200 times its size" in refusal(gzip.compress(blank), "a.csv.gz")


def test_archives_nested_too_deep(refusal):
    content = CSV
    for _ in range(limits.ARCHIVE_DEPTH + 1):
        content = gzip.compress(content)
    assert "nested over 3 deep" in refusal(content, "a.gz")


def test_a_folders_data_files(tmp_path):
    data = ["a.CSV", "b/c.xlsx", "b/d.rar", "e"]
    others = ["README.md", "LICENSE", "metrolife.toml", ".f.csv", ".git/g.csv", "b/~$c.xlsx"]
    for name in [*data, *others, "h.csv.crdownload", "i.csv.part", "Thumbs.db"]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "b" / "loop").symlink_to(tmp_path)
    assert input_files(tmp_path) == [tmp_path / name for name in data]
    assert input_files(tmp_path / "README.md") == [tmp_path / "README.md"]
    with pytest.raises(InputError, match="no such file"):
        input_files(tmp_path / "absent")


def test_listing_a_folder_loads_no_polars():
    code = "import sys, transforms.reading.folders; sys.exit('polars' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
