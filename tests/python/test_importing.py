"""What `import metrolife` does to a user's program."""

import subprocess
import sys
from pathlib import Path

import pytest

RECORDS = Path(__file__).parents[2] / "data" / "records.csv"


def python(program, folder):
    command = [sys.executable, "-c", program]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)


@pytest.mark.slow
def test_a_forecast_loads_no_framework_and_leaves_no_file(tmp_path):
    done = python(
        f"import sys, metrolife; metrolife.forecast({str(RECORDS)!r})['plan']; print(*sys.modules)",
        tmp_path,
    )
    assert done.returncode == 0, done.stderr
    slow_to_load = {"dagster", "great_expectations", "streamlit", "altair", "pandas", "scipy.stats"}
    assert slow_to_load.intersection(done.stdout.split()) == set()
    assert not list(tmp_path.iterdir())


def test_modules_that_shadow_ours_are_named_in_one_error_and_not_run(tmp_path):
    (tmp_path / "pipelines").mkdir()
    for path in ("pipelines/__init__.py", "transforms.py"):
        (tmp_path / path).write_text("raise SystemExit('it was run')")
    error = python("import metrolife", tmp_path).stderr.splitlines()[-1]
    assert error.startswith("ImportError: metrolife cannot load")
    assert str(tmp_path / "pipelines") in error and str(tmp_path / "transforms.py") in error
    assert "Rename yours" in error


def test_a_mere_folder_of_such_a_name_shadows_nothing(tmp_path):
    (tmp_path / "dashboards").mkdir()
    assert python("import metrolife", tmp_path).returncode == 0
