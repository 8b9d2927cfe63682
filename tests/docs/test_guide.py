"""The guide's commands and the Python page's code are run as they are printed."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
GUIDE = ROOT / "docs" / "guide.md"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    """The folder in which the guide was followed, and all that its commands printed."""
    root = tmp_path_factory.mktemp("guide")
    folder = root / "examples" / "guide"
    shutil.copytree(ROOT / "examples" / "guide", folder, ignore=shutil.ignore_patterns("fleet"))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["sh", "-ec", "".join(blocks(GUIDE, "sh"))],
        cwd=root,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    return folder, done.stdout + done.stderr


def test_the_guide_quotes_its_settings_and_output_truly(followed):
    folder, printed = followed
    assert blocks(GUIDE, "toml") == [(folder / "metrolife.toml").read_text()]
    [quoted] = blocks(GUIDE, "text")
    assert quoted in printed
    assert "Published build 2" in printed


def test_the_work_orders_hold_the_steps_that_the_guide_names(followed):
    orders = pl.read_csv(followed[0] / "orders.csv", infer_schema=False)
    named = re.findall(r"^\| (SIM-\w+) \| (\d+) \| `(\w+)` \|", GUIDE.read_text(), re.MULTILINE)
    assert {action for *_, action in named} == {"sample", "verify", "replace"}
    assert set(named) <= set(orders["model", "batch", "action"].rows())


def test_the_python_page_runs(followed, monkeypatch):
    folder = followed[0]
    shutil.copytree(ROOT / "data", folder / "data")
    monkeypatch.chdir(folder)
    names = {}
    exec("".join(blocks(ROOT / "docs" / "python.md", "python")), names)
    assert names["tables"]["plan"].height
    assert names["fleet"]["builds"].height == 2
