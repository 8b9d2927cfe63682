import json
import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from methods.reference import reference
from pipelines.cli import build_app

DOCS = Path(__file__).parents[2] / "docs" / "methods"
# A command, and under it the outputs that the page promises: "# name 1.5, other null".
EXAMPLES = [
    example
    for page in sorted(DOCS.glob("*.md"))
    for example in re.findall(
        r"^metrolife (calc [^\n]+)\n# ([^\n]+)", page.read_text("utf-8").replace("\\\n", ""), re.M
    )
]


def test_the_list_of_inputs_is_current():
    current = (DOCS / "inputs.md").read_text("utf-8") == reference()
    assert current, "run: python -m methods.reference > docs/methods/inputs.md"


@pytest.mark.parametrize(("command", "promised"), EXAMPLES, ids=lambda text: text[:20])
def test_the_docs_examples_hold(command, promised):
    found = json.loads(CliRunner().invoke(build_app("calc"), shlex.split(command)).stdout)
    for name, printed in map(str.split, promised.split(", ")):
        decimals, value = len(printed.partition(".")[2]), found[name]
        assert (round(value, decimals) if isinstance(value, float) else value) == json.loads(
            printed
        )
