"""The process that judges the suites. Each case starts afresh, with no suites loaded."""

import subprocess
import sys

import psutil
import pytest

pytestmark = pytest.mark.slow

ASKING = """
import sys
import polars as pl
from pipelines import checker
from transforms.tables import TABLES

def verdicts():
    table = TABLES["failure_causes"]
    cells = {"model": "A", "batch": "1", "failure_cause": "display", "failed": [1]}
    sound = table.conform(pl.DataFrame(cells))
    spoilt = sound.with_columns(-pl.col("failed"))
    found = [not checker.failing([(table, rows)]) for rows in (sound, spoilt)]
    print(*found, "great_expectations" in sys.modules, flush=True)

pl.thread_pool_size = lambda: 2
checker.start()
verdicts()
input()
verdicts()
"""


def asking():
    line = [sys.executable, "-c", ASKING]
    return psutil.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def test_the_verdicts_are_the_same_once_that_process_is_lost():
    with asking() as asker:
        assert asker.stdout.readline().split() == ["True", "False", "False"]
        [judge] = asker.children()
        judge.kill()
        assert asker.communicate("\n")[0].split() == ["True", "False", "True"]


def test_it_ends_when_the_run_is_killed(wait_for):
    with asking() as asker:
        assert asker.stdout.readline()
        [judge] = asker.children()
        asker.kill()
    assert wait_for(lambda: not judge.is_running() or judge.status() == psutil.STATUS_ZOMBIE, 20)
