import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from methods.errors import InputError
from methods.registry import METHODS, run
from pipelines.cli import build_app

ROOT = Path(__file__).parents[2]
CASES = json.loads((ROOT / "tests/methods/cases.json").read_text(encoding="utf-8"))
COUNTS = ["--tested", "21100", "--failed", "192", "--age-years", "9.5"]
READINGS = ["--limit=10", "--elapsed_years", "1", "--interval-years", "1"]


def calc(*words, stdin=None):
    return CliRunner().invoke(build_app("calc"), ["calc", *words], stdin, catch_exceptions=False)


def answer(*words, stdin=None):
    result = calc(*words, stdin=stdin)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def process(*words, python=()):
    command = [sys.executable, *python, "-m", "pipelines", "calc", *words]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def as_flags(inputs):
    for name, value in inputs.items():
        yield from (f"--{name}", value if isinstance(value, str) else json.dumps(value))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["method"])
def test_each_case_as_json_and_as_flags(case):
    found = answer(case["method"], "--input", "-", stdin=json.dumps(case["inputs"]))
    for name, expected in case["expected"].items():
        exact = expected is None or isinstance(expected, bool | str)
        tolerance = case.get("tolerance", 1e-4)
        wanted = expected if exact else pytest.approx(expected, rel=tolerance, abs=1e-9)
        assert found[name] == wanted, name
    assert answer(case["method"], *as_flags(case["inputs"])) == found


@pytest.mark.parametrize("name", METHODS)
def test_help_explains_every_input_and_its_example_runs(name):
    text = calc(name, "--help").stdout
    for each in METHODS[name].inputs:
        assert each.meaning
        assert "".join(f"{each.meaning}{each.terms}".split()) in "".join(text.split())
    example = shlex.split(text.strip().splitlines()[-1])
    assert answer(*example[2:]) == run(name, METHODS[name].example)


def test_a_list_gives_a_list_and_flags_win(tmp_path):
    rows = [{"tested": 21100, "failed": 192}, {"tested": 400, "failed": 44, "age_years": 8}]
    (tmp_path / "in.json").write_text(json.dumps(rows), encoding="utf-8-sig")
    found = answer("attribute", "--input", str(tmp_path / "in.json"), "--age-years", "9.5")
    assert [each["interval_years"] for each in found] == pytest.approx(
        [20.1631, 4.257 * 9.5 / 8], rel=1e-4
    )


@pytest.mark.parametrize(
    "errors",
    [["-4,-6,-5"], ["-4", "-6", "-5e0"], ["[-4, -6, -5]"], ["-4", "--errors", "-6, -5"]],
)
def test_ways_to_write_a_list(errors):
    assert answer("margin", *READINGS, "--errors", *errors)["margin"] == pytest.approx(5)


@pytest.mark.parametrize(
    ("flag", "life"),
    [(["--adjusted"], 1.6), (["--adjusted", "false"], 0.6), (["--no-adjusted"], 0.6)],
)
def test_ways_to_write_a_truth(flag, life):
    found = answer("margin", *READINGS, "--errors", "-4,-6,-5", *flag)
    assert found["relative_life"] == pytest.approx(life)


def test_a_lot_may_be_under_a_scheme_in_the_settings(tmp_path, monkeypatch):
    settings = tmp_path / "metrolife.toml"
    settings.write_text(
        "[schemes.mine]\nextension_years = 4\nsingle = [{ lot_from = 20, sample = 17, accept = 2 }]"
    )
    words = ("lot", "--scheme", "mine", "--lot-size", "300", "--failed", "2")
    assert answer(*words, "--settings", str(settings))["decision"] == "accept"
    assert answer(*words, "--home", str(tmp_path))["sample"] == 17
    monkeypatch.setenv("METROLIFE_HOME", str(tmp_path))
    assert answer(*words)["sample"] == 17


def test_decimal_commas_in_a_list_are_refused():
    with pytest.raises(InputError, match="decimals with a point"):
        calc("margin", *READINGS, "--errors", "4,1", "6,2")


@pytest.mark.parametrize(
    ("stdin", "message"),
    [
        ("{tested: 1}", "not valid JSON"),
        ("", "not valid JSON"),
        ("5", "takes JSON objects"),
        (
            '[{"tested": 9, "failed": 1, "age_years": 1}, {"tested": 9}]',
            "Item 2: failed is missing",
        ),
    ],
)
def test_bad_documents(stdin, message):
    with pytest.raises(InputError, match=message):
        calc("attribute", "--input", "-", stdin=stdin)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["atribute"], 'Did you mean "attribute"'),
        (["attribute", "--tsted", "5"], 'Did you mean "--tested"'),
        (["attribute", "--tested"], "--tested needs a value"),
        (["attribute", "--tested", "21", "100"], "takes one value"),
        (["attribute", "21100"], "follows no flag"),
        ([], "reject-rate"),
    ],
)
def test_wrong_usage(words, message):
    result = calc(*words)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_an_impossible_input_ends_with_a_message_and_status_1():
    result = process("attribute", "--tested", "5", "--failed", "6", "--age-years", "1")
    assert (result.returncode, result.stdout) == (1, "")
    assert result.stderr == "failed = 6 is more than tested = 5. Check both.\n"


def test_loads_nothing_heavy():
    result = process("attribute", *COUNTS, python=("-X", "importtime"))
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "methods.attribute" in loaded
    assert not loaded & {"dagster", "great_expectations", "polars", "duckdb", "scipy.stats"}
